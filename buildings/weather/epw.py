"""The EPW format: text to numbers and back.

pvlib's reader is not used: it knows neither sub-hourly records nor missing-value markers, and
cannot say on which line a file goes wrong.
"""

import calendar
import csv
import unicodedata
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.data.text import decode, read_bytes
from buildings.errors import InputError

# Positions in a record.
DRY_BULB, DEW_POINT, HUMIDITY, GLOBAL, DIRECT, DIFFUSE = 6, 7, 8, 13, 14, 15
RADIATION = slice(10, 20)
_SOURCE_FLAGS, _WIND_SPEED, _WEATHER_CODES = 5, 21, 27

# fmt: off
MISSING = np.array([
    *[np.inf] * 6, 99.9, 99.9, 999, 999999, *[9999] * 6, *[999999] * 3, 9999, 999, 999, 99, 99,
    9999, 99999, 9, 999999999, 999, 0.999, 999, 99, 999, 999, 99,
])
"""For each field, the value from which on it means "no data"."""
# fmt: on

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


def parse_epw(path: Path, notes: list[str]) -> Epw:
    """Read and check a file. Assumptions are added to `notes`."""
    text = decode(read_bytes(path), path, None, notes)
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    if not lines or not lines[0][1].strip('"').upper().startswith("LOCATION"):
        raise InputError(
            f"{path}: this is not an EPW weather file, whose first line starts with LOCATION. "
            "climate.onebuilding.org has EPW files for most places."
        )
    first = next((i for i, (_, s) in enumerate(lines) if s.lstrip('"')[:1].isdigit()), len(lines))
    location, site = _location(path, *lines[0])
    if first == len(lines):
        raise InputError(f"{path}: the file has a header but no records. Download it again.")
    header = {s.split(",")[0].strip('" ').upper(): s.rstrip(", ") for _, s in lines[:first]}
    numbers = np.array([n for n, _ in lines[first:]])
    records = _records(path, numbers, [s for _, s in lines[first:]])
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
    fields = ["%.10g"] * len(MISSING)
    fields[_WEATHER_CODES] = "%09d"
    template = ",".join(fields[DRY_BULB:])
    for day, records in zip(days, np.where(np.isnan(hours), MISSING, hours), strict=True):
        for hour, record in enumerate(records[:, DRY_BULB:].tolist(), 1):
            lines.append(f"{day.year},{day.month},{day.day},{hour},60,?," + template % (*record,))
    text = unicodedata.normalize("NFKD", "\n".join(lines) + "\n")
    return text.encode("ascii", errors="ignore").decode()


def _location(path: Path, number: int, line: str) -> tuple[tuple[str, ...], tuple[float, ...]]:
    cells = [cell.strip() for cell in next(csv.reader([line.rstrip(", ")[:10_000]]))]
    try:
        latitude, longitude, offset, elevation = (float(cell) for cell in cells[-4:])
    except ValueError:
        latitude = longitude = offset = elevation = np.nan
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180 and -500 <= elevation <= 9000
    if len(cells) < 10 or not on_earth or not -12 <= offset <= 14:
        raise InputError(
            f"{path}, line {number}: expected LOCATION, city, state, country, source, station, "
            "latitude, longitude, hours from UTC and elevation, with commas between them and "
            f"decimal points, but found {line[:120]!r}. Correct it or download the file again."
        )
    # A comma in the city's name makes extra cells at the front.
    return (", ".join(cells[1:-8]), *cells[-8:-4]), (latitude, longitude, offset, elevation)


def _records(path: Path, numbers: Ints, lines: list[str]) -> Floats:
    rows = [line.replace('"', "").split(",") for line in lines]
    for number, row in zip(numbers, rows, strict=True):
        if len(row) <= _WIND_SPEED or any(cell.strip() for cell in row[len(MISSING) :]):
            raise InputError(
                f"{path}, line {number}: the record has {len(row)} fields, not {len(MISSING)}. "
                "The file is cut short or damaged; download it again."
            )
        row[_SOURCE_FLAGS] = "0"
        row[:] = [cell.strip() or "nan" for cell in row[: len(MISSING)]]
        row += ["nan"] * (len(MISSING) - len(row))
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
