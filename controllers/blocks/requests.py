"""Demand-response requests, and the search for the ones worth meeting."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.forecast import Request
from controllers.blocks.device import Device, Horizon, Situation
from controllers.blocks.meter import Meter
from controllers.optimization.program import Program, Solution

MIN_MARGIN_KWH = 0.01


class Requests(Device):
    """The requests in view (Bianchini eq. 35 and 36), each in a slot j with the binary `met`.

        window_kwh(k, j) = window_kwh(k-1, j) + window(k, j)·import_kw(k)·Δt
        window_kwh(last, j) ≤ left_kwh(j) - margin_kwh(j) + excess_kwh(j) + big_kwh(j)·(1 - met(j))
        0 ≤ excess_kwh(j) ≤ big_kwh(j)
        cost = Σ reward(j)·(excess_kwh(j)/max(margin_kwh(j), MIN_MARGIN_KWH) - met(j))

    `window` is 1 in the request's steps and 0 elsewhere. `left_kwh` is the cap less what has been
    drawn, scaled to the part of the remaining window that the horizon covers. So a request that has
    begun stays, unlike in eq. 32.

    `margin` is the share of the cap that is kept for model error. Using all of it costs the whole
    reward, so no plan accepts a request that it would break.
    """

    def __init__(
        self, block: pyo.Block, horizon: Horizon, meter: Meter, slots: int, margin: float
    ) -> None:
        super().__init__(block, horizon)
        self._meter, self._margin = meter, margin
        block.slots = pyo.RangeSet(0, slots - 1)
        block.met = pyo.Var(block.slots, within=pyo.Binary)
        block.excess_kwh = pyo.Var(block.slots, within=pyo.NonNegativeReals)
        block.limit_kwh = pyo.Var(block.slots)

        block.window_kwh = pyo.Var(block.steps, block.slots)  # a running sum keeps the rows short

        # window_kwh = before_kwh + window·Δt·import_kw, where `update` sets window to 0 or 1.
        @block.Constraint(block.steps, block.slots)
        def summing(_: Any, t: int, j: int) -> Any:
            before_kwh = block.window_kwh[t - 1, j] if t else 0
            return block.window_kwh[t, j] == before_kwh + horizon.step_h * meter.block.import_kw[t]

        # energy_kwh + big_kwh·met ≤ limit_kwh + excess_kwh, where `update` sets big_kwh.
        @block.Constraint(block.slots)
        def cap(_: Any, j: int) -> Any:
            energy_kwh = block.window_kwh[horizon.steps - 1, j]
            return energy_kwh + block.met[j] <= block.limit_kwh[j] + block.excess_kwh[j]

        self.in_view: list[Request] = []
        self.rewards = np.zeros(slots)

    def update(self, program: Program, situation: Situation) -> None:
        block, forecast, hours = self.block, situation.forecast, self.horizon.step_h
        now, step = forecast.time[0], pd.Timedelta(hours=hours)
        self.in_view = [
            request
            for request in forecast.requests
            if request.start <= forecast.time[-1]
            and situation.drawn_kwh.get(request, 0.0) <= request.cap_kwh + 1e-6
        ][: len(block.slots)]
        window = np.zeros((len(block.slots), len(forecast)))
        left_kwh, margin_kwh, self.rewards = np.zeros((3, len(block.slots)))
        for slot, request in enumerate(self.in_view):
            window[slot] = (forecast.time >= request.start) & (forecast.time < request.end)
            seen = window[slot].sum() * step / (request.end - max(request.start, now))
            left_kwh[slot] = seen * max(request.cap_kwh - situation.drawn_kwh.get(request, 0.0), 0)
            margin_kwh[slot] = min(self._margin * request.cap_kwh, left_kwh[slot])
            self.rewards[slot] = request.reward
        big_kwh = window @ (self._meter.most_kw + abs(forecast.base_load_kw)) * hours
        program.coefficient(block.summing, self._meter.block.import_kw, window.T)
        begun = window.cumsum(axis=1).T > 0
        program.bound(block.window_kwh, np.where(begun, -np.inf, 0), np.where(begun, np.inf, 0))
        program.coefficient(block.cap, block.met, big_kwh)
        program.fix(block.limit_kwh, left_kwh - margin_kwh + big_kwh)
        program.bound(block.excess_kwh, upper=big_kwh)
        program.price(block.excess_kwh, self.rewards / np.maximum(margin_kwh, MIN_MARGIN_KWH))
        program.price(block.met, -self.rewards)
        program.fix(block.met, 0)

    def accepted(self, solution: Solution) -> list[Request]:
        """Return the requests in view that `solution` undertakes to meet."""
        return [
            r for r, met in zip(self.in_view, solution[self.block.met], strict=False) if met > 0.5
        ]


def max_in_view(requests: Sequence[Request], horizon: pd.Timedelta) -> int:
    """An upper bound on how many requests one horizon can touch."""
    return max(
        (
            sum(r.end <= other.end and other.start < r.end + horizon for other in requests)
            for r in requests
        ),
        default=0,
    )


def best_choice(
    rewards: Floats, declined: Solution, solve: Callable[[Floats], Solution]
) -> Solution:
    """The MILP's optimum over the binaries, by branch and bound on LPs with them fixed.

    Accepting a request never lowers the energy cost. So a node's LP, less every reward that is
    still open, bounds all below it, and declining a request needs no LP of its own.

    Args:
        rewards: Each slot's reward, in the objective's unit.
        declined: The solution with every request declined.
        solve: Solves the LP for a given 0 or 1 in each slot.
    """
    solved = {frozenset[int](): declined}

    def lp(accepted: frozenset[int]) -> Solution:
        if accepted not in solved:
            solved[accepted] = solve(np.isin(np.arange(len(rewards)), list(accepted)).astype(float))
        return solved[accepted]

    def best() -> Solution:
        return min(solved.values(), key=lambda solution: solution.objective)

    def explore(accepted: frozenset[int], undecided: list[int], bound: float) -> None:
        """`bound` is at most the objective with just `accepted`."""
        if not undecided:
            lp(accepted)
            return
        slot, *rest = undecided
        if accepted in solved:
            bound = solved[accepted].objective
        if bound - rewards[rest].sum() < best().objective - 1e-6:
            bound = lp(accepted).objective
        if bound - rewards[rest].sum() < best().objective - 1e-6:
            explore(accepted, rest, bound)
        if bound - rewards[undecided].sum() < best().objective - 1e-6:
            explore(accepted | {slot}, rest, bound - rewards[slot])

    order = [int(slot) for slot in np.argsort(-rewards) if rewards[slot] > 0]
    if order:
        lp(frozenset(order))  # often the optimum, and then a bound that ends the search
        explore(frozenset(), order, declined.objective)
    return best()
