"""BOPTEST's weather points for an FMU that lacks its weather.csv."""

import datetime as dt

import numpy as np

from buildings.arrays import Floats
from buildings.weather import Weather
from buildings.weather import epw as fields
from cosim.server.points import KELVIN
from fmu.resources.boptest import ResourceColumn
from fmu.resources.weather import chosen_member, mos_columns
from fmu.resources.year import YEAR_DAYS
from fmu.setup import Setup

PRESSURE_PA = 101325.0  #: Modelica's weather reader takes this, and not the file's.
#: A point's place in an EPW's record, with the factor and the offset to SI.
_FIELDS = {
    "TDryBul": (fields.DRY_BULB, 1, KELVIN),
    "TDewPoi": (fields.DEW_POINT, 1, KELVIN),
    "relHum": (fields.HUMIDITY, 0.01, 0),
    "HHorIR": (12, 1, 0),
    "HGloHor": (fields.GLOBAL, 1, 0),
    "HDirNor": (fields.DIRECT, 1, 0),
    "HDifHor": (fields.DIFFUSE, 1, 0),
    "winDir": (20, np.pi / 180, 0),
    "winSpe": (21, 1, 0),
    "nTot": (22, 0.1, 0),
    "nOpa": (23, 0.1, 0),
    "ceiHei": (25, 1, 0),
}
_SUNSHINE = ("HGloHor", "HDirNor", "HDifHor")


def weather_columns(setup: Setup, weather: Weather, year: int) -> dict[str, ResourceColumn]:
    """Return each point that the FMU's Modelica table, or else `weather`, has for all of `year`.

    States stand at the end of their hour, and sunshine in its middle.
    """
    archive, by_field = setup.description.archive, _of_year(weather, year)
    member = chosen_member(archive, setup.table.weather_resource)
    if member and member.lower().endswith(".mos"):
        own = mos_columns(archive.read(member), archive.place(member))
        by_field |= {field: each for field, each in own.items() if np.isfinite(each.values).all()}
    columns = {
        name: ResourceColumn(
            name, each.time_s - 1800 * (name in _SUNSHINE), each.values * factor + offset
        )
        for name, (field, factor, offset) in _FIELDS.items()
        if (each := by_field.get(field))
    }
    if dry := columns.get("TDryBul"):
        at = {name: np.interp(dry.time_s, c.time_s, c.values) for name, c in columns.items()}
        derived = {"pAtm": np.full(len(dry.time_s), PRESSURE_PA)}
        if "relHum" in at:
            derived["TWetBul"] = wet_bulb_k(dry.values, at["relHum"])
        if {"TDewPoi", "nOpa"} <= at.keys():
            derived["TBlaSky"] = sky_k(dry.values, at["TDewPoi"], at["nOpa"])
        columns |= {name: ResourceColumn(name, dry.time_s, v) for name, v in derived.items()}
    return columns


def wet_bulb_k(dry_k: Floats, humidity: Floats) -> Floats:
    """Return the wet-bulb temperature in K at a relative `humidity` from 0 to 1.

    It solves the psychrometer's equation by Newton's method, with Magnus's vapour pressure.
    """

    def saturation_pa(celsius: Floats) -> Floats:
        return 611.2 * np.exp(17.62 * celsius / (243.12 + celsius))

    wet_c = dry_c = dry_k - KELVIN
    vapour_pa, pa_per_k = humidity * saturation_pa(dry_c), 6.6e-4 * PRESSURE_PA
    for _ in range(6):
        slope = saturation_pa(wet_c) * 17.62 * 243.12 / (243.12 + wet_c) ** 2 + pa_per_k
        wet_c = wet_c - (saturation_pa(wet_c) - pa_per_k * (dry_c - wet_c) - vapour_pa) / slope
    return wet_c + KELVIN


def sky_k(dry_k: Floats, dew_point_k: Floats, opaque: Floats) -> Floats:
    """Return the sky's black-body temperature in K, after Clark and Allen and after Walton.

    `opaque` is the share of the sky that opaque clouds cover.
    """
    clear = 0.787 + 0.764 * np.log(np.minimum(dew_point_k, dry_k) / KELVIN)
    return dry_k * (clear * np.polyval([0.00028, -0.0035, 0.0224, 1], 10 * opaque)) ** 0.25


def _of_year(weather: Weather, year: int) -> dict[int, ResourceColumn]:
    dates = [dt.date(year, 1, 1) + dt.timedelta(days=day) for day in range(YEAR_DAYS)]
    rows = {tuple(date): row for row, date in enumerate(weather.epw.days.tolist())}
    places = [rows.get((date.year, date.month, date.day), -1) for date in dates]
    if min(places) < 0:
        return {}
    hours = np.pad(weather.hours[places].reshape(24 * YEAR_DAYS, -1), [(1, 1), (0, 0)], "wrap")
    time_s: Floats = 3600 * np.arange(len(hours), dtype=float)
    return {
        field: ResourceColumn("weather", time_s, values)
        for field, values in enumerate(hours.T)
        if np.isfinite(values).all()
    }
