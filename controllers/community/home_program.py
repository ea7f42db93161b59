"""One home's plan for the periods ahead."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.devices.battery import Battery
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.device import IDLE_KW, Device, Horizon, Situation
from controllers.optimization.program import Program
from controllers.optimization.solvers import solve_piqp

PENALTY = 10.0  # times the dearest price, for a kWh beyond a soft limit


@dataclass(frozen=True)
class Prices:
    """What a kWh counts for in each period: the coefficients of Baez-Gonzalez eq. 9 or 25."""

    utility: Floats
    buying: Floats
    selling: Floats
    quota: Floats


@dataclass(frozen=True)
class FirstMove:
    """What a home's plan does in the first period."""

    offer_kwh: float  #: a sale is negative
    charge_kwh: float
    discharge_kwh: float
    plan_cost: float  #: of the whole horizon, less the terms that no decision changes
    cut_short: bool = False  #: Whether the search met its time limit.


class Trading(Device):
    """A home's trades around its battery (eq. 10–23 and 26–39).

    `before_kwh` is the energy stored at the start of a period, and η the one-way efficiency. For
    each period:

        charge_kw·Δt = kept_kwh + bought_kwh           0 ≤ kept_kwh ≤ surplus
        discharge_kw·Δt = covered_kwh + sold_kwh       0 ≤ covered_kwh ≤ deficit
        covered_kwh, sold_kwh ≤ η·(before_kwh - floor_kwh)
        η·bought_kwh ≤ ceiling_kwh - before_kwh        0 ≤ bought_kwh, sold_kwh ≤ max_kwh
        bought_kwh ≤ max_kwh·(buys + relaxed)          sold_kwh ≤ max_kwh·(1 - buys)

    For the whole plan, with the `Prices` that `HomePlanner` sets, on top of the battery's cost:

        end_low_kwh - missed_kwh ≤ stored_kwh(last) ≤ end_high_kwh + missed_kwh
        cost = Σ (buying·bought_kwh - selling·sold_kwh + quota·kept_kwh - utility·covered_kwh)
               + penalty·(missed_kwh + 2·Σ outside_kwh)

    The utility supplies the rest of the deficit. No offer is larger than the battery can move in a
    period, so the minima of eq. 10–12 are their second terms and eq. 21 and 22 always hold.
    """

    def __init__(
        self, block: pyo.Block, horizon: Horizon, store: pyo.Block, spec: Battery, max_kwh: float
    ) -> None:
        super().__init__(block, horizon)
        steps, efficiency = block.steps, spec.efficiency
        block.bought_kwh = pyo.Var(steps, bounds=(0, max_kwh))
        block.sold_kwh = pyo.Var(steps, bounds=(0, max_kwh))
        block.kept_kwh = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.covered_kwh = pyo.Var(steps, within=pyo.NonNegativeReals)
        block.missed_kwh = pyo.Var(within=pyo.NonNegativeReals)
        block.buys, block.relaxed = pyo.Var(steps, within=pyo.Binary), pyo.Var(steps)
        block.floor_kwh, block.ceiling_kwh = pyo.Var(), pyo.Var()
        block.end_low_kwh, block.end_high_kwh = pyo.Var(), pyo.Var()
        block.rules = pyo.ConstraintList()
        for t in steps:
            bought, sold, covered = block.bought_kwh[t], block.sold_kwh[t], block.covered_kwh[t]
            before_kwh = store.stored_kwh[t - 1] if t else store.start_kwh
            for rule in (
                store.charge_kw[t] * horizon.step_h == block.kept_kwh[t] + bought,
                store.discharge_kw[t] * horizon.step_h == covered + sold,
                covered <= efficiency * (before_kwh - block.floor_kwh),
                sold <= efficiency * (before_kwh - block.floor_kwh),
                efficiency * bought <= block.ceiling_kwh - before_kwh,
                bought <= max_kwh * (block.buys[t] + block.relaxed[t]),
                sold <= max_kwh * (1 - block.buys[t]),
            ):
                block.rules.add(rule)
        end_kwh = store.stored_kwh[steps.last()]
        block.rules.add(end_kwh + block.missed_kwh >= block.end_low_kwh)
        block.rules.add(end_kwh - block.missed_kwh <= block.end_high_kwh)


class HomePlanner:
    """Plans in turn for the homes that have one kind of battery.

    `max_kwh` is the largest offer, and `end_soc` the band of charge to end in, from 0 to 1.
    """

    def __init__(
        self, horizon: Horizon, spec: Battery, max_kwh: float, end_soc: tuple[float, float]
    ) -> None:
        model: Any = pyo.ConcreteModel()
        model.battery, model.trading = pyo.Block(), pyo.Block()
        self._battery = BatteryBlock(model.battery, horizon, spec)
        self._block = Trading(model.trading, horizon, model.battery, spec, max_kwh).block
        self._program, self._spec = Program(model, solve_piqp), spec
        self._end_soc = np.clip(end_soc, spec.min_soc, spec.max_soc)

    def plan(
        self,
        situation: Situation,
        balance_kwh: Floats,
        prices: Prices,
        deadline: float,
        matched_kwh: float | None = None,
    ) -> FirstMove:
        """Plan for one home, and return its first move. Raises SolverFailure.

        Args:
            situation: The home's state of charge and the forecast.
            balance_kwh: PV less load in each period.
            prices: What a kWh counts for in each period.
            deadline: When to give up, on `time.perf_counter`.
            matched_kwh: What the first auction gave, once it is over (section 5.1). A sale is
                negative.
        """
        program, block = self._program, self._block
        self._update(situation, balance_kwh, prices)
        if matched_kwh is not None:
            for side, kwh in ((block.bought_kwh, matched_kwh), (block.sold_kwh, -matched_kwh)):
                now = np.arange(len(balance_kwh)) == 0
                program.bound(side, lower=now * max(kwh, 0))
                program.cap(side, np.where(now, max(kwh, 0), np.inf))
        # Buying and selling at once (eq. 20) tempts only where it pays. Binaries are slow, so
        # they are freed only there, and only if the linear plan gives in.
        program.fix(block.buys, 0)
        program.fix(block.relaxed, 1)
        solution = program.solve(deadline)
        tempting = prices.buying < prices.selling
        both = np.minimum(solution[block.bought_kwh], solution[block.sold_kwh]) > IDLE_KW
        if (both & tempting).any():
            program.bound(block.buys, 0, tempting)
            program.fix(block.relaxed, ~tempting)
            solution = program.solve(deadline)
        moves = block.bought_kwh, block.sold_kwh, block.kept_kwh, block.covered_kwh
        # In whole Wh: the markets would amplify the solver's last digits into other results.
        bought, sold, kept, covered = (round(float(solution[each][0]), 3) for each in moves)
        return FirstMove(bought - sold, kept, covered, solution.objective, program.cut_short)

    def _update(self, situation: Situation, balance_kwh: Floats, prices: Prices) -> None:
        program, block, spec = self._program, self._block, self._spec
        program.reset()
        self._battery.update(program, situation)
        soc = self._battery.start_soc(situation)
        min_end = self._battery.min_soc(situation)[-1]
        for variable, share in (
            (block.floor_kwh, min(soc, spec.min_soc)),
            (block.ceiling_kwh, max(soc, spec.max_soc)),
            (block.end_low_kwh, self._end_soc[0]),
            (block.end_high_kwh, max(self._end_soc[1], min_end)),
        ):
            program.fix(variable, share * spec.capacity_kwh)
        program.cap(block.kept_kwh, np.maximum(balance_kwh, 0))
        program.cap(block.covered_kwh, np.maximum(-balance_kwh, 0))
        program.price(block.covered_kwh, -prices.utility)
        program.price(block.kept_kwh, prices.quota)
        program.price(block.bought_kwh, prices.buying)
        program.price(block.sold_kwh, -prices.selling)
        penalty = PENALTY * max(
            situation.typical_price, *(abs(p).max() for p in vars(prices).values())
        )
        program.price(block.missed_kwh, penalty)
        # The battery's own limits come before the band at the horizon's end.
        program.price(self._battery.block.outside_kwh, 2 * penalty)
