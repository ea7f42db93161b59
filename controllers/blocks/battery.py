"""The battery."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.devices.battery import Battery
from controllers.blocks.device import Device, Horizon, Plan, Situation
from controllers.optimization.program import Program, Solution

IDLE_SHARE = 1e-4  # of its power: less is the interior-point solver's zero
TIE_BREAK = 1e-3  # of the typical price, on throughput: the battery rests unless it earns


class BatteryBlock(Device):
    """The battery (Bianchini eq. 19–23). `stored_kwh(k)` is the energy at the end of step k.

        stored_kwh(k) = stored_kwh(k-1) + (η·charge_kw(k) - discharge_kw(k)/η)·Δt - driven_kwh(k)
        min_kwh(k) - outside_kwh(k) ≤ stored_kwh(k) ≤ max_soc·capacity_kwh + outside_kwh(k)
        0 ≤ charge_kw(k), discharge_kw(k) ≤ power_kw
        load(k) = charge_kw(k) - discharge_kw(k)
        cost = Σ (tie_break·charge_kw(k) + (tie_break + wear_cost_per_kwh)·discharge_kw(k))·Δt
               - value·(stored_kwh(last) - start_kwh)

    η is the one-way efficiency, stored_kwh(-1) is `start_kwh`, and `driven_kwh` is zero but for a
    car. `value` is η·max(stored_value - wear_cost_per_kwh, 0). The slack `outside_kwh` lets the
    battery recover from a state beyond its limits, or do its best for `final_soc`. A hard bound
    keeps it from going further outside than it starts.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, spec: Battery) -> None:
        super().__init__(block, horizon)
        self._spec, self.most_kw = spec, spec.power_kw
        block.charge_kw = pyo.Var(block.steps, bounds=(0, spec.power_kw))
        block.discharge_kw = pyo.Var(block.steps, bounds=(0, spec.power_kw))
        block.outside_kwh = pyo.Var(block.steps, within=pyo.NonNegativeReals)
        block.stored_kwh, block.min_kwh = pyo.Var(block.steps), pyo.Var(block.steps)
        block.start_kwh = pyo.Var()
        block.driven_kwh = pyo.Var(block.steps, bounds=(0, 0))  # what a car uses on the road

        @block.Constraint(block.steps)
        def balance(_: Any, t: int) -> Any:
            net_kw = spec.efficiency * block.charge_kw[t] - block.discharge_kw[t] / spec.efficiency
            before_kwh = block.stored_kwh[t - 1] if t else block.start_kwh
            return block.stored_kwh[t] == before_kwh + net_kw * horizon.step_h - block.driven_kwh[t]

        @block.Constraint(block.steps)
        def not_too_empty(_: Any, t: int) -> Any:
            return block.stored_kwh[t] + block.outside_kwh[t] >= block.min_kwh[t]

        @block.Constraint(block.steps)
        def not_too_full(_: Any, t: int) -> Any:
            return block.stored_kwh[t] - block.outside_kwh[t] <= spec.max_soc * spec.capacity_kwh

        self.slacks = [(block.outside_kwh, 1.0)]
        self.first_move = [block.charge_kw[0], block.discharge_kw[0]]

    def load_kw(self, step: int) -> Any:
        return self.block.charge_kw[step] - self.block.discharge_kw[step]

    def spare_kwh(self, step: int, share: float) -> Any:
        """Return an expression for the energy above `share` of its range, at the end of `step`."""
        soc = self._spec.min_soc + share * (self._spec.max_soc - self._spec.min_soc)
        return self.block.stored_kwh[step] - soc * self._spec.capacity_kwh

    def start_soc(self, situation: Situation) -> float:
        """Return the measured state of charge that the plan starts from, from 0 to 1."""
        assert situation.observation.battery_soc is not None
        return situation.observation.battery_soc

    def min_soc(self, situation: Situation) -> Floats:
        """Return the lowest state of charge allowed at the end of each step, from 0 to 1."""
        spec, min_soc = self._spec, np.full(self.horizon.steps, self._spec.min_soc)
        if spec.final_soc is not None and 0 < situation.steps_left <= len(min_soc):
            min_soc[situation.steps_left - 1] = max(spec.final_soc, spec.min_soc)
        return min_soc

    def update(self, program: Program, situation: Situation) -> None:
        block, spec, steps = self.block, self._spec, self.horizon.steps
        soc, min_soc = self.start_soc(situation), self.min_soc(situation)
        program.fix(block.start_kwh, soc * spec.capacity_kwh)
        program.fix(block.min_kwh, min_soc * spec.capacity_kwh)
        # It may stay as far outside its limits as it is, and go no further.
        reach = np.array([min(soc, spec.min_soc), max(soc, spec.max_soc)]) * spec.capacity_kwh
        program.bound(block.stored_kwh, *reach)
        if spec.min_soc - 1e-9 <= soc <= spec.max_soc + 1e-9:
            program.cap(block.outside_kwh, np.where(min_soc > spec.min_soc, np.inf, 0))

        tie_break = TIE_BREAK * situation.typical_price
        program.price(block.charge_kw, tie_break * self.horizon.step_h)
        program.price(
            block.discharge_kw, (tie_break + spec.wear_cost_per_kwh) * self.horizon.step_h
        )
        value = spec.efficiency * max(situation.stored_value - spec.wear_cost_per_kwh, 0)
        program.price(block.stored_kwh, np.append(np.zeros(steps - 1), -value))
        # A constant, so that the objective is the horizon's cost, of which a MILP's gap is a share.
        program.price(block.start_kwh, value)

    def repair(self, program: Program, solution: Solution) -> bool:
        """Forbid charging and discharging at once, and return whether the solution did so.

        At a negative price it pays to burn energy in that way, which the paper's Remark 2
        overlooks. Such a step keeps the direction of its net change.
        """
        block, efficiency = self.block, self._spec.efficiency
        charge_kw, discharge_kw = solution[block.charge_kw], solution[block.discharge_kw]
        both = np.minimum(charge_kw, discharge_kw) > IDLE_SHARE * self._spec.power_kw
        fills = efficiency * charge_kw >= discharge_kw / efficiency - 1e-6
        program.cap(block.discharge_kw, np.where(both & fills, 0, np.inf))
        program.cap(block.charge_kw, np.where(both & ~fills, 0, np.inf))
        return bool(both.any())

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        if plan.held[step]:
            return {"grid_target_kw": float(plan.grid_kw[step])}
        return {"battery_kw": self.power_kw(plan.solution, step)}

    def power_kw(self, solution: Solution, step: int) -> float:
        """Return the planned power in `step`. Charging is positive."""
        power_kw = solution[self.block.charge_kw][step] - solution[self.block.discharge_kw][step]
        return float(power_kw) if abs(power_kw) > IDLE_SHARE * self._spec.power_kw else 0.0
