"""The bill while a run is under way: what has been metered so far, and what more would cost."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats
from buildings.tariff.charges import DemandCharge
from buildings.tariff.tariff_table import Tariff
from buildings.tariff.usage import month_numbers, month_seconds
from buildings.timeline import Timeline

#: Takes a demand charge and a month from 1 to 12, and returns a peak in kW that is sure to come.
PeakEstimate = Callable[[DemandCharge, int], float]


@dataclass(frozen=True)
class PeakTerm:
    """What one demand charge costs a plan in one billing period."""

    steps: Flags  #: The steps of the plan that it sees.
    floor_kw: float  #: The import up to which it costs no more than it will anyway.
    price_per_kw: float  #: The price of a higher peak, prorated like the bill.


class RunningBill:
    """Follows the meter through a run, and gives each charge's term for the steps ahead.

    A billing period is the scored part of a month. The warm-up period, and the steps past the run's
    end, are treated as periods of their own, so that a controller behaves in them as it would.

    Args:
        tariff: The charges.
        timeline: The run's steps.
        ahead_steps: How many steps past the run's end a plan may reach.
    """

    def __init__(self, tariff: Tariff, timeline: Timeline, ahead_steps: int = 0) -> None:
        self._charges, self._timeline = tariff.charges, timeline
        self._window_s = 60 * tariff.window_minutes
        time = timeline.edges(ahead_steps + 1)[:-1]
        phase = (time >= timeline.scored_start).astype(int) + (time >= timeline.end)
        _, starts, self._period, counts = np.unique(
            3 * month_numbers(time) + phase,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self._first, self._scored = time[starts], phase[starts] == 1
        self._numbers, self._ends = month_numbers(self._first), starts + counts
        shares = counts * timeline.step_s / np.array([*map(month_seconds, self._first)])
        scored = np.flatnonzero(self._scored)
        self._shares = shares[np.clip(np.arange(len(shares)), scored[0], scored[-1])]
        self._demand = [(each, each.holds(time)) for each in self._charges.demand_charges]
        self._tiered = [(c, c.holds(time)) for c in self._charges.energy_charges if c.tiers]
        #: By period and the charge's position, which is None for the peak at any hour.
        self._peaks_kw: dict[tuple[int, int | None], float] = defaultdict(float)
        self._used_kwh: dict[int, float] = defaultdict(float)
        self._seen_s = self._window_kws = 0.0

    def observe(self, time: pd.Timestamp, grid_kw: float) -> None:
        """Take in the meter's mean power in kW from the last call, or the start, to `time`."""
        now_s, import_kw = self._timeline.elapsed_s(time), max(grid_kw, 0.0)
        while self._seen_s < now_s:
            opened_s = self._seen_s // self._window_s * self._window_s
            step = int(opened_s // self._timeline.step_s)
            until_s, period = min(opened_s + self._window_s, now_s), int(self._period[step])
            self._window_kws += import_kw * (until_s - self._seen_s)
            used_kw = grid_kw if self._charges.net_metering else import_kw
            self._used_kwh[period] += used_kw * (until_s - self._seen_s) / 3600
            self._seen_s = until_s
            if until_s == opened_s + self._window_s:
                mean_kw, self._window_kws = self._window_kws / self._window_s, 0.0
                for at in (None, *(n for n, (_, held) in enumerate(self._demand) if held[step])):
                    self._peaks_kw[period, at] = max(self._peaks_kw[period, at], mean_kw)

    def peak_terms(
        self, step: int, steps: int, estimate: PeakEstimate = lambda charge, month: 0.0
    ) -> tuple[PeakTerm, ...]:
        """Return the terms of the demand charges for `steps` control steps from `step` on.

        Each floor is the highest of the period's peak so far, its ratchet and `estimate`.
        """
        rows, terms = slice(step, step + steps), []
        periods = self._period[rows]
        for period in range(periods[0], periods[-1] + 1):
            for at, (charge, held) in enumerate(self._demand):
                if not (seen := held[rows] & (periods == period)).any():
                    continue
                peak_kw = max(
                    self._peaks_kw[period, at],
                    self._ratchet_kw(period) if charge.is_flat else 0.0,
                    estimate(charge, int(self._numbers[period]) % 12 + 1),
                )
                floor_kw, price = charge.term(peak_kw)
                if price:
                    terms.append(PeakTerm(seen, floor_kw, price * float(self._shares[period])))
        return tuple(terms)

    def max_terms(self, steps: int) -> int:
        """Return the most terms that `peak_terms` gives for any plan of `steps` control steps."""
        counts = np.array(
            [
                sum(bool(held[self._period == period].any()) for _, held in self._demand)
                for period in range(len(self._ends))
            ]
        )
        reached = self._period[np.minimum(self._ends + steps - 2, len(self._period) - 1)]
        return max(int(counts[first : last + 1].sum()) for first, last in enumerate(reached))

    def tier_surcharge(self, step: int, steps: int, expected_kw: float) -> Floats:
        """Return what a further kWh costs in each step, beyond the first tier's price.

        That is the tier in which the period will end, if its rest draws `expected_kw` in the mean.
        """
        rows, surcharge = slice(step, step + steps), np.zeros(steps)
        periods = self._period[rows]
        for period in range(periods[0], periods[-1] + 1) if self._tiered else ():
            share, days = float(self._shares[period]), self._first[period].days_in_month
            left_h = share * days * 24
            if self._scored[period] and period == periods[0]:
                left_h = (self._ends[period] - step) * self._timeline.step_h
            kwh = max(self._scored[period] * self._used_kwh[period] + expected_kw * left_h, 0)
            peak_kw = max(self._peaks_kw[period, None], self._ratchet_kw(period), expected_kw)
            for charge, held in self._tiered:
                more = charge.marginal_price(kwh, share, share * days, peak_kw) - charge.first_price
                surcharge += more * (held[rows] & (periods == period))
        return surcharge

    def _ratchet_kw(self, period: int) -> float:
        if not (ratchet := self._charges.ratchet):
            return 0.0
        earlier = np.flatnonzero(self._scored[:period]).tolist()
        peaks_kw = {int(self._numbers[each]): self._peaks_kw[each, None] for each in earlier}
        return ratchet.floor_kw(int(self._numbers[period]), peaks_kw)
