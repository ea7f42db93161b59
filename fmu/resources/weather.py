"""The weather that an FMU carries, as a `Weather` for controllers and identification."""

import dataclasses
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.data.text import decode
from buildings.errors import InputError, suggest
from buildings.weather import Weather, read_weather
from buildings.weather import epw as fields
from fmu.archive import Archive
from fmu.resources.boptest import ResourceColumn, read_resources
from fmu.resources.year import YEAR_DAYS, YEAR_S

_DAYS = pd.date_range("2001-01-01", periods=YEAR_DAYS)
_HOUR_ENDS_S: Floats = np.linspace(3600, YEAR_S, 24 * YEAR_DAYS)
_MOS_FIRST_FIELD = fields.DRY_BULB - 1  # a row is the time, then an EPW's fields from there
_SUN_SHIFT = re.compile(r"sunshine comes ([\d.]+ h \w+)")
_LOCATION = re.compile(rb"^#\s*(LOCATION,.*)", re.MULTILINE)


def weather_members(archive: Archive) -> list[str]:
    """The different weather files in the FMU. BOPTEST's CSV says which of them is in use."""
    if member := read_resources(archive).weather_member:
        return [member]
    by_content = {}
    for member in archive.resources(".mos", ".epw"):
        data = archive.read(member)
        if member.lower().endswith(".epw") or _LOCATION.search(data[:10_000]):
            by_content[data] = member
    return list(by_content.values())


def chosen_member(archive: Archive, named: str | None) -> str | None:
    """Return the weather file in `archive` that is in use: the one `named`, or the only one."""
    if named is None:
        members = weather_members(archive)
        if len(members) > 1:
            raise InputError(
                f"{archive.label}: carries several weather files: {', '.join(members)}. Name the"
                " one that it uses in fmu.weather_resource."
            )
        return members[0] if members else None
    known = archive.resources(".mos", ".epw") + weather_members(archive)
    if named and named not in known:
        raise InputError(
            f"{archive.label}: fmu.weather_resource: it has no weather file {named!r}."
            f" {suggest(named, known)}"
        )
    return named or None


def bundled_weather(archive: Archive, member: str, year: int, years: range) -> Weather:
    """The FMU's year of weather on each day of `years`, with its first on 1 January of `year`."""
    label = archive.place(member)
    if member.lower().endswith(".epw"):
        data = archive.read(member)
    elif member.lower().endswith(".mos"):
        data = _from_mos(archive.read(member), label)
    else:
        data = _from_csv(read_resources(archive).columns, label)
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        path = Path(folder) / "FMU weather.epw"
        path.write_bytes(data)
        try:
            weather = read_weather(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), label)) from None

    hours = np.full((YEAR_DAYS, *weather.hours.shape[1:]), np.nan)
    places = pd.Index(_DAYS.month * 100 + _DAYS.day).get_indexer(weather.epw.days @ (0, 100, 1))
    hours[places[places >= 0]] = weather.hours[places >= 0]
    days = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    hours = hours[(days - pd.Timestamp(year, 1, 1)).days % YEAR_DAYS]
    dates = np.column_stack([days.year, days.month, days.day]).astype(np.int64)
    return dataclasses.replace(
        weather,
        path=Path(label),
        notes=(f"The weather is the FMU's own, from {member}.", *map(_of_fmu, weather.notes)),
        epw=dataclasses.replace(weather.epw, days=dates, records=hours[:, :, None]),
        hours=hours,
    )


def _of_fmu(note: str) -> str:
    """The FMU lives by its file's clock too, so the advice to correct the file would mislead."""
    if shift := _SUN_SHIFT.search(note):
        return (
            f"The FMU's weather file has its sunshine {shift[1]} than the sun at its site. The FMU"
            " runs on the file as it stands, and controllers are told the same."
        )
    return note


def mos_columns(data: bytes, label: str) -> dict[int, ResourceColumn]:
    """Return the columns of a Modelica weather table, by their places in an EPW's record.

    Values are in an EPW's units, and NaN where they are missing. Modelica's ReaderTMY3 reads its
    table as EnergyPlus reads an EPW: a row's radiation is that of the hour before it.
    """
    rows, needed = [], fields.DIFFUSE - _MOS_FIRST_FIELD + 1
    for number, line in enumerate(decode(data, Path(label), None, []).split("\n"), 1):
        cells = line.partition("#")[0].replace(",", " ").split()
        if cells and cells[0] not in ("double", "float"):
            try:
                rows.append(
                    [float(cell) for cell in cells[: len(fields.MISSING) - _MOS_FIRST_FIELD]]
                )
            except ValueError:
                rows.append([])
            if len(rows[-1]) < needed:
                raise InputError(
                    f"{label}, line {number}: expected a time and the numbers of a weather record."
                    " Correct it and pack the FMU again."
                )
    table = np.array([*zip(*rows, strict=False)])
    if len(rows) < 2 or (np.diff(table[0]) <= 0).any():
        raise InputError(f"{label}: needs rows in rising order of time. Export the FMU again.")
    return {
        field: ResourceColumn(label, table[0], np.where(v >= fields.MISSING[field], np.nan, v))
        for field, v in enumerate(table[1:], fields.DRY_BULB)
    }


def _from_mos(data: bytes, label: str) -> bytes:
    location = _LOCATION.search(data)
    if not location:
        raise InputError(f"{label}: has no #LOCATION line, so it is not a weather file.")
    columns = mos_columns(data, label)
    hourly = {f: _at(_HOUR_ENDS_S, each) for f, each in columns.items() if f <= fields.DIFFUSE}
    return _epw(location[1].decode("latin-1").strip(), hourly)


def _from_csv(columns: dict[str, ResourceColumn], label: str) -> bytes:
    """BOPTEST's columns are values at an instant, in K, W/m² and radians."""
    lacking = [name for name in ("lat", "lon") if name not in columns]
    lacking += ["HGloHor"] * ("HGloHor" not in columns and "HDirNor" not in columns)
    lacking += ["relHum"] * ("relHum" not in columns and "TDewPoi" not in columns)
    if lacking:
        raise InputError(
            f"{label}: has no column {', '.join(lacking)}. Name another of the FMU's weather files"
            ' in fmu.weather_resource, or set that to "" and give the same weather as an EPW.'
        )
    layout = (
        ("TDryBul", fields.DRY_BULB, 1, -273.15, 0),
        ("TDewPoi", fields.DEW_POINT, 1, -273.15, 0),
        ("relHum", fields.HUMIDITY, 100, 0, 0),
        ("HGloHor", fields.GLOBAL, 1, 0, 1800),
        ("HDirNor", fields.DIRECT, 1, 0, 1800),
        ("HDifHor", fields.DIFFUSE, 1, 0, 1800),
    )
    hourly = {
        field: factor * _at(_HOUR_ENDS_S - before_s, columns[name]) + offset
        for name, field, factor, offset, before_s in layout
        if name in columns
    }
    latitude, longitude = (float(np.degrees(columns[name].values[0])) for name in ("lat", "lon"))
    offset_h = float(round(longitude / 15))
    if solar := columns.get("solTim"):  # it leads the clock by the site's place in its time zone
        lead_h = np.median(solar.values - solar.time_s) / 3600
        offset_h = round(2 * (longitude / 15 - lead_h)) / 2
    return _epw(f"LOCATION,-,-,-,-,-,{latitude},{longitude},{offset_h},0", hourly)


def _at(time_s: Floats, column: ResourceColumn) -> Floats:
    """On straight lines. A whole year wraps round; a shorter table has nothing outside it."""
    own_s = column.time_s
    if own_s[-1] - own_s[0] >= YEAR_S - 2 * 3600:
        once = own_s < own_s[0] + YEAR_S
        return np.interp(time_s, own_s[once], column.values[once], period=YEAR_S)
    return np.interp(time_s, own_s, column.values, left=np.nan, right=np.nan)


def _epw(location: str, hourly: dict[int, Floats]) -> bytes:
    records = np.full((len(_HOUR_ENDS_S), len(fields.MISSING)), np.nan)
    for field, values in hourly.items():
        records[:, field] = values
    blank = fields.Epw((), (), (), np.empty(0, np.int64), records)
    text = fields.format_epw(blank, list(_DAYS.date), records.reshape(YEAR_DAYS, 24, -1), False)
    return "\n".join([location, text.partition("\n")[2]]).encode()
