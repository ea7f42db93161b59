"""Fan coils, the heat pump or chiller, and the tank."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.devices.heat_pump import HeatPump
from controllers.blocks.device import IDLE_KW, Device, Horizon, Plan, Situation
from controllers.blocks.hvac.zones import Zones
from controllers.optimization.program import Program, Solution
from models.equipment.hydronic import Hydronic, TankModel

# A tie-break. Cold water dries the air a little even where the fitted latent term is zero.
MILD_WATER_KWH_PER_K = 0.003


class WaterLoop(Device):
    """Fan coils on one water loop, with its heat pump or chiller and any tank.

    s is +1 in heating and -1 in cooling, and `supply_c` is the step's mean supply temperature. For
    each step and group g (Bianchini eq. 6, 7, 10 and 15):

        0 ≤ s·heat_kw(g) ≤ full_kw_per_k(g)·s·(supply_c - air_c(g) - rise_k(g))
        power_kw = rate·output_kw + per_supply_k·(supply_c - expected_c)
                   + per_wet_k·(wet_k - expected_wet_k)
        0 ≤ output_kw ≤ capacity_kw,    wet_k ≥ 0,    wet_k ≥ dew_point_c - supply_c

    Its load is `power_kw`: the rate of `HeatPumpModel` times the output, linearised about the last
    plans. In a group of several zones, the neediest must be able to reach its bound at full air
    flow, with what preheating has left it:

        s·(carried_rise_k(g) + reach·(supply_c - needed_c(g))) + (1 + reach)·slack_k(g) ≥ 0
        reach = rise_k_per_kw(g)·full_kw_per_k(g)

    Without a tank, `supply_c` lies within `supply_range_c`, and:

        output_kw = s·Σ heat_kw(g)
        cost = Σ s·MILD_WATER_KWH_PER_K·typical_price·supply_c(k)

    With a tank (eq. 11 and 12), `outlet_c` lies within that range, widened if the tank starts
    outside it, and `tank_c(k)` is the temperature at the start of step k:

        tank_c(k+1) = tank_c(k) + tank.rise_k_per_kw·(output_kw - s·Σ heat_kw(g) - loss)
        loss = loss_kw_per_k·tank_c(k) + loss_kw
        supply_c = (tank_c(k) + tank_c(k+1))/2,    outlet_c = supply_c + output_kw/source_kw_per_k
        cost = -stored_value·mean(rate)·Δt/tank.rise_k_per_kw·tank_c(last)
    """

    def __init__(
        self, block: pyo.Block, horizon: Horizon, zones: Zones, model: Hydronic, spec: HeatPump
    ) -> None:
        super().__init__(block, horizon)
        self._zones, self._model, self._spec = zones, model, spec
        self.most_kw = spec.capacity_kw
        self._expected_c = np.full(horizon.steps, sum(spec.supply_range_c) / 2)
        self._expected_kw: Floats | None = None
        sign, rooms = spec.sign, zones.block
        full_kw_per_k = zones.groups.sum(model.fan_coils.full_kw_per_k)
        block.supply_c, block.power_kw = pyo.Var(block.steps), pyo.Var(block.steps)
        block.output_kw = pyo.Var(block.steps, bounds=(0, spec.capacity_kw))
        block.base_kw, block.dew_point_c = pyo.Var(block.steps), pyo.Var(block.steps)
        block.wet_k = pyo.Var(block.steps, bounds=(0, 0))
        block.air_c = pyo.Var(block.steps, rooms.groups)
        block.needed_c = pyo.Var(block.steps, rooms.groups)

        @block.Constraint(block.steps, rooms.groups)
        def fan_coils(_: Any, t: int, g: int) -> Any:
            gap_k = block.supply_c[t] - block.air_c[t, g] - rooms.rise_k[t, g]
            return sign * rooms.heat_kw[t, g] <= full_kw_per_k[g] * sign * gap_k

        @block.Constraint(block.steps, rooms.groups)
        def neediest_zone(_: Any, t: int, g: int) -> Any:
            if (zones.groups.of_zone == g).sum() == 1:
                return pyo.Constraint.Skip  # the row above says the same
            reach = zones.rise_k_per_kw[g] * full_kw_per_k[g]
            spare_k = zones.carried_rise_k(t, g) + reach * (
                block.supply_c[t] - block.needed_c[t, g]
            )
            return sign * spare_k + (1 + reach) * rooms.slack_k[t, g] >= 0

        # power_kw = rate·output_kw + per_supply_k·supply_c + per_wet_k·wet_k + base_kw, where
        # `_update_electricity` sets the factors.
        @block.Constraint(block.steps)
        def electricity(_: Any, t: int) -> Any:
            terms = (block.output_kw, block.supply_c, block.wet_k, block.base_kw)
            return block.power_kw[t] == sum(term[t] for term in terms)

        if model.heat_pump.per_wet_k:
            block.condensing = pyo.Constraint(
                block.steps,
                rule=lambda _, t: block.wet_k[t] >= block.dew_point_c[t] - block.supply_c[t],
            )

        drawn_kw = [sign * pyo.quicksum(rooms.heat_kw[t, :]) for t in block.steps]
        if model.tank:
            self._add_tank(model.tank, drawn_kw)
        else:
            block.no_tank = pyo.Constraint(
                block.steps, rule=lambda _, t: block.output_kw[t] == drawn_kw[t]
            )
        self.first_move = [block.supply_c[0]]

    def _add_tank(self, tank: TankModel, drawn_kw: list[Any]) -> None:
        """The heat balance of `TankModel` (eq. 12), and the outlet's limits (eq. 11)."""
        block = self.block
        block.borders = pyo.RangeSet(0, self.horizon.steps)
        block.tank_c = pyo.Var(block.borders)
        block.outlet_c = pyo.Var(block.steps)

        @block.Constraint(block.steps)
        def mean_temperature(_: Any, t: int) -> Any:
            return 2 * block.supply_c[t] == block.tank_c[t] + block.tank_c[t + 1]

        @block.Constraint(block.steps)
        def balance(_: Any, t: int) -> Any:
            loss_kw = tank.loss_kw_per_k * block.tank_c[t] + tank.loss_kw
            net_kw = block.output_kw[t] - drawn_kw[t] - loss_kw
            return block.tank_c[t + 1] == block.tank_c[t] + tank.rise_k_per_kw * net_kw

        @block.Constraint(block.steps)
        def outlet(_: Any, t: int) -> Any:
            return (
                block.outlet_c[t] == block.supply_c[t] + block.output_kw[t] / tank.source_kw_per_k
            )

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step]

    def spare_kwh(self, step: int, share: float) -> Any:
        """Return an expression for the tank's heat above `share` of its range, as electricity."""
        assert self._model.tank
        low_c, high_c = self._spec.supply_range_c
        kwh_per_k = self.horizon.step_h / self._model.tank.rise_k_per_kw / self._spec.cop
        return kwh_per_k * (self.block.tank_c[step + 1] - low_c - share * (high_c - low_c))

    def update(self, program: Program, situation: Situation) -> None:
        block, groups, sign = self.block, self._zones.groups, self._spec.sign
        reference = situation.reference
        program.bound(self._zones.block.heat_kw, *((0, None) if sign > 0 else (None, 0)))
        # With its fan off, a zone asks nothing of the water, even if its air is beyond the water.
        edge_c = self._spec.outlet_c(None)
        if (tank_c := situation.observation.tank_temp_c) is not None:
            edge_c = min(edge_c, tank_c)
        air_c = sign * np.minimum(sign * reference.temp_c, sign * edge_c - 1)
        program.fix(block.air_c, groups.mean(air_c))
        needed_c = air_c + reference.heat_kw / self._model.fan_coils.full_kw_per_k
        program.fix(block.needed_c, sign * groups.max(sign * needed_c))

        rate = self._update_electricity(program, situation)
        low_c, high_c = self._spec.supply_range_c
        tank = self._model.tank
        if tank is None or tank_c is None:
            program.bound(block.supply_c, low_c, high_c)
            program.price(block.supply_c, sign * MILD_WATER_KWH_PER_K * situation.typical_price)
            return
        later = np.full(self.horizon.steps, np.inf)
        program.bound(block.tank_c, np.append(tank_c, -later), np.append(tank_c, later))
        # The tank may start outside the range, and then must not make the problem infeasible.
        reachable_c = tank_c + self._spec.capacity_kw / tank.source_kw_per_k / 2
        program.bound(block.outlet_c, min(low_c, reachable_c), max(high_c, tank_c + 0.1))
        value = situation.stored_value * rate.mean() * self.horizon.step_h / tank.rise_k_per_kw
        program.price(block.tank_c, np.append(np.zeros(self.horizon.steps), -value))

    def expected_reach_kw(self, temp_c: Floats) -> Floats:
        """Return what each fan coil can give if the last plans hold, as (steps, zones).

        `temp_c` holds the air temperatures, in the same shape.
        """
        gap_k = self._spec.sign * (self._expected_c[:, None] - temp_c)
        return self._model.fan_coils.full_kw_per_k * np.maximum(gap_k, 0)

    def _update_electricity(self, program: Program, situation: Situation) -> Floats:
        """Linearise the power about the expected supply and output, and return that rate."""
        block, machine, forecast = self.block, self._model.heat_pump, situation.forecast
        needed_kw = abs(situation.reference.heat_kw).sum(axis=1)
        if self._expected_kw is None:
            self._expected_kw = needed_kw
        output_kw = (
            self._expected_kw if self._model.tank else np.maximum(self._expected_kw, needed_kw)
        )
        rate = machine.kw_per_kw(self._expected_c, forecast.outdoor_c, forecast.dew_point_c)
        per_supply_k = np.round(machine.sign * machine.per_lift_k * output_kw, 9)
        per_wet_k = machine.per_wet_k * output_kw
        expected_wet_k = np.maximum(forecast.dew_point_c - self._expected_c, 0)
        program.coefficient(block.electricity, block.output_kw, rate)
        program.coefficient(block.electricity, block.supply_c, per_supply_k)
        program.coefficient(block.electricity, block.wet_k, per_wet_k)
        program.fix(block.base_kw, -per_supply_k * self._expected_c - per_wet_k * expected_wet_k)
        program.fix(block.dew_point_c, forecast.dew_point_c)
        if machine.per_wet_k:
            wettest_k = forecast.dew_point_c - self._spec.supply_range_c[0]
            program.bound(block.wet_k, upper=np.where(wettest_k > 0, wettest_k + 0.1, 0))
        return rate

    def remember(self, solution: Solution, situation: Situation) -> None:
        """Move the point of linearisation a step on, and part of the way to this plan."""
        assert self._expected_kw is not None
        for expected, planned in (
            (self._expected_c, solution[self.block.supply_c]),
            (self._expected_kw, solution[self.block.output_kw]),
        ):
            expected[:-1] = (0.7 * expected + 0.3 * planned)[1:]

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """Return the air flows (eq. 37) and set-point that give the planned heat."""
        heat_kw, temp_c = plan.heat_kw[step], plan.temp_c[step]
        block, sign = self.block, self._spec.sign
        setpoint_c = supply_c = float(plan.solution[block.supply_c][step])
        if self._model.tank:
            runs = plan.solution[block.output_kw][step] > IDLE_KW
            setpoint_c = (
                float(plan.solution[block.outlet_c][step]) if runs else self._spec.outlet_c(None)
            )
        gap_k = np.maximum(sign * (supply_c - (now.zone_temp_c + temp_c) / 2), 0.1)
        output = self._model.fan_coils.output_for(sign * heat_kw / gap_k)
        return {
            "zone_output": np.where(output > 1e-4, output, 0.0),
            "supply_setpoint_c": setpoint_c,
        }
