"""HVAC that is driven by zone set-points."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.boundary.schedules import UNBOUNDED_C
from buildings.contracts import Observation
from buildings.tariff.tariff_table import Tariff
from controllers.blocks.device import IDLE_KW, Device, Horizon, Plan, Situation
from controllers.blocks.hvac.end_heat import EndHeat
from controllers.blocks.hvac.grouping import Groups
from controllers.blocks.hvac.zones import Zones
from controllers.optimization.program import Program, Solution
from models.equipment.fuel import Duty
from models.equipment.thermostats import Conditions, Thermostats
from models.zone_model import ZoneModel

MIN_MOVE_K = 0.05
#: Coil load beyond the reference is priced this much higher, so that the plan leaves the built-in
#: set-points only for a gain that is larger than the model's error.
MODEL_ERROR_PENALTY = 0.05
DISTRUST_PENALTY = 10.0
CREDIBLE_RETURN = 0.8
#: The fan power for a kW more in set-back, where one zone's call starts a whole air handler.
FAN_START_KW_PER_KW = 0.5
#: A fitted rate is a mean. The load beyond the reference's may take this share more electricity.
RATE_ERROR = 0.5


class SetpointHvac(Device):
    """The coil loads that set-points call for, around the reference of `Thermostats.reference`.

    For each step, group g and side (heating or cooling):

        heat_kw(g) = ventilation_kw(g) - kw_per_k(g)·rise_k(g)
                     + coil_kw(heating, g) - coil_kw(cooling, g)
        kept_kw ≤ coil_kw ≤ max_kw,    more_kw ≥ coil_kw - reference_kw,    more_kw ≥ 0
        power_kw = Σ electric_rate·coil_kw + base_kw
        cost = Σ (gas_rate·gas_price·coil_kw + error_penalty·penalised·more_kw)·Δt
        penalised = gas_rate·gas_price + electric_rate·|price| + 0.05·typical_price

    Its load is `power_kw`. `ventilation_kw` is the ventilation load at the reference, and
    `reference_kw` the coil load there. `kept_kw` is `reference_kw` on a group's lesser side, and
    zero on the other. The term in `more_kw` is the model-error penalty. `error_k` is each zone's
    validated error, in K.
    """

    def __init__(
        self,
        block: pyo.Block,
        horizon: Horizon,
        zones: Zones,
        model: Thermostats,
        tariff: Tariff,
        error_k: Floats | float = 0.0,
    ) -> None:
        super().__init__(block, horizon)
        self._zones, self._model, self._tariff = zones, model, tariff
        self.most_kw = 3 * float(model.most_kw.sum())
        self._unsure_kw = zones.groups.sum(error_k / zones.model.reaction[1])
        self._end_heat = EndHeat(zones)
        returned = returned_share(zones.model, zones.groups, horizon.steps)
        # A model fitted zone by zone need not conserve energy. Where it claims that a group gives
        # back nearly all that it got, or more, a plan would go after just that error.
        self._error_penalty = MODEL_ERROR_PENALTY + np.maximum(returned / CREDIBLE_RETURN - 1, 0)
        # Where no bound limits what a zone can store, such an error has no limit either.
        self._makes_heat = returned_share(zones.model, zones.groups, round(24 / horizon.step_h)) > 1
        self._fan_start_kw_per_kw, self._fan_kw_per_kw = 0.0, np.zeros((2, zones.groups.count))
        rooms = zones.block
        block.sides = pyo.RangeSet(0, 1)  # heating, cooling
        for name in ("coil_kw", "more_kw", "reference_kw"):
            variable = pyo.Var(block.steps, block.sides, rooms.groups, within=pyo.NonNegativeReals)
            block.add_component(name, variable)
        block.ventilation_kw = pyo.Var(block.steps, rooms.groups)
        block.power_kw, block.base_kw = pyo.Var(block.steps), pyo.Var(block.steps)

        # heat_kw = ventilation_kw - kw_per_k·rise_k + heating - cooling, where `update` sets
        # kw_per_k.
        @block.Constraint(block.steps, rooms.groups)
        def split(_: Any, t: int, g: int) -> Any:
            ventilation_kw = block.ventilation_kw[t, g] - rooms.rise_k[t, g]
            return (
                rooms.heat_kw[t, g]
                == ventilation_kw + block.coil_kw[t, 0, g] - block.coil_kw[t, 1, g]
            )

        @block.Constraint(block.steps, block.sides, rooms.groups)
        def beyond(_: Any, *index: int) -> Any:
            return block.more_kw[index] >= block.coil_kw[index] - block.reference_kw[index]

        # power_kw = Σ electric_rate·coil_kw + base_kw, where `update` sets the rates.
        @block.Constraint(block.steps)
        def electricity(_: Any, t: int) -> Any:
            return block.power_kw[t] == pyo.quicksum(block.coil_kw[t, :, :]) + block.base_kw[t]

    def distrust(self) -> None:
        """From now on, let plans go beyond the reference's coil load only to hold comfort."""
        self._error_penalty = np.maximum(self._error_penalty, DISTRUST_PENALTY)

    def heed_fans(self, kw_per_kw: Floats) -> None:
        """From now on, charge coil load beyond the reference's for the central fans.

        In set-back it starts them. More cooling opens the dampers, and fan power rises far more
        steeply than the fuel's fitted rate: by `kw_per_kw`, for each zone.
        """
        self._fan_start_kw_per_kw = FAN_START_KW_PER_KW
        self._fan_kw_per_kw[1] = self._zones.groups.mean(kw_per_kw)

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        block, groups, model = self.block, self._zones.groups, self._model
        reference, conditions = situation.reference, Conditions.of(situation.forecast)
        coil_kw = model.coil_kw(reference.heat_kw, reference.temp_c, conditions)
        program.fix(block.ventilation_kw, groups.sum(reference.heat_kw - coil_kw))
        kw_per_k = groups.sum(model.ventilation_line(conditions)[1])
        program.coefficient(block.split, self._zones.block.rise_k, kw_per_k)

        sides_kw = np.stack([groups.sum(np.maximum(s * coil_kw, 0)) for s in (1, -1)], axis=1)
        max_kw = self._max_kw(sides_kw, situation)
        program.fix(block.reference_kw, sides_kw)
        # One zone's heating does not cancel another's cooling: a group's lesser coil load stays.
        self._kept_kw = np.minimum(sides_kw * (sides_kw < sides_kw[:, ::-1]), max_kw)
        program.bound(block.coil_kw, self._kept_kw, max_kw)

        duty = Duty(coil_kw, conditions.outdoor_c, conditions.gains_kw, model.in_use(conditions))
        electric, gas = (fuel.rates_near(duty) for fuel in (model.electricity, model.gas))
        electric_rate, gas_rate = (
            np.stack([groups.mean(rate) for rate in fuel[:2]], axis=1) for fuel in (electric, gas)
        )
        program.fix(block.base_kw, electric[2])
        #: The electricity of the reference trajectory in each step.
        self.reference_power_kw = electric[2] + (electric_rate * sides_kw).sum(axis=(1, 2))
        program.coefficient(block.electricity, block.coil_kw, electric_rate)
        gas_price, hours = gas_rate * self._tariff.gas_price, self.horizon.step_h
        program.price(block.coil_kw, gas_price * hours)
        # The last term keeps a coil load that the model takes as free from being wasted.
        price = abs(situation.forecast.price)[:, None, None]
        penalised = gas_price + electric_rate * price + 0.05 * situation.typical_price
        far_c = np.stack([situation.forecast.upper_c, -situation.forecast.lower_c], axis=1)
        doubted = self._makes_heat & (groups.max((far_c < UNBOUNDED_C).astype(float)) == 0)
        penalty = np.maximum(self._error_penalty, DISTRUST_PENALTY * doubted)
        program.price(block.more_kw, penalty * penalised * hours)
        resting = groups.mean(np.where(model.in_use(conditions), 0.0, 1.0))[:, None]
        fans = np.maximum(self._fan_start_kw_per_kw * resting, self._fan_kw_per_kw)
        program.price(block.more_kw, fans * price * hours)
        #: The electricity that each kW of `more_kw` may take beyond what `power_kw` counts.
        self.unsure_kw_per_kw = fans + RATE_ERROR * electric_rate
        costs = gas_price + electric_rate * situation.forecast.price[:, None, None]
        self._end_heat.update(program, costs, max_kw, sides_kw.sum(axis=-1))

    def _max_kw(self, reference_kw: Floats, situation: Situation) -> Floats:
        """The coil loads allowed, as (steps, sides, groups).

        Comfort comes before cost, so a plan would store all night against a shortfall that may be
        only the model's error. Under steady bounds the plant is taken to meet such a one.
        """
        groups, forecast = self._zones.groups, situation.forecast
        lower_c, upper_c = forecast.bounds_at_step_ends()
        moves = np.stack([lower_c > forecast.lower_c, upper_c < forecast.upper_c], axis=1)
        seen_kw = groups.sum(self._model.most_kw)
        doubted = (seen_kw > 0) & (groups.max(moves.astype(float)) == 0)
        return np.clip(reference_kw, seen_kw, seen_kw + doubted * self._unsure_kw)

    def repair(self, program: Program, solution: Solution) -> bool:
        """Forbid heating and cooling a group at once, which pays at a negative price."""
        free_kw = solution[self.block.coil_kw] - self._kept_kw
        both = free_kw.min(axis=1, keepdims=True) > 1e-4 * self.most_kw + IDLE_KW
        lesser = free_kw.argmin(axis=1)[:, None] == np.arange(2)[:, None]
        program.cap(self.block.coil_kw, np.where(both & lesser, self._kept_kw, np.inf))
        return bool(both.any())

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """Return the built-in set-points, except where the plan leaves them by a clear step.

        So a wrong model costs little comfort: no set-point ever lies outside the bounds.
        """
        temp_c = plan.temp_c[step]
        forecast, reference = plan.situation.forecast, plan.situation.reference
        own = Conditions.of(forecast)
        coil_kw = self._model.coil_kw(reference.heat_kw, reference.temp_c, own)[step]
        working = plan.solution[self.block.coil_kw][step][:, self._zones.groups.of_zone] > IDLE_KW
        bounds_c = forecast.lower_c[step], forecast.upper_c[step]
        rise_k, target_c = temp_c - reference.temp_c[step], np.clip(temp_c, *bounds_c)

        def setpoint_c(index: int, side: int, own_c: Floats) -> Floats:
            inside_k, more_k = side * (target_c - own_c), side * rise_k
            stores = working[index] & ((more_k > MIN_MOVE_K) | (side * coil_kw > IDLE_KW))
            lets_go = (inside_k < -MIN_MOVE_K) & (more_k < -MIN_MOVE_K)
            return np.select(
                [stores & (inside_k > MIN_MOVE_K), lets_go & working[index], lets_go],
                [target_c, target_c, bounds_c[index]],
                own_c,
            )

        heating_c = setpoint_c(0, 1, own.lower_c[step])
        cooling_c = setpoint_c(1, -1, own.upper_c[step])
        if (droop := self._model.droop_k_per_kw) is not None:
            planned_kw = self._model.coil_kw(plan.heat_kw, plan.temp_c, own)[step]
            heating_c = heating_c + droop[0] * np.clip(planned_kw, 0, self._model.most_kw[0])
            cooling_c = cooling_c - droop[1] * np.clip(-planned_kw, 0, self._model.most_kw[1])
        return {"heating_setpoint_c": heating_c, "cooling_setpoint_c": cooling_c}


def returned_share(model: ZoneModel, groups: Groups, steps: int) -> Floats:
    """Return, for each group, the share of extra heat that thermostats save within `steps`."""
    (a, b, _), rise = model.closed, np.maximum(model.rise_k_per_kw, 1e-9)[:, None]
    state, saved = b @ (groups.share[:, None] * groups.members.toarray()), np.zeros(groups.count)
    for _ in range(steps):
        state = a @ state
        spared_kw = state[: model.zones] / rise
        state, saved = state - b @ spared_kw, saved + spared_kw.sum(axis=0)
    return saved
