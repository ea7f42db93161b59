"""Appliances whose phases can be put off."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from buildings.arrays import Flags, Floats, Ints
from buildings.contracts import Observation
from buildings.devices.appliances import ApplianceSet, Programme
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.device import Device, Horizon, Plan, Situation
from controllers.blocks.lookup import plans
from controllers.blocks.meter import Meter
from controllers.blocks.pv import PvBlock
from controllers.optimization.program import Program, Solution

HASTE = 1e-5  # of the typical price, for each hour sooner: of equal plans, the earliest is chosen


@plans(ApplianceSet)
class Appliances(Device):
    """Appliances whose phases the plan schedules (Langner eq. 20–29).

    The binary begun(k, j) says whether stage j, one phase of an appliance, has begun by step k:

        begun(k-1, j) ≤ begun(k, j)
        begun(k - max_lag, i) ≤ begun(k, j) ≤ begun(k - min_lag, i)    for j following i
        running(k, j) = begun(k, j) - begun(k - steps(j), j)
        load(k) = carried_kw(k) + Σ power_kw(j)·running(k, j)
        cost = -HASTE·typical_price·Δt·Σ begun(k, j)

    A lag is stage i's length and the wait. Windows, and stages that have begun, are bounds. Each
    row compares two binaries, so alone the linear relaxation has whole-number corners, and rounding
    any point of it gives a schedule that keeps the rules. `tighten` adds one more row.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, spec: ApplianceSet) -> None:
        super().__init__(block, horizon)
        programme = Programme(spec.appliances, round(60 * horizon.step_h))
        self._programme, stages = programme, programme.stages
        self.most_kw = sum(stage.power_kw for stage in stages)
        self._terms: Ints | None = None
        self._planned: tuple[pd.Timestamp, Ints] | None = None
        block.stages = pyo.RangeSet(0, len(stages) - 1)
        block.begun = pyo.Var(block.steps, block.stages, within=pyo.Binary)
        block.carried_kw = pyo.Var(block.steps)  # corrects for phases that began before now
        block.order = pyo.ConstraintList()
        for j, stage in enumerate(stages):
            implied = [(j, j, -1)]  # begun(k, a) implies begun(k - lag, b)
            if stage.previous is not None:
                implied.append((j, stage.previous, stage.min_lag))
                if stage.max_lag is not None:
                    implied.append((stage.previous, j, -stage.max_lag))
            for a, b, lag in implied:
                for t in range(max(lag, 0), horizon.steps + min(lag, 0)):
                    block.order.add(block.begun[t, a] <= block.begun[t - lag, b])
        self.first_move = [block.begun[0, j] for j in block.stages]

    def load_kw(self, step: int) -> Any:
        stages = enumerate(self._programme.stages)
        drawn_kw = sum(stage.power_kw * self._running(step, j) for j, stage in stages)
        return self.block.carried_kw[step] + drawn_kw

    def tighten(self, meter: Meter, battery: BatteryBlock | None, pv: PvBlock | None) -> None:
        """Rule out fractions of a phase that would live on PV where the whole phase could not.

            import_kw(k) + discharge_kw(k) ≥ Σ max(power_kw(j) - spare_kw(k), 0)·running(k, j)

        `spare_kw` is the PV that the base load leaves, and the sum is over stages that have not
        begun. That holds for every real schedule, if nothing else can supply the house.
        """
        block, stages = self.block, self._programme.stages
        self._pv = pv

        # `update` scales each running(t, j) by max(power_kw(j) - spare_kw(t), 0).
        @block.Constraint(block.steps)
        def bought(_: Any, t: int) -> Any:
            supply_kw = meter.block.import_kw[t] + (battery.block.discharge_kw[t] if battery else 0)
            return supply_kw >= sum(self._running(t, j) for j in block.stages)

        terms = [
            (t, at, j)
            for t, (j, stage) in itertools.product(block.steps, enumerate(stages))
            for at in (t, t - stage.steps)
            if at >= 0
        ]
        self._terms = np.transpose(sorted(terms))[::2]  # the step and stage of each coefficient

    def _running(self, step: int, stage: int) -> Any:
        began = step - self._programme.stages[stage].steps
        return self.block.begun[step, stage] - (self.block.begun[began, stage] if began >= 0 else 0)

    def update(self, program: Program, situation: Situation) -> None:
        block, programme, now = self.block, self._programme, situation.observation
        assert now.jobs
        earliest, latest = programme.start_ranges(now.jobs, now.time, self.horizon.steps)
        steps, in_view = np.arange(self.horizon.steps)[:, None], self._in_view(now)
        program.bound(block.begun, (steps >= latest) & in_view, (steps >= earliest) & in_view)
        program.price(block.begun, -HASTE * situation.typical_price * self.horizon.step_h)
        lengths, power_kw = np.transpose([(s.steps, s.power_kw) for s in programme.stages])
        finished_early = (steps >= earliest + lengths) & (steps < lengths) & (earliest < 0)
        program.fix(block.carried_kw, -(finished_early @ power_kw))
        if self._terms is not None:
            spare_kw = program.upper(self._pv.block.used_kw) if self._pv else 0
            spare_kw = np.maximum(spare_kw - situation.forecast.base_load_kw, 0)
            bought_kw = np.maximum(power_kw - spare_kw[:, None], 0) * (earliest >= 0)
            program.coefficient(block.bought, block.begun, bought_kw[tuple(self._terms)])
        if self._planned:
            made_at, starts = self._planned
            program.suggest(block.begun, steps >= starts - (now.time - made_at) // programme.step)

    def remember(self, solution: Solution, situation: Situation) -> None:
        self._planned = situation.observation.time, self._starts(solution)

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        assert now.jobs
        start: Floats = np.zeros(len(now.jobs))
        for stage, planned in zip(self._programme.stages, self._starts(plan.solution), strict=True):
            if stage.position == len(now.jobs[stage.appliance].starts):
                start[stage.appliance] = planned == step
        return {"appliance_start": start}

    def _starts(self, solution: Solution) -> Ints:
        """Each stage's first step, or the horizon's length if it is not planned."""
        return (solution[self.block.begun] < 0.5).sum(axis=0)

    def _in_view(self, now: Observation) -> Flags:
        """Whether each stage is planned. A job whose window reaches past the horizon is, once that
        opens in the horizon's first half; it is then planned as if it were due at the end."""
        programme, steps = self._programme, self.horizon.steps
        assert now.jobs
        in_view = np.zeros(len(programme.stages), dtype=bool)
        for j, stage in enumerate(programme.stages):
            job = now.jobs[stage.appliance]
            opens, due = ((time - now.time) // programme.step for time in (job.opens, job.due))
            fits = max(opens, 0) + programme.tail[j] <= steps
            near = due <= steps or opens <= steps // 2
            in_view[j] = (fits and near) if stage.previous is None else in_view[stage.previous]
        return in_view
