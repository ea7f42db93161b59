"""Settle a file's time zone and stamping, and say what had to be assumed."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from buildings.arrays import Ints
from buildings.data.exports import Export
from buildings.data.layout.grid import Grid, words_of
from buildings.data.layout.numbers import looks_like_number, text_of
from buildings.data.series import DAY, HOUR
from buildings.data.spec import Stamp, TableFile, how_to_set
from buildings.data.times.clock import (
    NO_SUCH_TIME,
    Placed,
    may_be_standard_time,
    place,
    place_numbered,
    standard_time,
    zone_in,
    zone_named,
)
from buildings.data.times.stamps import Stamps, zone_column
from buildings.errors import InputError


@dataclass(frozen=True)
class RowTimes:
    """The rows of one file that have a place in time."""

    rows: Ints
    utc: Ints
    zone: tzinfo
    stamp: Stamp | None
    """None where neither the user nor the file says."""


def settle(
    grid: Grid,
    stamps: Stamps,
    export: Export,
    spec: TableFile,
    default_timezone: str | None,
    notes: list[str],
) -> RowTimes:
    """Place each row in time. The user's keys come first, then the file, then the default."""
    rows = np.arange(len(stamps.clock))
    if np.sign(np.diff(stamps.clock)).sum() < 0:
        rows = rows[::-1]  # newest first
    clock = stamps.clock[rows]
    stamp = spec.stamp or stamps.stamp or export.stamp
    if spec.stamp == "end" and (stamps.lengths is not None or stamps.ordinal is not None):
        notes.append('The file gives each row\'s whole interval, so stamp = "end" does not apply.')
        stamp = "start"
    if not stamps.dated:
        return RowTimes(rows, clock, UTC, stamp)

    try:
        named, zone = _zone(grid, stamps, export, spec, default_timezone, notes)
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
        return RowTimes(rows, utc, zone, stamp or _stamp_from_span(clock, notes))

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
    return RowTimes(rows[keep], placed.utc[keep], zone, stamp or _stamp_from_span(clock, notes))


def _zone(
    grid: Grid,
    stamps: Stamps,
    export: Export,
    spec: TableFile,
    default_timezone: str | None,
    notes: list[str],
) -> tuple[str | None, tzinfo]:
    """The name that the user or the file gives the zone, if either does, and the zone to use."""
    column = zone_column(grid)
    cells = set(grid.columns[column]) - {""} if column else set()
    in_column = text_of(cells.pop()) if len(cells) == 1 else ""
    in_title = zone_in(grid.title) if stamps.offset is None else None
    claims = [
        (zone_in(stamps.heading), stamps.heading, f"the column name {stamps.heading!r}"),
        (zone_in(in_column), in_column, f"the column {column!r}"),
        (export.timezone, "", f"the convention of {export.name}"),
        (in_title, grid.title, "the lines above the header"),
    ]
    own, text, origin = next((claim for claim in claims if claim[0]), (None, "", ""))
    named = spec.timezone or own
    zone = zone_named(named or default_timezone or "UTC")
    if own is None or stamps.offset is not None:
        return named, zone
    if spec.timezone:
        theirs, ours = place(stamps.clock, zone_named(own)), place(stamps.clock, zone)
        shifts = (ours.utc - theirs.utc)[~ours.skipped & ~theirs.skipped]
        if not shifts.any():
            return named, zone
        if own == "UTC" and _has_local_times(grid, stamps):
            notes.append(
                f"The file gives its times in UTC and by a local clock. Those in UTC were read, "
                f"so timezone = {spec.timezone!r} moves nothing."
            )
            return own, zone_named(own)
        hours = shifts[np.argmax(np.abs(shifts))] / HOUR
        notes.append(
            f"The times are in {own} by {origin}, but were read as {zone} because timezone "
            f"(--timezone) says so. That shifts them {abs(hours):g} h "
            f"{'later' if hours > 0 else 'earlier'}. Leave timezone out to follow the file."
        )
    elif may_be_standard_time(text) and export.timezone is None:
        winter = standard_time(zone, stamps.clock[0])
        by_clock = place(stamps.clock, zone)
        skipped = np.flatnonzero(by_clock.skipped)
        also_as_ends = place(stamps.clock, zone, as_ends=True).skipped.any()
        if stamps.ordinal is None and also_as_ends and not _is_padding(grid, stamps, skipped):
            notes.append(f"The file has the hour that {zone} skips, so it was read as {winter}.")
            return named, winter
        if (by_clock.utc != place(stamps.clock, winter).utc).any():
            notes.append(
                f"By {origin}, the times were read as {zone}, with summer time. If the file keeps "
                f"standard time all year, set {how_to_set('timezone', str(winter))}."
            )
    elif text == grid.title and text:
        notes.append(f"Took the time zone {own} from {origin}.")
    return named, zone


def _has_local_times(grid: Grid, stamps: Stamps) -> bool:
    """Whether the file also has stamps that are neither in UTC nor the intervals' ends."""
    return any(
        name not in stamps.heading
        and zone_in(name) != "UTC"
        and not words_of(name) & {"end", "ending", "to", "until"}
        and grid.columns[name] != grid.columns.get(stamps.heading)
        for name in stamps.columns
    )


def _is_padding(grid: Grid, stamps: Stamps, rows: Ints) -> bool:
    """Whether these rows hold no number but zero."""
    cells = [grid.columns[n][row] for n in grid.names if n not in stamps.columns for row in rows]
    return not any(looks_like_number(cell) and text_of(cell).strip("0.,") for cell in cells)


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
    padding = _is_padding(grid, stamps, skipped)
    when = pd.Timestamp(stamps.clock[skipped[0]])
    winter = standard_time(zone, stamps.clock[skipped[0]])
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
