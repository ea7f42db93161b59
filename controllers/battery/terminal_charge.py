"""A battery whose plan ends at a fixed time, with a charge that it must then hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.devices.battery import Battery
from buildings.schema.case import Case
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.device import IDLE_KW, Horizon, Plan, Situation
from controllers.optimization.program import Program

TRUSTED_HEADROOM = 0.5  # of what a forecast load leaves of the grid limit


@dataclass(frozen=True)
class Target:
    """The lowest state of charge (0 to 1) after `steps`, where the plan ends (Jovanović eq. 6)."""

    steps: int
    soc: float


@dataclass(frozen=True)
class TargetSituation(Situation):
    """A situation whose plan ends at `target`, if one lies within the horizon."""

    target: Target | None = None


class TargetBattery(BatteryBlock):
    """The battery with the charging penalty of Algorithm 1, and any `Target` of its situation.

    To the equations of `BatteryBlock` it adds:

        charge_kw(k) = discharge_kw(k) = 0    for k ≥ target.steps
        cost += Σ penalty_per_kwh·charge_kw(k)·Δt

    So the program keeps its size as the horizon shrinks. With a target, `min_kwh` ramps up to it,
    and the energy left at the end has no value.
    """

    def __init__(
        self, block: pyo.Block, horizon: Horizon, spec: Battery, case: Case, penalty_per_kwh: float
    ) -> None:
        super().__init__(block, horizon, spec)
        self._penalty_per_kwh = penalty_per_kwh
        self._limit_kw = None if case.forecast.kind == "perfect" else case.tariff.grid_limit_kw

    def min_soc(self, situation: Situation) -> Floats:
        """Return the lowest state of charge allowed at the end of each step, from 0 to 1.

        That is the reserve, and before a target the lowest charge from which it is still in reach.

        Under a grid limit an unforeseen load takes the power that charging counted on. So only part
        of the forecast headroom counts, and where that binds, none in the last step.
        """
        spec, min_soc = self._spec, np.full(self.horizon.steps, self._spec.min_soc)
        if target := _target(situation):
            sure_kw = np.full(target.steps, spec.power_kw)
            if self._limit_kw:
                headroom_kw = self._limit_kw - situation.forecast.base_load_kw[: target.steps]
                sure_kw = np.clip(TRUSTED_HEADROOM * headroom_kw, 0, spec.power_kw)
                sure_kw[-1] *= sure_kw[-1] == spec.power_kw
            to_come_kw = sure_kw.sum() - sure_kw.cumsum()
            ramp = target.soc - to_come_kw * spec.soc_after(0.0, 1.0, self.horizon.step_h)
            min_soc[: target.steps] = np.maximum(ramp, spec.min_soc)
        return min_soc

    def update(self, program: Program, situation: Situation) -> None:
        super().update(program, situation)
        block = self.block
        program.price(block.charge_kw, self._penalty_per_kwh * self.horizon.step_h)
        if target := _target(situation):
            max_kw = np.where(np.arange(self.horizon.steps) < target.steps, np.inf, 0)
            program.cap(block.charge_kw, max_kw)
            program.cap(block.discharge_kw, max_kw)
            program.unprice(block.stored_kwh)

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """Follow the actual load where the plan would if it knew it, but never off the ramp."""
        spec, min_soc = self._spec, self.min_soc(plan.situation)[step]
        assert now.battery_soc is not None
        lowest_soc = spec.soc_after(now.battery_soc, -spec.power_kw, self.horizon.step_h)
        if min_soc > max(lowest_soc, spec.min_soc) or now.battery_soc < spec.min_soc - 1e-9:
            return {"battery_kw": self.power_kw(plan.solution, step)}
        if not plan.held[step] and self._at_its_limit(plan, step):
            return {"grid_target_kw": 0.0}
        return super().commands(plan, step, now)

    def _at_its_limit(self, plan: Plan, step: int) -> bool:
        """Whether the plan uses the grid only because the battery can do no more, at a time when
        energy is worth more stored than sold."""
        spec, situation = self._spec, plan.situation
        if situation.forecast.export_price[step] > situation.stored_value:
            return False
        soc = plan.solution[self.block.stored_kwh][step] / spec.capacity_kwh
        power_kw = self.power_kw(plan.solution, step)
        if plan.grid_kw[step] > 0:
            return bool(soc < spec.min_soc + 1e-4 or power_kw < IDLE_KW - spec.power_kw)
        return bool(soc > spec.max_soc - 1e-4 or power_kw > spec.power_kw - IDLE_KW)


def _target(situation: Situation) -> Target | None:
    return situation.target if isinstance(situation, TargetSituation) else None
