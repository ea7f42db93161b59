"""A quantity that is constant over each of a row of intervals, and its means over other ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats, Ints

SECOND = 10**9
"""In nanoseconds, the unit of every integer time in this package."""
HOUR = 3600 * SECOND
DAY = 24 * HOUR
LONGEST_FILLED_GAP = 2 * HOUR


def nanoseconds(times: pd.DatetimeIndex) -> Ints:
    """Nanoseconds since 1970: in UTC for zone-aware times, by the clock for naive ones."""
    return np.asarray(times.as_unit("ns").asi8, dtype=np.int64)


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it has ended."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


@dataclass(frozen=True, eq=False)
class Series:
    """`values[i]` holds from `edges[i]` to `edges[i + 1]`, and is NaN where the file has none."""

    edges: pd.DatetimeIndex
    values: Floats
    unit: str
    currency: str | None = None
    label: str = ""
    notes: tuple[str, ...] = ()
    """Everything that was assumed, filled or moved, in sentences for the results."""
    stepwise: bool = False
    """Whether it moves only in steps, as a price does, so that a gap keeps the last value."""

    def mean_over(self, edges: pd.DatetimeIndex) -> Floats:
        """Time-weighted means between rising, zone-aware `edges`.

        Gaps of up to two hours are bridged by a straight line, or by the last value if the series
        is `stepwise`. An interval that reaches into a longer gap, or outside the series, is NaN.
        """
        if edges.tz is None:
            raise ValueError("edges must carry a time zone")
        own, asked = nanoseconds(self.edges), nanoseconds(edges)
        if (np.diff(asked) <= 0).any():
            raise ValueError("edges must rise")
        means = np.full(max(len(asked) - 1, 0), np.nan)
        inside = np.flatnonzero((asked[:-1] >= own[0]) & (asked[1:] <= own[-1]))
        if not inside.size:
            return means
        asked = asked[inside[0] : inside[-1] + 2]
        # Cut time at both sets of edges. Summing pieces, unlike differencing a running
        # integral, gives a constant price back exactly, so that ties stay ties.
        cuts = np.union1d(asked, own[np.searchsorted(own, asked[0]) : own.searchsorted(asked[-1])])
        values = self._filled()[np.searchsorted(own, cuts[:-1], side="right") - 1]
        target = np.searchsorted(asked, cuts[:-1], side="right") - 1
        means[inside] = np.bincount(target, values * (np.diff(cuts) / np.diff(asked)[target]))
        return means

    def gap_notes(self) -> list[str]:
        """A sentence on the gaps that `mean_over` bridges, and one on those that it leaves."""
        starts, ends, short = self._gaps()
        notes = []
        filling = "with the last value held" if self.stepwise else "by a straight line"
        for chosen, fate in (
            (short, f"of up to 2 h filled {filling}"),
            (~short, "left empty"),
        ):
            if count := int(chosen.sum()):
                start, end = self.edges[starts[chosen][0]], self.edges[ends[chosen][0]]
                notes.append(
                    f"{count} gap{'s' * (count > 1)} {fate}{', the first' * (count > 1)} "
                    f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}."
                )
        return notes

    def _gaps(self) -> tuple[Ints, Ints, Flags]:
        starts, ends = runs(np.isnan(self.values))
        own = nanoseconds(self.edges)
        between_values = (starts > 0) & (ends < len(self.values))
        return starts, ends, between_values & (own[ends] - own[starts] <= LONGEST_FILLED_GAP)

    def _filled(self) -> Floats:
        missing = np.isnan(self.values)
        starts, ends, short = self._gaps()
        if not short.any():
            return self.values
        own = nanoseconds(self.edges)
        middles = (own[:-1] - own[0] + np.diff(own) / 2) / SECOND
        fill = np.flatnonzero(missing)[np.repeat(short, ends - starts)]
        filled = self.values.copy()
        if self.stepwise:
            filled[fill] = np.repeat(self.values[starts[short] - 1], (ends - starts)[short])
        else:
            filled[fill] = np.interp(middles[fill], middles[~missing], self.values[~missing])
        return filled
