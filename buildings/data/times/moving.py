"""Move a series of one year onto the dates of another."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from buildings.arrays import Ints
from buildings.data.series import DAY, HOUR, SECOND, Series, nanoseconds
from buildings.errors import InputError


def move(series: Series, from_year: int, year: int, zone: tzinfo) -> Series:
    """The series with `from_year` on `year`, date for date and by the clock of `zone`.

    The years before and after move along. A series of a year or more also wraps, so that
    settling days and horizons can cross New Year.
    """
    own = nanoseconds(series.edges)
    first, last = series.edges[0].tz_convert(zone), series.edges[-1].tz_convert(zone)
    last_year = (last - pd.Timedelta(1, "s")).year
    if not first.year <= from_year <= last_year:
        raise InputError(
            f"{series.label}: move_from_year is {from_year}, but the data runs from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Set it to a year that the file has."
        )
    shift, wraps = year - from_year, own[-1] - own[0] >= 365 * DAY - HOUR
    years = (first.year + shift, last_year + shift)
    if wraps:
        years = (min(years[0], year - 1), max(years[1], year + 1))
    step = int(np.gcd.reduce(np.append(own, HOUR)))
    step = step if step % (60 * SECOND) == 0 else 60 * SECOND
    start, end = (pd.Timestamp(y, 1, 1).tz_localize(zone) for y in (years[0], years[1] + 1))
    edges = pd.date_range(start, end, freq=pd.Timedelta(step))

    # On one regular grid, moving is looking up. This also settles which gaps are short.
    grid = np.arange(own[0] // step, -(-own[-1] // step) + 1) * step
    means = series.mean_over(pd.DatetimeIndex(grid.astype("datetime64[ns]"), tz="UTC"))
    values = np.full(len(edges) - 1, np.nan)
    unplaced = np.ones(len(values), dtype=bool)
    for extra in (0, 1, -1, 2, -2) if wraps else (0,):
        at = (_same_date(edges[:-1], extra - shift, zone) - grid[0]) // step
        found = unplaced & (at >= 0) & (at < len(means))
        values[found] = means[at[found]]
        unplaced &= ~found
    low, high = np.flatnonzero(~unplaced)[[0, -1]] if not unplaced.all() else (0, 0)
    note = (
        f"Moved from {from_year} to {year}, date for date and by the clock, so weekdays differ "
        "from the file's. A missing 29 February repeats the 28th."
        + " Dates beyond the file's ends take the same date from its nearest year."
        * bool(wraps)
    )
    return replace(
        series,
        edges=edges[low : high + 2],
        values=values[low : high + 1],
        notes=(*series.notes, note),
    )


def _same_date(times: pd.DatetimeIndex, years: int, zone: tzinfo) -> Ints:
    """The same date and clock time `years` later; the nearest, if there is none or are two."""
    moved = times.tz_localize(None) + pd.DateOffset(years=years)
    first_pass = ~times.tz_localize(None).duplicated()
    hour = pd.Timedelta(hours=1)
    return nanoseconds(moved.tz_localize(zone, ambiguous=first_pass, nonexistent=hour))
