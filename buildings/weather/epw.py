"""The EPW format: text to numbers and back.

pvlib's reader is not used: it knows neither sub-hourly records nor missing-value markers, and
cannot say on which line a file goes wrong.
"""

import calendar
import csv
import functools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.data.layout.numbers import is_missing
from buildings.data.text import decode, read_bytes
from buildings.errors import InputError
from buildings.runtime.cache import digest

# Positions in a record.
DRY_BULB, DEW_POINT, HUMIDITY, GLOBAL, DIRECT, DIFFUSE = 6, 7, 8, 13, 14, 15
RADIATION = slice(10, 20)
_SOURCE_FLAGS, _PRESSURE, _WIND_SPEED, _WEATHER_CODES = 5, 9, 21, 27

# fmt: off
MISSING = np.array([
    *[np.inf] * 6, 99.9, 99.9, 999, 999999, *[9999] * 6, *[999999] * 3, 9999, 999, 999, 99, 99,
    9999, 99999, 9, 999999999, 999, 0.999, 999, 99, 999, 999, 99,
])
"""For each field, the value from which on it means "no data"."""
# fmt: on

_RECORD = re.compile(r'"?\d+(\.0*)?"? *(,|$)')
_KEPT_HEADERS = ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")


@dataclass(frozen=True, eq=False)
class Epw:
    """A weather file as it stands."""

    location: tuple[str, ...]
    """City, state, country, source and station number."""
    site: tuple[float, ...]
    """Latitude, longitude, hours ahead of UTC, and elevation in metres."""
    headers: tuple[str, ...]
    """Design conditions, typical periods and ground temperatures, which some IDFs use."""
    days: Ints
    """Year, month and day of each day."""
    records: Floats
    """By day, hour, record within the hour, and field. NaN where there is no data."""
    calendar: tuple[str, ...] = ()
    """The fields of the header on holidays and daylight saving, which an IDF may ask for."""

    def content_hash(self) -> str:
        """Return a hash of all that an engine may read of the file, wherever the file lies."""
        arrays = self.days.tobytes(), self.records.tobytes()
        return digest(self.location, self.site, self.headers, self.calendar, *arrays)


def parse_epw(path: Path, notes: list[str]) -> Epw:
    """Read and check a file. Assumptions are added to `notes`."""
    text = decode(read_bytes(path), path, None, notes)
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    if not lines or not lines[0][1].strip('"').upper().startswith("LOCATION"):
        raise InputError(
            f"{path}: this is not an EPW weather file, whose first line starts with LOCATION. "
            "climate.onebuilding.org has EPW files for most places."
        )
    # A comment can run on to a line of its own, and that can start with a year.
    first = next((i for i, (_, s) in enumerate(lines) if _RECORD.match(s)), len(lines))
    location, site = _location(path, *lines[0], notes)
    if first == len(lines):
        raise InputError(f"{path}: the file has a header but no records. Download it again.")
    header = {s.split(",")[0].strip('" ').upper(): s.rstrip(", ") for _, s in lines[:first]}
    numbers = np.array([n for n, _ in lines[first:]])
    records = _records(path, numbers, [s for _, s in lines[first:]], notes)
    per_hour = _records_per_hour(path, numbers, records)
    days = records[:: 24 * per_hour, :3].astype(np.int64)
    _check_days(path, numbers[:: 24 * per_hour], days, header.get("DATA PERIODS", ""))
    holidays = next((line for name, line in header.items() if name.startswith("HOLIDAYS")), "")
    return Epw(
        location,
        site,
        tuple(header.get(name, f"{name},0") for name in _KEPT_HEADERS),
        days,
        records.reshape(len(days), 24, per_hour, -1),
        tuple(cell.strip('" ') for cell in holidays.split(",")[1:]),
    )


def format_epw(epw: Epw, days: list[date], hours: Floats, leap_year: bool) -> str:
    """The text of an hourly, plain ASCII file with `epw`'s header and `hours[i]` on `days[i]`."""
    first, last = days[0], days[-1]
    weekday = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
    lines = [
        ",".join(["LOCATION", *(s.replace(",", " ") for s in epw.location), *map(str, epw.site)]),
        *epw.headers,
        f"HOLIDAYS/DAYLIGHT SAVINGS,{'Yes' if leap_year else 'No'},0,0,0",
        "COMMENTS 1,Written by building-cosim",
        "COMMENTS 2,",
        f"DATA PERIODS,1,1,Data,{weekday.split()[first.weekday()]},"
        f"{first.month}/{first.day},{last.month}/{last.day}",
    ]
    header = unicodedata.normalize("NFKD", "\n".join(lines) + "\n")
    values = np.where(np.isnan(hours), MISSING, hours)[..., DRY_BULB:].tobytes()
    return header.encode("ascii", errors="ignore").decode() + _rows(tuple(days), values)


@functools.lru_cache(2)
def _rows(days: tuple[date, ...], values: bytes) -> str:
    """The records' lines. Each start of an engine needs the same ones, so the last are kept."""
    fields = ["%.10g"] * len(MISSING)
    fields[_WEATHER_CODES] = "%09d"
    template = ",".join(fields[DRY_BULB:]) + "\n"
    return "".join(
        f"{day.year},{day.month},{day.day},{hour},60,?," + template % (*record,)
        for day, records in zip(days, np.frombuffer(values).reshape(len(days), 24, -1), strict=True)
        for hour, record in enumerate(records.tolist(), 1)
    )


def _location(
    path: Path, number: int, line: str, notes: list[str]
) -> tuple[tuple[str, ...], tuple[float, ...]]:
    cells = [cell.strip() for cell in next(csv.reader([line.rstrip(", ")[:10_000]]))]
    # A comma in the city's name makes extra cells at the front, and some publishers add their own
    # at the end. Of the runs of four numbers, the site is the one whose clock fits its longitude.
    sites = {at: site for at in range(6, len(cells) - 3) if (site := _site(cells[at : at + 4]))}
    if not sites:
        raise InputError(
            f"{path}, line {number}: expected LOCATION, city, state, country, source, station, "
            "latitude, longitude, hours from UTC and elevation, with commas between them and "
            f"decimal points, but found {line[:120]!r}. Correct it or download the file again."
        )
    at = min(sites, key=lambda at: abs((sites[at][1] / 15 - sites[at][2] + 12) % 24 - 12))
    if extra := cells[at + 4 :]:
        notes.append(f"The LOCATION line's {', '.join(extra)!r} after the elevation is ignored.")
    return (", ".join(cells[1 : at - 4]), *cells[at - 4 : at]), sites[at]


def _site(cells: list[str]) -> tuple[float, ...] | None:
    try:
        latitude, longitude, offset, elevation = site = tuple(map(float, cells))
    except ValueError:
        return None
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180 and -500 <= elevation <= 9000
    return site if on_earth and -12 <= offset <= 14 else None


def _in_place(row: list[str]) -> bool:
    """Whether a long record has its pressure where it belongs, so that no comma split a field."""
    try:
        return float(row[_PRESSURE]) > 30_000 and float(row[_WIND_SPEED - 1]) <= 999
    except ValueError:
        return False


def _records(path: Path, numbers: Ints, lines: list[str], notes: list[str]) -> Floats:
    rows = [line.replace('"', "").split(",") for line in lines]
    width, extended = Counter(map(len, rows)).most_common(1)[0][0], False
    for number, row in zip(numbers, rows, strict=True):
        extra = any(cell.strip() for cell in row[len(MISSING) :])
        extended |= extra
        if len(row) <= _WIND_SPEED or (extra and not (len(row) == width and _in_place(row))):
            raise InputError(
                f"{path}, line {number}: the record has {len(row)} fields, not {len(MISSING)}. "
                "The file is cut short or damaged; download it again."
            )
        row[_SOURCE_FLAGS] = "0"
        del row[len(MISSING) :]
        row += ["nan"] * (len(MISSING) - len(row))
    # A year has 300,000 cells, but only a few thousand different ones.
    if blanks := {cell for cell in set().union(*rows) if is_missing(cell.strip())} - {"nan"}:
        rows = [["nan" if cell in blanks else cell for cell in row] for row in rows]
    if extended:
        notes.append(f"The records have {width} fields. Those past {len(MISSING)} are ignored.")
    try:
        records = np.array(rows, dtype=float)
    except ValueError:
        records = (
            pd.DataFrame(rows).apply(pd.to_numeric, errors="coerce").to_numpy(float, copy=True)
        )
        bad = np.isnan(records) & (np.char.lower(np.array(rows)) != "nan")
        if bad[:, : _WIND_SPEED + 1].any():
            at, field = np.argwhere(bad[:, : _WIND_SPEED + 1])[0]
            raise InputError(
                f"{path}, line {numbers[at]}, field {field + 1}: {rows[at][field]!r} is not a "
                "number. Correct it or download the file again."
            ) from None
    records[(records >= MISSING) | np.isinf(records)] = np.nan
    return records


def _records_per_hour(path: Path, numbers: Ints, records: Floats) -> int:
    """Counted from the records, which must run through whole days in order."""
    per_hour = max(int(np.argmax(records[:, 3] != records[0, 3])), 1)
    index = np.arange(len(records))
    hours = index // per_hour % 24 + 1
    dates = records[index - index % (24 * per_hour), 1:3]
    wrong = (records[:, 3] != hours) | (records[:, 1:3] != dates).any(axis=1)
    wrong |= np.isnan(records[:, 0])
    if wrong.any():
        at = int(np.argmax(wrong))
        raise InputError(
            f"{path}, line {numbers[at]}: expected hour {hours[at]} of month {dates[at, 0]:g}, "
            f"day {dates[at, 1]:g}, but found hour {records[at, 3]:g} of month "
            f"{records[at, 1]:g}, day {records[at, 2]:g}. A record is missing or repeated: "
            "every day needs the hours 1 to 24, in standard time."
        )
    if len(records) % (24 * per_hour):
        raise InputError(
            f"{path}, line {numbers[-1]}: the file ends within a day, at hour {hours[-1]} of month "
            f"{dates[-1, 0]:g}, day {dates[-1, 1]:g}. It is cut short; download it again."
        )
    return per_hour


def _check_days(path: Path, numbers: Ints, days: Ints, data_periods: str) -> None:
    """Days must follow one another, and reach the last day that the header promises."""
    allowed: list[tuple[int, int]] = []
    for number, (_, month, day) in zip(numbers, days.tolist(), strict=True):
        length = calendar.monthrange(2000, month)[1] if 1 <= month <= 12 else 0
        if not 1 <= day <= length or (allowed and (month, day) not in allowed):
            raise InputError(
                f"{path}, line {number}: month {month}, day {day} is not the next day. "
                "Days are missing or out of order; a weather file must have no break."
            )
        allowed = [(month, day + 1) if day < length else (month % 12 + 1, 1)]
        if (month, day) == (2, 28):
            allowed.append((3, 1))
    promised = data_periods.split(",")[-1].replace(" ", "").strip('"').split("/")
    if len(promised) == 2 and all(part.isdecimal() for part in promised):
        month, day = map(int, promised)
        if not (days[:, 1:] == (month, day)).all(axis=1).any():
            raise InputError(
                f"{path}, line {numbers[-1]}: the records end on month {days[-1, 1]}, day "
                f"{days[-1, 2]}, but the DATA PERIODS line promises month {month}, day {day}. "
                "The file is cut short: download it again, or correct that line."
            )
