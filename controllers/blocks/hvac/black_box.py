"""HVAC that takes heat commands, and is known only by its zones' heat and its fuel use."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.contracts import Observation, Site
from buildings.tariff.tariff_table import Tariff
from controllers.blocks.device import IDLE_KW, Device, Horizon, Plan, Situation
from controllers.blocks.hvac.end_heat import EndHeat
from controllers.blocks.hvac.zones import Zones
from controllers.optimization.program import Program, Solution
from models.equipment.black_box import BlackBoxHvac
from models.equipment.part_load import SIDES, side_loads


class BlackBoxBlock(Device):
    """HVAC as heating and cooling for each group g in each step, with the rates of `FuelUse`.

        heat_kw(g) = kept·last heat_kw(g) + (1 - kept)·(heating_kw(g) - cooling_kw(g))
        0 ≤ heating_kw(g) ≤ full_kw(+1),    0 ≤ cooling_kw(g) ≤ full_kw(-1)
        power_kw = heating rate·Σ heating_kw(g) + cooling rate·Σ cooling_kw(g) + base_kw
        cost = Σ (gas rate·gas_price + 0.001·typical_price)·coil_kw·Δt

    Its load is `power_kw`. In the cost, `coil_kw` is each of `heating_kw` and `cooling_kw`.
    `kept` is zero unless heat is measured behind a slow emitter. `EndHeat` adds to the cost.
    """

    def __init__(
        self,
        block: pyo.Block,
        horizon: Horizon,
        zones: Zones,
        model: BlackBoxHvac,
        site: Site,
        tariff: Tariff,
    ) -> None:
        super().__init__(block, horizon)
        self._zones, self._model, self._site, self._tariff = zones, model, site, tariff
        self.most_kw = 3 * float(model.most_heating_kw.sum() + model.most_cooling_kw.sum())
        self._end_heat = EndHeat(zones)
        rooms, kept = zones.block, zones.groups.mean(model.kept).tolist()
        block.last_kw = pyo.Var(rooms.groups)
        block.heating_kw = pyo.Var(block.steps, rooms.groups, within=pyo.NonNegativeReals)
        block.cooling_kw = pyo.Var(block.steps, rooms.groups, within=pyo.NonNegativeReals)
        block.power_kw, block.base_kw = pyo.Var(block.steps), pyo.Var(block.steps)

        @block.Constraint(block.steps, rooms.groups)
        def split(_: Any, t: int, g: int) -> Any:
            made_kw = block.heating_kw[t, g] - block.cooling_kw[t, g]
            before_kw = rooms.heat_kw[t - 1, g] if t else block.last_kw[g]
            return rooms.heat_kw[t, g] == kept[g] * before_kw + (1 - kept[g]) * made_kw

        # power_kw = heating rate·Σ heating_kw + cooling rate·Σ cooling_kw + base_kw, where `update`
        # sets the rates.
        @block.Constraint(block.steps)
        def electricity(_: Any, t: int) -> Any:
            coil_kw = pyo.quicksum(block.heating_kw[t, :]) + pyo.quicksum(block.cooling_kw[t, :])
            return block.power_kw[t] == coil_kw + block.base_kw[t]

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        max_kw = np.array([[self._model.full_kw(side) for side in SIDES]])
        self._update_coils(program, situation, max_kw)
        costs, need_kw = self._linear_costs(situation), side_loads(situation.reference.heat_kw)
        self._end_heat.update(program, costs[..., None], max_kw.sum(-1, keepdims=True), need_kw)

    def _linear_costs(self, situation: Situation) -> Floats:
        """The cost of a kWh of heating and of cooling at the fixed rates, as (steps, 2)."""
        forecast = situation.forecast
        electric, gas = (
            np.column_stack(fuel.rates(forecast.outdoor_c, forecast.gains_kw)[:2])
            for fuel in (self._model.electricity, self._model.gas)
        )
        return electric * forecast.price[:, None] + gas * self._tariff.gas_price

    def _update_coils(self, program: Program, situation: Situation, max_kw: Floats) -> None:
        """`max_kw` is each zone's capacity, as (steps, heating and cooling, zones)."""
        block, groups, forecast = self.block, self._zones.groups, situation.forecast
        program.fix(block.last_kw, groups.sum(situation.observation.zone_heat_kw))
        conditions = forecast.outdoor_c, forecast.gains_kw
        *electric_rates, base_kw = self._model.electricity.rates(*conditions)
        gas_rates = self._model.gas.rates(*conditions)
        program.fix(block.base_kw, base_kw)
        for index, coil_kw in enumerate((block.heating_kw, block.cooling_kw)):
            program.bound(coil_kw, upper=groups.sum(max_kw[:, index]))
            program.coefficient(
                block.electricity, coil_kw, electric_rates[index].repeat(groups.count)
            )
            # The small price keeps a coil load that the model takes as free from being wasted.
            price = gas_rates[index] * self._tariff.gas_price + 1e-3 * situation.typical_price
            program.price(coil_kw, price[:, None] * self.horizon.step_h)

    def repair(self, program: Program, solution: Solution) -> bool:
        """Forbid heating and cooling a group at once, which pays at a negative price."""
        heating_kw, cooling_kw = solution[self.block.heating_kw], solution[self.block.cooling_kw]
        both = np.minimum(heating_kw, cooling_kw) > 1e-4 * self.most_kw + IDLE_KW
        program.cap(self.block.cooling_kw, np.where(both & (heating_kw >= cooling_kw), 0, np.inf))
        program.cap(self.block.heating_kw, np.where(both & (heating_kw < cooling_kw), 0, np.inf))
        return bool(both.any())

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """Return the outputs that give the planned heat, or the set-points of its temperatures."""
        heat_kw, temp_c = plan.heat_kw[step], plan.temp_c[step]
        if self._site.command == "setpoint":  # a model from measured data knows no thermostats
            reference = plan.situation.reference
            lower_c, upper_c = reference.lower_c[step], reference.upper_c[step]
            target_c = np.clip(temp_c, lower_c, upper_c)
            return {
                "heating_setpoint_c": np.where(heat_kw > IDLE_KW, target_c, lower_c),
                "cooling_setpoint_c": np.where(heat_kw < -IDLE_KW, target_c, upper_c),
            }
        full_kw = np.where(heat_kw > 0, self._model.most_heating_kw, self._model.most_cooling_kw)
        output = (self._site.sign or 1) * heat_kw / np.maximum(full_kw, 1e-9)
        return {"zone_output": np.clip(output, -1, 1)}
