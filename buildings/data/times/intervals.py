"""From stamps to intervals: tell a step that changes from rows that are missing."""

from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.data.series import DAY, HOUR, SECOND
from buildings.data.spec import Stamp

_ROWS_TO_MAKE_A_STEP = 4


def intervals(times: Ints, stamp: Stamp, lengths: Ints | None) -> tuple[Ints, Ints]:
    """The start and the end of each row's interval, for two or more rising `times`."""
    if stamp == "end":  # the same problem, seen in a mirror
        starts, ends = intervals(-times[::-1], "start", None)
        return -ends[::-1], -starts[::-1]
    to_next = np.diff(times)
    step = _local_steps(to_next)
    # A little over the step is a late logger, a long month or a 25-hour day; more is a gap.
    widths = np.append(np.where(to_next < 1.5 * step, to_next, step), step[-1])
    if lengths is not None:
        # Lengths are by the clock, so they can be an hour out where it changes.
        room = np.append(to_next, DAY)
        inclusive = (lengths < widths) & (widths - lengths <= 60 * SECOND)  # 13:00 - 13:59
        widths = np.where((lengths > 0) & (lengths <= room) & ~inclusive, lengths, widths)
    return times, times + widths


def held_intervals(times: Ints, zone: tzinfo, log_end: int) -> tuple[Ints, Ints]:
    """Return the intervals of values that each hold until the next, or until `log_end`.

    A log does not say when it stopped. If it is regular, its last row lasts one step. If not, it
    lasts until midnight where an earlier value held for as long, and otherwise no time at all.
    """
    to_next, last = np.diff(times), int(times[-1])
    ends = [log_end]
    if to_next.size and _regular_share(to_next) > 0.9:
        ends.append(last + int(np.median(to_next)))
    elif to_next.size:
        for clock in (zone, UTC):
            day = pd.Timestamp(last, tz=clock).tz_localize(None).ceil("D")
            midnight = day.tz_localize(clock, ambiguous=True, nonexistent="shift_forward").value
            if midnight - last <= to_next.max():
                ends.append(midnight)
                break
    return times, np.append(times[1:], max(ends))


def seems_on_change(times: Ints, values: Floats) -> bool:
    """Whether rows come when the value changes, and not at a step with some of them lost.

    Such a log hardly ever repeats a value, and its pauses are many, or all follow one idle value.
    """
    to_next = np.diff(times)
    if len(to_next) < 2 * _ROWS_TO_MAKE_A_STEP or np.mean(np.diff(values) == 0) > 0.05:
        return False
    pauses = to_next >= 1.5 * _local_steps(to_next)
    if pauses.sum() < 3 or to_next[pauses].sum() < to_next.sum() / 3:
        return False
    before = values[:-1][pauses]
    idle = np.ptp(before) <= 0.02 * (np.nanmax(values) - np.nanmin(values))
    # A logger that loses rows still writes the others on its grid of times.
    on_grid = np.abs(to_next / to_next.min() - np.round(to_next / to_next.min())).max() < 0.05
    steady = on_grid and np.median(to_next) < 2.5 * to_next.min()
    return bool(idle or (pauses.mean() > 0.2 and not steady))


def _regular_share(to_next: Ints) -> float:
    return float(np.mean(np.abs(to_next / np.median(to_next) - 1) < 0.1))


def with_gaps(starts: Ints, ends: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Edges and values of unbroken intervals, with one NaN interval for each gap."""
    edges = np.union1d(starts, ends)
    filled = np.full(len(edges) - 1, np.nan)
    filled[np.searchsorted(edges, starts)] = values
    return edges, filled


def step_note(starts: Ints, ends: Ints) -> str | None:
    """A sentence on the steps of a file that has several."""
    widths, counts = np.unique(ends - starts, return_counts=True)
    if len(widths) == 1 or widths[0] >= DAY - HOUR:
        return None
    if len(widths) > 3:
        return f"The rows are irregular, from {_spoken(widths[0])} to {_spoken(widths[-1])} long."
    steps = (f"{count} of {_spoken(width)}" for width, count in zip(widths, counts, strict=True))
    return f"The step changes within the file. Rows: {', '.join(steps)}."


def _spoken(width: int) -> str:
    return f"{width / SECOND:g} s" if width % (60 * SECOND) else f"{width // (60 * SECOND)} min"


def _local_steps(to_next: Ints) -> Ints:
    """The step in force at each row: that of the latest steady run of rows, else the median."""
    firsts = np.flatnonzero(np.diff(to_next, prepend=0))
    counts = np.diff(firsts, append=len(to_next))
    spacing = to_next[firsts]
    median = np.sort(to_next)[(len(to_next) - 1) // 2]
    steady = (counts >= _ROWS_TO_MAKE_A_STEP) | (spacing == median)
    steady[[0, -1]] |= (counts[[0, -1]] >= 2) & (spacing[[0, -1]] <= HOUR)
    # One row a day amid hourly ones is a run of gaps; no market or meter changes to that step.
    steady &= spacing <= max(HOUR, median)
    if counts[steady].sum() < len(to_next) / 2:
        return np.full(len(to_next), median)
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(firsts)), np.argmax(steady)))
    return np.repeat(spacing[latest], counts)
