"""From a file's records to hourly values that the engine takes as they are."""

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.data.series import runs
from buildings.weather.epw import (
    DEW_POINT,
    DIFFUSE,
    DIRECT,
    DRY_BULB,
    GLOBAL,
    HUMIDITY,
    RADIATION,
    Epw,
)
from buildings.weather.sun import sun_position

LONGEST_FILLED_GAP_H = 3
NEEDED = {
    DRY_BULB: "dry-bulb temperature",
    DEW_POINT: "dew point",
    HUMIDITY: "relative humidity",
    DIRECT: "direct radiation",
    DIFFUSE: "diffuse radiation",
}
"""A day on which one of these is still missing after cleaning cannot be simulated."""

_NOTED_SUN_SHIFT_H = 0.5


def clean_hours(epw: Epw, notes: list[str]) -> Floats:
    """Values by day, hour and field, with short gaps filled. Changes are added to `notes`."""
    hours = _hourly(epw.records, notes).reshape(-1, epw.records.shape[-1])
    day_of_year = np.repeat(_day_of_year(epw.days), 24)
    middle = np.tile(np.linspace(0.5, 23.5, 24), len(epw.days))
    zenith, _ = sun_position(day_of_year, middle, *epw.site[:3])

    for field, low, high in ((DRY_BULB, -90, 70), (DEW_POINT, -90, 70), (HUMIDITY, 0, 110)):
        hours[(hours[:, field] < low) | (hours[:, field] > high), field] = np.nan
    sunshine = hours[:, GLOBAL : DIFFUSE + 1]
    sunshine[sunshine <= -99] = np.nan  # a logger's marker; smaller negatives are sensor offsets
    sunshine[(sunshine <= 0) | (np.isnan(sunshine) & (zenith > 95)[:, None])] = 0.0
    _split_global(hours, zenith, day_of_year, notes)
    _complete_humidity(hours, notes)
    for field, name in NEEDED.items():
        _fill_short_gaps(hours[:, field], name, notes)
    # Sensors overshoot in fog, and air cannot be more than saturated.
    hours[:, HUMIDITY] = np.minimum(hours[:, HUMIDITY], 100)
    hours[:, DEW_POINT] = np.minimum(hours[:, DEW_POINT], hours[:, DRY_BULB])
    _note_sun_shift(hours, zenith, middle, notes)
    # Rounded so that the written file holds the very same numbers.
    return hours.round(4).reshape(len(epw.days), 24, -1)


def _hourly(records: Floats, notes: list[str]) -> Floats:
    """The engine takes sub-hourly records only at a time step equal to theirs."""
    hours = records[:, :, -1].copy()
    if (per_hour := records.shape[2]) > 1:
        hours[..., RADIATION] = records[..., RADIATION].mean(axis=2)
        notes.append(
            f"The file has {per_hour} records an hour. Each hour takes their mean radiation "
            "and the other values of its last record."
        )
    return hours


def _day_of_year(days: Ints) -> Ints:
    return np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])[days[:, 1] - 1] + days[:, 2]


def _split_global(hours: Floats, zenith: Floats, day_of_year: Ints, notes: list[str]) -> None:
    """The engine ignores global radiation, so a file with nothing else would have no sun."""
    parts = hours[:, [DIRECT, DIFFUSE]]
    lacking = np.isnan(parts).any(axis=1) | (np.nansum(parts) == 0)
    lacking &= hours[:, GLOBAL] >= 0
    if (hours[lacking, GLOBAL] > 0).any():
        from pvlib.irradiance import erbs

        split = erbs(hours[lacking, GLOBAL], zenith[lacking], day_of_year[lacking])
        hours[lacking, DIRECT], hours[lacking, DIFFUSE] = split["dni"], split["dhi"]
        notes.append(
            f"Direct and diffuse radiation were estimated from the global (Erbs model) "
            f"for {lacking.sum()} h."
        )
    else:
        hours[lacking, DIRECT] = hours[lacking, DIFFUSE] = 0.0


def _complete_humidity(hours: Floats, notes: list[str]) -> None:
    """Dew point and relative humidity stand in for one another."""
    dry, dew, humidity = hours[:, DRY_BULB], hours[:, DEW_POINT], hours[:, HUMIDITY]
    no_dew = np.isnan(dew) & np.isfinite(dry + humidity)
    no_humidity = np.isnan(humidity) & np.isfinite(dry + dew)
    if count := int(no_dew.sum() + no_humidity.sum()):
        from pvlib.atmosphere import rh_from_tdew, tdew_from_rh

        dew[no_dew] = tdew_from_rh(dry[no_dew], np.maximum(humidity[no_dew], 1))
        humidity[no_humidity] = np.minimum(rh_from_tdew(dry[no_humidity], dew[no_humidity]), 100)
        notes.append(f"Dew point or relative humidity was computed from the other for {count} h.")


def _fill_short_gaps(values: Floats, name: str, notes: list[str]) -> None:
    missing = np.isnan(values)
    starts, ends = runs(missing)
    short = np.repeat(ends - starts <= LONGEST_FILLED_GAP_H, ends - starts)
    if short.any():
        fill = np.flatnonzero(missing)[short]
        values[fill] = np.interp(fill, np.flatnonzero(~missing), values[~missing])
        notes.append(f"{short.sum()} h of missing {name} filled by a straight line.")
    if not short.all():
        notes.append(
            f"{(~short).sum()} h of {name} missing in gaps of over {LONGEST_FILLED_GAP_H} h; "
            "those days cannot be simulated."
        )


def _note_sun_shift(hours: Floats, zenith: Floats, middle: Floats, notes: list[str]) -> None:
    """Compare the middle of the file's daylight with that of the sun at the header's site."""
    measured = pd.Series(hours[:, GLOBAL]).fillna(pd.Series(hours[:, DIFFUSE])).to_numpy()
    # The brightest value of each hour of the day in a month stands for a clear sky: sums
    # would read a climate of cloudy afternoons as a wrong clock.
    month_and_hour = [np.arange(len(hours)) // (24 * 31), middle]
    light = pd.DataFrame({"file": measured, "sun": np.maximum(np.cos(np.radians(zenith)), 0)})
    clear = light.groupby(month_and_hour).max().groupby(level=1).sum()
    if len(hours) < 24 * 14 or not (clear.sum() > 0).all():
        return
    phase = np.exp(2j * np.pi * clear.index.to_numpy() / 24) @ clear.to_numpy()
    shift_h = float(np.angle(phase[0] / phase[1])) * 24 / (2 * np.pi)
    if abs(shift_h) >= _NOTED_SUN_SHIFT_H:
        side = "later" if shift_h > 0 else "earlier"
        notes.append(
            f"The file's sunshine comes {abs(shift_h):.1f} h {side}"
            " than the sun at its header's longitude and time zone. It is used as it stands, so "
            "east and west faces get the wrong share; check the LOCATION line or use another file."
        )
