"""The forecast points of a case, under BOPTEST's names and in its units."""

from collections.abc import Mapping

import numpy as np
from pvlib import solarposition

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.forecast import Forecast
from cosim.server.limits import DAY_S
from cosim.server.points import KELVIN, zone_labels
from cosim.server.weather_points import weather_columns
from fmu.kind import PRICE_COLUMNS
from fmu.resources.boptest import ResourceColumn, read_all_columns
from fmu.resources.year import YEAR_S
from fmu.setup import Setup

_WEATHER = {
    "TDryBul": ("K", "Dry-bulb temperature"),
    "TDewPoi": ("K", "Dew point"),
    "TWetBul": ("K", "Wet-bulb temperature"),
    "TBlaSky": ("K", "Black-body temperature of the sky"),
    "relHum": ("1", "Relative humidity"),
    "pAtm": ("Pa", "Air pressure"),
    "HGloHor": ("W/m2", "Global horizontal irradiance"),
    "HDirNor": ("W/m2", "Direct normal irradiance"),
    "HDifHor": ("W/m2", "Diffuse horizontal irradiance"),
    "HHorIR": ("W/m2", "Infrared irradiance on a level surface"),
    "winSpe": ("m/s", "Wind speed"),
    "winDir": ("rad", "Wind direction"),
    "nTot": ("1", "Total sky cover"),
    "nOpa": ("1", "Opaque sky cover"),
    "ceiHei": ("m", "Height of the cloud ceiling"),
}
_SITE = {
    "lat": ("rad", "Latitude"),
    "lon": ("rad", "Longitude"),
    "cloTim": ("s", "Standard time"),
    "solTim": ("s", "Solar time"),
    "solHouAng": ("rad", "The sun's hour angle"),
    "solDec": ("rad", "The sun's declination"),
    "solZen": ("rad", "The sun's zenith angle"),
    "solAlt": ("rad", "The sun's altitude"),
}
#: By the start of a point's name.
_SCHEDULED = {
    "Price": ("($/Euro)/kWh", "Price of a kWh"),
    "Emissions": ("kgCO2/kWh", "Emissions for a kWh"),
    "LowerSetp": ("K", "Lower comfort bound"),
    "UpperSetp": ("K", "Upper comfort bound"),
    "UpperCO2": ("ppm", "Upper bound of the CO2 concentration"),
    "Occupancy": ("number of people", "Occupants"),
    "InternalGains": ("W", "Internal gains"),
    "BaseLoadPower": ("W", "Load on the meter that no controller can move"),
}
#: A field of `Forecast` for a point, with its column and the factor and the offset to SI.
_Field = tuple[str, int | None, float, float]


class ForecastPoints:
    """The points of the case of `boundary`. `setup` is given for a BOPTEST FMU.

    What such an FMU carries is known for any time of year. The rest comes from the case's forecast.
    """

    def __init__(self, boundary: BoundaryConditions, setup: Setup | None) -> None:
        case, weather = boundary.case, boundary.inputs.weather
        self._site = weather.latitude, weather.longitude, weather.utc_offset_h
        self.columns = _carried(boundary, setup) if setup else {}
        by_field: dict[str, _Field] = {}
        if "TDryBul" not in self.columns:
            by_field["TDryBul"] = "outdoor_c", None, 1, KELVIN
            by_field["TDewPoi"] = "dew_point_c", None, 1, KELVIN
            by_field["HGloHor"] = "sun_w_m2", 0, 1, 0
        if not self.columns.keys() & PRICE_COLUMNS.values():
            by_field |= dict.fromkeys(PRICE_COLUMNS.values(), ("price", None, 1, 0))
        for quantity, name, factor, offset in (
            ("LowerSetp", "lower_c", 1, KELVIN),
            ("UpperSetp", "upper_c", 1, KELVIN),
            ("InternalGainsCon", "gains_kw", 1e3, 0),
        ):
            if not any(each.startswith(quantity[:9]) for each in self.columns):
                for place, zone in enumerate(zone_labels(boundary.site)):
                    by_field[f"{quantity}[{zone}]"] = name, place, factor, offset
        self._constants: dict[str, float] = {}
        if not setup:
            by_field["BaseLoadPower"] = "base_load_kw", None, 1e3, 0
            by_field["PriceElectricPowerExport"] = "export_price", None, 1, 0
            self._constants["PriceGasPower"] = case.tariff.gas_price
            self._constants["EmissionsGasPower"] = case.tariff.gas_kg_per_kwh
        self.by_field = by_field
        names = (*self.columns, *by_field, *self._constants, *_SITE)
        self.about = {name: _about(name) for name in names}

    def known_at(self, name: str, time_s: Floats) -> Floats:
        """Return a point that is not in `by_field` at `time_s`, in seconds since 1 January."""
        if name in self._constants:
            return np.full(len(time_s), self._constants[name])
        if name not in self.columns:
            return _sun(time_s, *self._site)[name]
        column, of_year_s = self.columns[name], time_s % YEAR_S
        if name in _WEATHER or name in _SITE:
            return np.interp(of_year_s, column.time_s, column.values)
        return column.held(of_year_s)

    def told_by(self, name: str, forecast: Forecast, rows: np.ndarray) -> Floats:
        """Return a point of `by_field` in the `rows` of `forecast`."""
        field, column, factor, offset = self.by_field[name]
        values = getattr(forecast, field)
        return (
            np.asarray(values[rows] if column is None else values[rows, column]) * factor + offset
        )


def _about(name: str) -> Mapping[str, str | None]:
    started = (about for start, about in _SCHEDULED.items() if name.startswith(start))
    unit, text = _WEATHER.get(name) or _SITE.get(name) or next(started, (None, name))
    return {"Unit": unit, "Description": text}


def _carried(boundary: BoundaryConditions, setup: Setup) -> dict[str, ResourceColumn]:
    """The FMU's columns, but for those that the case replaces."""
    case, columns = boundary.case, read_all_columns(setup.description.archive)
    if "TDryBul" not in columns:
        columns |= weather_columns(setup, boundary.inputs.weather, case.start.year)
    replaced = [*_WEATHER] * (case.forecast.kind != "perfect")
    replaced += ["PriceElectricPower"] * bool(case.prices or case.tariff.prices_energy)
    replaced += ["LowerSetp", "UpperSetp"] * (not setup.table.own_bounds)
    return {name: each for name, each in columns.items() if not name.startswith(tuple(replaced))}


def _sun(time_s: Floats, latitude: float, longitude: float, offset_h: float) -> dict[str, Floats]:
    """By Spencer's series of 1971. The site is in degrees, and `offset_h` is its time zone."""
    day, lat = time_s / DAY_S + 1, np.radians(latitude)
    lead_s = 60 * solarposition.equation_of_time_spencer71(day) + 240 * longitude - 3600 * offset_h
    angle = 2 * np.pi * ((time_s + lead_s) / DAY_S - 0.5)
    declination = solarposition.declination_spencer71(day)
    zenith = solarposition.solar_zenith_analytical(lat, angle, declination)
    return {
        "lat": np.full(len(day), lat),
        "lon": np.full(len(day), np.radians(longitude)),
        "cloTim": time_s,
        "solTim": time_s + lead_s,
        "solHouAng": angle,
        "solDec": declination,
        "solZen": zenith,
        "solAlt": np.pi / 2 - zenith,
    }
