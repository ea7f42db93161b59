"""The sun's position as EnergyPlus has it, and sunshine on a tilted plane."""

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints

HORIZON_DEG = float(np.degrees(np.arccos(1e-5)))
"""At a greater zenith angle the engine sets all sunshine to zero, twilight included."""

# The engine's Fourier series in x = 2π · day / 366: the terms 1, sin x, cos x, ... sin 4x, cos 4x.
# fmt: off
_SINE_OF_DECLINATION = (0.00561800, 0.0657911, -0.392779, 0.00064440, -0.00618495,
                        -0.00010101, -0.00007951, -0.00011691, 0.00002096)
_EQUATION_OF_TIME_H = (0.00021971, -0.122649, 0.00762856, -0.156308, -0.0530028,
                       -0.00388702, -0.00123978, -0.00270502, -0.00167992)
# fmt: on


def sun_position(
    day_of_year: Ints, hour: Floats, latitude: float, longitude: float, utc_offset_h: float
) -> tuple[Floats, Floats]:
    """Zenith angle, and azimuth clockwise from north, in degrees, at `hour` of standard time.

    pvlib's position is nearer the truth, but the engine holds the declination for a day and
    knows no refraction, and its sunrise decides in which step the sunshine starts.
    """
    x = 2 * np.pi / 366 * np.arange(367)
    terms = np.array([np.ones_like(x)] + [f(k * x) for k in (1, 2, 3, 4) for f in (np.sin, np.cos)])
    declination = np.arcsin(np.dot(_SINE_OF_DECLINATION, terms))[day_of_year]
    solar_hour = hour + np.dot(_EQUATION_OF_TIME_H, terms)[day_of_year]
    angle = np.radians(15 * (solar_hour - 12 - utc_offset_h) + longitude)
    sin_lat, cos_lat = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    up = sin_lat * np.sin(declination) + cos_lat * np.cos(declination) * np.cos(angle)
    north = cos_lat * np.sin(declination) - sin_lat * np.cos(declination) * np.cos(angle)
    east = -np.cos(declination) * np.sin(angle)
    return np.degrees(np.arccos(np.clip(up, -1, 1))), np.degrees(np.arctan2(east, north)) % 360


def plane_irradiance(
    sample: pd.DataFrame, tilt_deg: float, azimuth_deg: float, albedo: float = 0.2
) -> Floats:
    """Sunshine on an unshaded plane in W/m², for each row of `Weather.sample`.

    The azimuth runs clockwise from north (180 is south). The sky is that of Perez et al. (1990),
    Solar Energy 44(5), which the engine also uses; 0.2 is the engine's default ground reflectance.
    """
    from pvlib import atmosphere, irradiance

    zenith, azimuth, dni, ghi, dhi = (
        sample[name].to_numpy(float)
        for name in ("solar_zenith", "solar_azimuth", "dni", "ghi", "dhi")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = irradiance.get_total_irradiance(
            tilt_deg,
            azimuth_deg,
            zenith,
            azimuth,
            dni,
            ghi,
            dhi,
            dni_extra=1353.0,  # the engine's constant for the sky's brightness
            airmass=atmosphere.get_relative_airmass(zenith),
            albedo=albedo,
            model="perez",
        )
    # The sky model is 0/0 without diffuse light, which must not take the beam with it.
    total = sum(
        np.nan_to_num(parts[f"poa_{p}"]) for p in ("direct", "sky_diffuse", "ground_diffuse")
    )
    return np.asarray(total, dtype=float)
