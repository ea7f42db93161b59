"""Settle a file's time zone and stamping, and say what had to be assumed."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from buildings.arrays import Ints
from buildings.data.clock import NO_SUCH_TIME, Placed, place, place_numbered, zone_in, zone_named
from buildings.data.grid import Grid
from buildings.data.markets import Market
from buildings.data.numbers import is_missing, text_of
from buildings.data.series import DAY, HOUR
from buildings.data.spec import Stamp, TableFile, how_to_set
from buildings.data.stamps import Stamps
from buildings.errors import InputError


@dataclass(frozen=True)
class Timeline:
    """The rows of one file that have a place in time."""

    rows: Ints
    utc: Ints
    zone: tzinfo
    stamp: Stamp | None
    """None where neither the user nor the file says."""


def settle(
    grid: Grid,
    stamps: Stamps,
    market: Market,
    spec: TableFile,
    default_timezone: str | None,
    notes: list[str],
) -> Timeline:
    """Place each row in time. The user's keys come first, then the file, then the default."""
    rows = np.arange(len(stamps.clock))
    if np.sign(np.diff(stamps.clock)).sum() < 0:
        rows = rows[::-1]  # newest first
    clock = stamps.clock[rows]
    stamp = spec.stamp or stamps.stamp or market.stamp
    if spec.stamp == "end" and (stamps.lengths is not None or stamps.ordinal is not None):
        notes.append('The file gives each row\'s whole interval, so stamp = "end" does not apply.')
        stamp = "start"
    if not stamps.dated:
        return Timeline(rows, clock, UTC, stamp)

    named = spec.timezone or zone_in(stamps.heading) or market.timezone
    if not named and stamps.offset is None and (named := zone_in(grid.title)):
        notes.append(f"Took the time zone {named} from the lines above the header.")
    try:
        zone = zone_named(named or default_timezone or "UTC")
    except InputError as error:
        raise InputError(f"{grid.path}: {error}") from None
    if stamps.offset is not None:
        utc = clock - np.nan_to_num(stamps.offset[rows]).astype(np.int64)
        if (bare := np.isnan(stamps.offset[rows])).any():  # ENTSO-E marks only the clock changes
            utc[bare] = place(clock[bare], zone).utc
            if not named or (utc == NO_SUCH_TIME).any():
                raise InputError(
                    f"{grid.place(rows[np.argmax(bare != bare[0])])}: some stamps carry an offset "
                    "from UTC and some do not. Write them all one way, or name the zone of those "
                    f"without, as in {how_to_set('timezone', 'Europe/Rome')}."
                )
        if not (named or default_timezone) and len(set(stamps.offset)) == 1:
            zone = timezone(timedelta(microseconds=stamps.offset[0] / 1000))
        return Timeline(rows, utc, zone, stamp or _stamp_from_span(clock, notes))

    if stamps.ordinal is not None:
        placed = place_numbered(clock, stamps.ordinal[rows], zone)
        _check_day_lengths(grid, stamps, rows[placed.skipped], zone)
    else:
        readings = [
            place(clock, zone, as_ends) for as_ends in (False, True)[: 2 - (stamp == "start")]
        ]
        placed = min(readings, key=lambda reading: reading.misfits)
        if placed.as_ends and not placed.misfits and not stamp:
            stamp = "end"
            notes.append("The clock changes show that each stamp ends its interval.")
        elif not stamp:
            placed = readings[0]
    if not named:
        _check_repeated(grid, stamps, rows, placed, zone)
        whose = ", the case's clock" if default_timezone else ""
        notes.append(
            f"The file names no time zone, so its times were read as {zone}{whose}. "
            "Set timezone (--timezone) if that is wrong."
        )
    _check_skipped(grid, stamps, rows, placed, zone, bool(named), notes)
    keep = ~placed.skipped
    return Timeline(rows[keep], placed.utc[keep], zone, stamp or _stamp_from_span(clock, notes))


def _stamp_from_span(clock: Ints, notes: list[str]) -> Stamp | None:
    """Whole days stamped at their intervals' ends run from one step past midnight to midnight."""
    times = np.unique(clock)
    if len(times) > 2 and times[-1] % DAY == 0 and times[0] % DAY == times[1] - times[0] <= HOUR:
        notes.append(
            "The stamps run from one step after midnight to midnight, so each was read as the end "
            f"of its interval. Set {how_to_set('stamp', 'start')} if that is wrong."
        )
        return "end"
    return None


def _check_day_lengths(grid: Grid, stamps: Stamps, skipped: Ints, zone: tzinfo) -> None:
    assert stamps.ordinal is not None
    for row in skipped[stamps.ordinal[skipped] >= DAY][:1]:
        raise InputError(
            f"{grid.place(row)}: this day has a 25th hour, but the clocks of {zone} do not go "
            f"back on it. Name the file's zone, as in {how_to_set('timezone', 'Europe/Rome')}."
        )


def _check_repeated(grid: Grid, stamps: Stamps, rows: Ints, placed: Placed, zone: tzinfo) -> None:
    """Two rows that differ at one time, in any column, say that an assumed zone is wrong."""
    again = pd.Index(placed.utc).duplicated(keep=False) & ~placed.skipped
    first_at: dict[int, int] = {}
    for row, time in zip(rows[again].tolist(), placed.utc[again].tolist(), strict=True):
        first = first_at.setdefault(time, row)
        if any(cells[row] != cells[first] for cells in grid.columns.values()):
            raise InputError(
                f"{grid.place(row)}: {pd.Timestamp(stamps.clock[row]):%Y-%m-%d %H:%M} is also on "
                f"line {grid.lines[first]}, and comes only once in {zone}. If the clocks went back "
                f"then, name the file's zone, as in {how_to_set('timezone', 'Europe/Rome')}. "
                "Otherwise keep one row for each time: one region, one meter."
            )


def _check_skipped(
    grid: Grid,
    stamps: Stamps,
    rows: Ints,
    placed: Placed,
    zone: tzinfo,
    named: bool,
    notes: list[str],
) -> None:
    """Rows in the hour that the clock skips: padding, or a sign that the zone is wrong."""
    skipped = rows[placed.skipped]
    if not skipped.size:
        return
    cells = [grid.columns[n][row] for n in grid.names if n not in stamps.columns for row in skipped]
    padding = all(is_missing(cell) or not text_of(cell).strip("0.,") for cell in cells)
    when = pd.Timestamp(stamps.clock[skipped[0]])
    winter = timezone((when - pd.Timedelta(days=2)).tz_localize(zone).utcoffset())
    standard = how_to_set("timezone", str(winter))
    if len(skipped) == len(rows) or not (named or padding):
        raise InputError(
            f"{grid.place(skipped[0])}: {when:%Y-%m-%d %H:%M} does not exist in {zone}, where the "
            f"clocks go forward then. If the file keeps standard time all year, set {standard}. "
            f"To leave such rows out, set {how_to_set('timezone', str(zone))}."
        )
    note = (
        f"Left out {len(skipped)} row{'s' * (len(skipped) > 1)} from {when:%Y-%m-%d %H:%M}, "
        f"a time that the clocks of {zone} skip."
    )
    notes.append(note if padding else f"{note} If the file keeps standard time, set {standard}.")
