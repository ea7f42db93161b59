"""How far forecast errors can move each zone's temperature (Langner eq. 39–47)."""

import functools

import numpy as np
import scipy

from buildings.arrays import Floats
from buildings.forecast import ErrorSpread, Forecast
from models.forecasting.disturbances import ADDED, MIN_SHARE
from models.zone_model import GAINS, OUTDOOR, SUN, ZoneModel, disturbances_of

_COLUMNS = {
    "temperature": slice(OUTDOOR, OUTDOOR + 1),
    "sun": SUN,
    "gains": GAINS,
    "irradiance": SUN,
}
_PER_UNIT = {"temperature": 1.0, "irradiance": 1e-3}  # of an added error, in a disturbance row
_KEPT_VARIANCE = 0.995


def error_modes(spread: ErrorSpread) -> Floats:
    """A factor F of the covariance, (steps, modes): F·Fᵀ ≈ covariance, exactly on its diagonal.

    Errors that persist for hours have few modes, so few need to be simulated.
    """
    return _unit_modes(spread.correlation[: len(spread.sd)].tobytes()) * spread.sd[:, None]


@functools.lru_cache(maxsize=8)
def _unit_modes(correlation: bytes) -> Floats:
    variances, shapes = np.linalg.eigh(scipy.linalg.toeplitz(np.frombuffer(correlation)))
    # Independent errors have equal modes, each of one step, and none can be spared.
    kept = np.cumsum(variances) > (1 - _KEPT_VARIANCE) * variances.sum()
    kept |= variances > 0.5
    modes = shapes[:, kept] * np.sqrt(variances[kept])
    return modes / np.linalg.norm(modes, axis=1, keepdims=True)


def temperature_variance(
    model: ZoneModel, forecast: Forecast, sigmas: float = 0.0, heat_kw_per_k: Floats | float = 0.0
) -> Floats:
    """Return the variance of the zones' temperatures in K², as (cold and warm side, steps, zones).

    It is C·F·W·Fᵀ·Cᵀ of eq. 41, with W correlated in time.

    A forecast that is a share e too low means an outcome that is e / (1 - e) higher. So on the warm
    side each share is stretched to be right at `sigmas` standard deviations.

    `heat_kw_per_k`, (steps, zones), is the heat that a kelvin's error adds through the COP. That is
    v of eq. 35, which here moves with the outdoor temperature's error.
    """
    cold, warm = {}, {}
    for name, spread in forecast.uncertainty.items():
        cold[name] = error_modes(spread)
        warm[name] = cold[name] * _stretch(name, -sigmas * spread.sd)[:, None]
    responses = _responses(model, forecast, heat_kw_per_k, cold, warm)
    return np.square(responses, out=responses).sum(axis=-1)


def worst_shift_k(
    model: ZoneModel, forecast: Forecast, sigmas: float, heat_kw_per_k: Floats | float = 0.0
) -> Floats:
    """The most that errors within ±`sigmas` can cool and warm each zone: (2, steps, zones).

    No disturbance ever cools a zone by growing, so the worst cases are the two corners of the box
    where all errors have one sign.
    """
    cold, warm = (
        {
            name: (sigmas * spread.sd * _stretch(name, side * sigmas * spread.sd))[:, None]
            for name, spread in forecast.uncertainty.items()
        }
        for side in (1, -1)
    )
    return abs(_responses(model, forecast, heat_kw_per_k, cold, warm)).sum(axis=-1)


def _stretch(name: str, error: Floats) -> Floats:
    """The outcome as a multiple of a forecast that has this error."""
    return np.ones_like(error) if name in ADDED else 1 / np.maximum(1 + error, MIN_SHARE)


def tightened(bounds_c: tuple[Floats, Floats], margins_k: Floats) -> tuple[Floats, Floats]:
    """Move each bound inwards by its margin, but never into the middle tenth of the band.

    `bounds_c` and `margins_k` each hold the lower side and then the upper, as (steps, zones).
    """
    lower_c, upper_c = bounds_c
    above_k, below_k = np.minimum(margins_k, 0.45 * (upper_c - lower_c))
    return lower_c + above_k, upper_c - below_k


def _responses(
    model: ZoneModel, forecast: Forecast, heat_kw_per_k: Floats | float, *sides: dict[str, Floats]
) -> Floats:
    """The temperatures' response to each column of errors: (sides, steps, zones, columns)."""
    scale = disturbances_of(forecast)
    errors = [pair for side in sides for pair in side.items()]
    if not errors:
        return np.zeros((len(sides), len(forecast), model.zones, 1))
    changes = np.zeros((*scale.shape, sum(error.shape[1] for _, error in errors)))
    first = 0
    for name, error in errors:
        columns, last = _COLUMNS[name], first + error.shape[1]
        per_unit = _PER_UNIT.get(name, scale[:, columns, None])
        changes[:, columns, first:last] = per_unit * error[:, None, :]
        first = last
    by_zone = np.broadcast_to(heat_kw_per_k, (len(forecast), model.zones))
    heat_kw = by_zone[:, :, None] * changes[:, OUTDOOR, None, :]
    response = model.response(changes, heat_kw)
    return np.moveaxis(response.reshape(*response.shape[:2], len(sides), -1), 2, 0)
