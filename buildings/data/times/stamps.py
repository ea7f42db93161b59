"""Find the columns that say when: stamps, a date and a time, a date and an hour, or a count."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.data.layout import dates
from buildings.data.layout.grid import Grid, fold, spaced, words_of
from buildings.data.layout.numbers import (
    Cell,
    decimal_mark,
    is_missing,
    looks_like_number,
    parse_numbers,
)
from buildings.data.series import DAY, HOUR, SECOND
from buildings.data.spec import Stamp, TableFile, how_to_set
from buildings.errors import InputError

_START_WORDS = {"start", "from", "begin", "beginning", "starting", "von", "beginn", "anfang"}
_END_WORDS = {"end", "ending", "to", "until", "bis", "ende", "fin", "fine", "tot"}
_HOUR_WORDS = {"hour", "hr", "he", "ora", "stunde", "heure", "hora", "uur"}
_PERIOD_WORDS = {"period", "periodo", "periode"}
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "zeit", "elapsed", "epoch", "unix"}
_TIME_UNITS = {
    "s": (SECOND, {"s", "sec", "secs", "second", "seconds"}),
    "min": (60 * SECOND, {"min", "mins", "minute", "minutes"}),
    "h": (HOUR, {"h", "hr", "hrs", "hour", "hours"}),
    "d": (DAY, {"d", "day", "days"}),
}
_SPREADSHEET_DAY_OF_1970 = 25_569


@dataclass(frozen=True)
class Stamps:
    """When each row is, as the file has it."""

    columns: tuple[str, ...]
    clock: Ints
    """Nanoseconds since 1970 by the clock; since the count began if not `dated`."""
    offset: Floats | None = None
    """Nanoseconds ahead of UTC, if the stamps say; NaN for those that do not."""
    heading: str = ""
    """The names of the columns that `clock` is from, which may name a time zone."""
    dated: bool = True
    stamp: Stamp | None = None
    """Which end of the interval the file says that it stamps."""
    lengths: Ints | None = None
    """Each interval's length by the clock, if the file gives its end too."""
    ordinal: Ints | None = None
    """Where rows are numbered within their day, the time from midnight that the number means."""

    def take(self, rows: Ints) -> "Stamps":
        """Return the stamps of these rows alone."""
        arrays = {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **{name: values[rows] for name, values in arrays.items()})  # type: ignore[arg-type]


def find_stamps(grid: Grid, spec: TableFile, notes: list[str]) -> Stamps:
    """Read the time columns of a table."""
    times = [name for name in grid.names if _mostly(grid, name, dates.looks_like_time_of_day)]
    dated = [name for name in grid.names if _mostly(grid, name, dates.looks_like_date)]
    if not dated and spec.time_unit is None:
        grid, dated = _with_day_numbers_as_dates(grid, spec, bool(times), notes)
    parts = _part_columns(grid)
    if not dated and not parts:
        return _counted(grid, spec, notes)
    if dated:
        name = min(dated, key=lambda name: _preference(grid, name))
        texts, used = _texts(grid, name), [name]
    else:
        year_month_day = zip(*(_texts(grid, name) for name in parts), strict=True)
        texts, used = ["-".join(cells) for cells in year_month_day], parts
    if times and not any(":" in text for text in (t.removesuffix(" 00:00:00") for t in texts)):
        days = [text.removesuffix(" 00:00:00") for text in texts]
        texts = [
            f"{day} {' - '.join(filter(None, dates.split_range(time)))}"
            for day, time in zip(days, _texts(grid, times[0]), strict=True)
        ]
        used = [*used, times.pop(0)]

    starts, ends = dates.split_ranges(texts)
    written = dates.parse_dates(starts, spec.day_first, grid.place, notes)
    columns = tuple(dict.fromkeys([*used, *dated, *times]))
    offset = _offset_column(grid) if np.isnan(written.offset).all() else written.offset
    stamps = Stamps(columns, written.clock, offset, heading=" ".join(used))
    if not (written.clock % DAY).any() and (numbered := _numbered(grid, stamps, spec)):
        return numbered
    unused = [name for name in dated + times if name not in used]
    end_column = next((name for name in unused if words_of(name) & _END_WORDS), None)
    if end_column and not any(ends):
        ends = tuple(_texts(grid, end_column))
    if any(ends):
        return replace(stamps, stamp="start", lengths=_lengths(ends, written.clock))
    words = set().union(*map(words_of, used))
    if words & _START_WORDS:
        return replace(stamps, stamp="start")
    return replace(stamps, stamp="end" if words & _END_WORDS or written.has_hour_24 else None)


def _with_day_numbers_as_dates(
    grid: Grid, spec: TableFile, has_times: bool, notes: list[str]
) -> tuple[Grid, list[str]]:
    """Dates that a spreadsheet turned into numbers, beside a time of day or under `HourUTC`."""
    written: dict[str, tuple[Cell, ...]] = {}
    for name in grid.names:
        words = words_of(name)
        stamps = (words & _HOUR_WORDS and len(words) > 1) or (has_times and words & _TIME_WORDS)
        if stamps and all(map(looks_like_number, set(grid.columns[name]))):
            count = _numbers(grid, name, spec)
            if 30_000 < count.min() <= count.max() < 70_000:
                notes.append(f"The column {name!r} was read as a spreadsheet's day numbers.")
                instants = _seconds_of_day_numbers(count).astype("datetime64[s]")
                written[name] = tuple(str(each).replace("T", " ") for each in instants)
    return replace(grid, columns=grid.columns | written), list(written)


def _seconds_of_day_numbers(count: Floats) -> Ints:
    seconds = np.round((count - _SPREADSHEET_DAY_OF_1970) * 86_400)
    if np.abs(seconds - np.round(seconds / 60) * 60).max() <= 5:  # too few decimals were saved
        seconds = np.round(seconds / 60) * 60
    return seconds.astype(np.int64)


def _texts(grid: Grid, name: str) -> list[str]:
    return [dates.tidy(cell) for cell in grid.columns[name]]


def _mostly(grid: Grid, name: str, looks_like: Callable[[Cell], bool]) -> bool:
    cells = grid.columns[name]
    sample = [cell for cell in cells[:: len(cells) // 20 + 1] if not is_missing(cell)]
    return sum(map(looks_like, sample)) > len(sample) / 2


def _preference(grid: Grid, name: str) -> tuple[bool, ...]:
    """Of several date columns: one that changes from row to row, is a start, and is in UTC."""
    cells = grid.columns[name][:50]
    return (
        len(set(cells)) == 1,
        len(set(cells)) <= len(cells) / 2,
        bool(words_of(name) & _END_WORDS),
        not words_of(name) & {"utc", "gmt"} and not fold(name).endswith("utc"),
    )


def zone_column(grid: Grid) -> str | None:
    """Return the name of the column that gives each row's time zone, if there is one."""
    pattern = r"(.* )?(time ?zone|tz|zeitzone|utc offset)"
    return next((name for name in grid.names if re.fullmatch(pattern, fold(spaced(name)))), None)


def _offset_column(grid: Grid) -> Floats | None:
    """Offsets from a column of EST and EDT, or of +01:00 and +02:00."""
    if (name := zone_column(grid)) is None:
        return None
    texts = _texts(grid, name)
    if not all(map(dates.is_offset, set(texts))):
        return None
    return np.array([dates.offset_of(text) for text in texts], dtype=float)


def _part_columns(grid: Grid) -> list[str]:
    names = {fold(name): name for name in grid.names}
    for parts in (("year", "month", "day"), ("jahr", "monat", "tag"), ("anno", "mese", "giorno")):
        if set(parts) <= set(names):
            return [names[part] for part in parts]
    return []


def _lengths(ends: tuple[str, ...], starts: Ints) -> Ints | None:
    """From the ends' time of day alone, because their dates are where exports go wrong."""
    found = [re.search(r"(?<![\d:+])(\d\d?):(\d\d)(?::(\d\d))?( ?[ap]\.?m)?", end) for end in ends]
    seconds = []
    for match in found:
        if not match:
            return None
        hour = int(match[1]) % 12 + 12 * ("p" in match[4]) if match[4] else int(match[1])
        seconds.append(hour * 3600 + int(match[2]) * 60 + int(match[3] or 0))
    lengths = (np.array(seconds, np.int64) * SECOND - starts) % DAY
    return lengths if np.median(lengths) > 0 else None


def _numbers(grid: Grid, name: str, spec: TableFile) -> Floats:
    cells = grid.columns[name]
    values = parse_numbers(cells, spec.decimal or decimal_mark(cells) or ".", grid.place)
    if np.isnan(values).any():
        raise InputError(
            f"{grid.place(int(np.argmax(np.isnan(values))))}: there is no time in the column "
            f"{name!r}. Fill it in or remove the row."
        )
    return values


def _numbered(grid: Grid, days: Stamps, spec: TableFile) -> Stamps | None:
    """Dates with a column that numbers the hours, half-hours or quarter-hours of each day."""
    numeric = [
        n for n in grid.names if n not in days.columns and _mostly(grid, n, looks_like_number)
    ]
    periods = [name for name in numeric if words_of(name) & _PERIOD_WORDS]
    hours = [name for name in numeric if words_of(name) & _HOUR_WORDS]
    if not periods + hours or len(set(days.clock)) == len(days.clock):
        return None
    name = (periods + hours)[0]
    number = _numbers(grid, name, spec)
    minutes = [n for n in numeric if fold(n) in ("minute", "min")]
    columns = (*days.columns, *dict.fromkeys([name, *hours[:1], *minutes]))
    per_day = next((n for n in (24, 48, 96) if periods and number.max() <= n * 25 / 24), 24)
    wrong = (number < 0) | (number > per_day * 25 / 24) | (number % 1 != 0)
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{grid.place(row)}: {number[row]:g} in the column {name!r} is not an hour or a "
            "period of a day. Correct it."
        )
    step = DAY // per_day
    since_midnight = number.astype(np.int64) * step
    if minutes:
        since_midnight += _numbers(grid, minutes[0], spec).astype(np.int64) * 60 * SECOND
    days = replace(days, columns=columns, heading=f"{days.heading} {name}")
    if (minutes or number.min() == 0) and since_midnight.max() > DAY:
        raise InputError(
            f"{grid.place(int(np.argmax(since_midnight)))}: the time is past 24:00. "
            "Count the hours from 0 to 23, or write times like 13:15."
        )
    if minutes or number.min() == 0:
        return replace(days, clock=days.clock + since_midnight)
    if number.max() < per_day - 1:
        raise InputError(
            f"{grid.path}: the column {name!r} runs from {number.min():g} to {number.max():g}, "
            "which does not show how it divides the day. Give whole days, or times like 13:00."
        )
    since_midnight -= step
    return replace(days, clock=days.clock + since_midnight, stamp="start", ordinal=since_midnight)


def _counted(grid: Grid, spec: TableFile, notes: list[str]) -> Stamps:
    """A number for the time: Unix time, a spreadsheet's day number, or time from the start."""
    unit_words = set().union(*(words for _, words in _TIME_UNITS.values())) | {"t"}
    numeric = [name for name in grid.names if _mostly(grid, name, looks_like_number)]
    named = [n for n in numeric if words_of(n) & _TIME_WORDS or words_of(n) <= unit_words]
    if not named and not (spec.time_unit and numeric):
        example = dates.tidy(grid.columns[grid.names[0]][0])[:40]
        raise InputError(
            f"{grid.place(0)}: no column holds dates; the first, {grid.names[0]!r}, has "
            f"{example!r}. Write times like 2024-01-31 13:00. For a first column that counts "
            f"from the start, set {how_to_set('time_unit', 's')}."
        )
    name = min(named or numeric[:1], key=lambda name: not words_of(name) & _TIME_WORDS)
    count = _numbers(grid, name, spec)
    step = float(np.median(np.abs(np.diff(count)))) if len(count) > 1 else 0.0
    in_name = (unit for unit, (_, words) in _TIME_UNITS.items() if words_of(name) & words)
    unit: str | None = spec.time_unit or next(in_name, None)
    for per_second in (1, 1000):
        if unit in (None, "s") and 6e8 < count.min() / per_second <= count.max() / per_second < 5e9:
            notes.append(f"The column {name!r} was read as Unix time.")
            clock = np.round(count * 1000 / per_second).astype(np.int64) * (SECOND // 1000)
            return Stamps((name,), clock, offset=np.zeros(len(count)))
    if unit is None and 30_000 < count.min() <= count.max() < 70_000 and step <= 1:
        notes.append(f"The column {name!r} was read as a spreadsheet's day numbers.")
        return Stamps((name,), _seconds_of_day_numbers(count) * SECOND, heading=name)
    if unit is None and step >= 120:
        notes.append(f"The column {name!r}, in steps of {step:g}, was read as seconds.")
        unit = "s"
    if unit is None:
        raise InputError(
            f"{grid.path}: there are no dates, and the column {name!r} counts in steps of "
            f"{step:g} of an unknown unit. Set {how_to_set('time_unit', 'h')}; the choices are "
            "s, min, h and d."
        )
    seconds = count * (_TIME_UNITS[unit][0] / SECOND)
    if np.abs(seconds).max() > 3e9:
        raise InputError(
            f"{grid.place(int(np.argmax(np.abs(seconds))))}: the column {name!r} counts over 95 "
            f"years in the unit {unit!r}. Correct it, or set another time_unit (--time-unit)."
        )
    ticks = 1 if step * _TIME_UNITS[unit][0] >= 10 * SECOND else 1000  # 0.0833 h means 300 s
    return Stamps(
        (name,), np.round(seconds * ticks).astype(np.int64) * (SECOND // ticks), dated=False
    )
