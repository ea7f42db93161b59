"""The monthly demand charges of a plan."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.contracts import Observation
from buildings.tariff.running import PeakTerm, RunningBill
from controllers.base import Briefing
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.device import IDLE_KW, Device, Horizon, Plan, Situation
from controllers.blocks.hvac.setpoints import SetpointHvac
from controllers.blocks.meter import Meter
from controllers.optimization.program import Program

#: Of the typical price, for each kWh that is in the battery for an hour. Of equal plans it picks
#: the one that keeps most in store against a peak that was not foreseen.
READINESS = 1e-3
#: A foreseen peak may not come. So a kW above the floor for this many hours costs a plan as much
#: again as the charge, which outweighs arbitrage but not the shaving of a real peak.
DOUBT_HOURS = 50.0
RESERVE_SHARE = 0.25  # of each store's range
#: A kWh that the reserve lacks for this many hours costs as much as a peak that long would rise by.
RESERVE_HOURS = 6.0


class DemandCharges(Device):
    """One peak for each demand charge and billing period that the horizon reaches.

        import_kw(k) ≤ peak_kw(j)    for each step k that the term j sees
        peak_kw(j) ≥ floor_kw(j)
        import_kw(k) ≤ the lowest floor_kw that sees k + above_kw(k)
        store(k, RESERVE_SHARE) + lacking_kwh(k, store) ≥ 0
        cost = Σ price_per_kw(j)·peak_kw(j)
               + Σ price_per_kw(k)·(above_kw(k)/DOUBT_HOURS + lacking_kwh(k)/RESERVE_HOURS²)·Δt

    One wrong step sets a month's peak, so the last sum hedges: a plan neither rises to a peak that
    it only foresees, nor counts on its last kWh. Each of `stores` gives the electricity that it
    holds above a share of its range. A plan for a whole known run has no such hedge.

    With no battery, nothing catches an error within its step, and each one would raise the floor
    for the next. So what `hvac` preheats or precools counts in `import_kw` with its likely error.

    The terms are the situation's `peak_terms`, and each takes one of a fixed number of slots. The
    battery is told the planned peak as a cap, so that it meets within a step what the plan missed.
    """

    def __init__(
        self,
        block: pyo.Block,
        horizon: Horizon,
        briefing: Briefing,
        meter: Meter,
        battery: BatteryBlock | None,
        stores: Sequence[Callable[[int, float], Any]] = (),
        hvac: SetpointHvac | None = None,
    ) -> None:
        super().__init__(block, horizon)
        self._battery, self._timeline = battery, briefing.timeline
        self._bill = RunningBill(briefing.case.tariff, briefing.timeline, horizon.steps)
        self._hedges = horizon.steps <= briefing.case.horizon_steps
        if not self._hedges:  # one plan for the whole run
            self._reach = np.array([t.steps for t in self._bill.peak_terms(0, horizon.steps)])
        else:
            self._reach = np.ones((self._bill.max_terms(horizon.steps), horizon.steps), dtype=bool)
        self._hvac = hvac if self._hedges and not battery else None
        self._import_kw = meter.block.import_kw
        if self._hvac:
            more_kw = self._hvac.block.more_kw
            self._import_kw = block.hedged_kw = pyo.Var(block.steps)

            # hedged_kw = import_kw + Σ unsure_kw_per_kw·more_kw, where `update` sets the rates.
            @block.Constraint(block.steps)
            def hedged(_: Any, t: int) -> Any:
                unsure_kw = pyo.quicksum(more_kw[t, :, :])
                return block.hedged_kw[t] == meter.block.import_kw[t] + unsure_kw

        block.peak_kw = pyo.Var(range(len(self._reach)))
        block.under_peak = pyo.Constraint(
            [tuple(pair) for pair in np.argwhere(self._reach).tolist()],
            rule=lambda _, slot, t: self._import_kw[t] <= block.peak_kw[slot],
        )
        if not self._hedges:
            return
        block.above_kw = pyo.Var(block.steps, within=pyo.NonNegativeReals)
        block.within_kw = pyo.Var(block.steps)
        block.near_floor = pyo.Constraint(
            block.steps,
            rule=lambda _, t: self._import_kw[t] == block.within_kw[t] + block.above_kw[t],
        )
        block.lacking_kwh = pyo.Var(block.steps, range(len(stores)), within=pyo.NonNegativeReals)
        block.reserve = pyo.Constraint(
            block.steps,
            range(len(stores)),
            rule=lambda _, t, n: stores[n](t, RESERVE_SHARE) + block.lacking_kwh[t, n] >= 0,
        )

    def update(self, program: Program, situation: Situation) -> None:
        if hvac := self._hvac:
            program.coefficient(self.block.hedged, hvac.block.more_kw, hvac.unsure_kw_per_kw)
        if self._hedges:
            self._hedge(program, situation)
        if not self._reach.size:
            return
        block, seen = self.block, np.zeros_like(self._reach)
        floor_kw, top_kw, price = np.zeros((3, len(seen)))
        for slot, term in enumerate(self._terms(situation)):
            seen[slot], floor_kw[slot], price[slot] = term.steps, term.floor_kw, term.price_per_kw
            top_kw[slot] = np.inf
        for variable in (self._import_kw, block.peak_kw):
            program.coefficient(block.under_peak, variable, seen[self._reach])
        program.bound(block.peak_kw, floor_kw, top_kw)
        program.price(block.peak_kw, price)
        if self._battery and situation.peak_terms is not None:
            reward = READINESS * situation.typical_price * self.horizon.step_h
            program.price(self._battery.block.stored_kwh, -reward)

    def _hedge(self, program: Program, situation: Situation) -> None:
        block, steps, step_h = self.block, self.horizon.steps, self.horizon.step_h
        floor_kw, price_per_kw = np.full(steps, np.inf), np.zeros(steps)
        for term in situation.peak_terms or ():
            floor_kw[term.steps] = np.minimum(floor_kw[term.steps], term.floor_kw)
            price_per_kw[term.steps] += term.price_per_kw
        seen = np.isfinite(floor_kw)
        program.bound(block.within_kw, 0, np.where(seen, floor_kw, 0))
        program.price(block.above_kw, price_per_kw / DOUBT_HOURS * step_h)
        if len(block.lacking_kwh):
            # The tie-break keeps the variable bounded in steps that no charge sees.
            per_kwh = price_per_kw / RESERVE_HOURS**2 + 1e-6 * situation.typical_price
            program.price(block.lacking_kwh, per_kwh[:, None] * step_h)

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        slots = [n for n, term in enumerate(self._terms(plan.situation)) if term.steps[step]]
        if not (slots and self._battery):
            return {}
        cap_kw = float(plan.solution[self.block.peak_kw][slots].min())
        shaves = plan.grid_kw[step] > cap_kw - 10 * IDLE_KW > 0
        if shaves and self._battery.power_kw(plan.solution, step) < 0:
            return {"grid_cap_kw": cap_kw, "battery_kw": 0.0}  # it gives only what the load needs
        return {"grid_cap_kw": cap_kw}

    def _terms(self, situation: Situation) -> tuple[PeakTerm, ...]:
        if situation.peak_terms is not None:
            return situation.peak_terms
        step = self._timeline.index(situation.observation.time)
        if step != self._unmetered[0]:
            self._unmetered = step, self._bill.peak_terms(step, self.horizon.steps)
        return self._unmetered[1]

    #: The terms at a step, for situations that know nothing of the bill so far.
    _unmetered: tuple[int, tuple[PeakTerm, ...]] = (-1, ())
