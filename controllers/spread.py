"""How far forecast errors can move each zone's temperature (Langner eq. 39–47)."""

import numpy as np

from buildings.arrays import Floats
from buildings.forecast import ErrorSpread, Forecast
from models.zones import GAINS, OUTDOOR, SUN, ZoneModel, disturbances_of

_COLUMNS = {"temperature": slice(OUTDOOR, OUTDOOR + 1), "sun": SUN, "gains": GAINS}
_KEPT_VARIANCE = 0.995


def error_modes(spread: ErrorSpread) -> Floats:
    """A factor F of the covariance, (steps, modes): F·Fᵀ ≈ covariance, exactly on its diagonal.

    Errors that persist for hours have few modes, so few need to be simulated.
    """
    unit = ErrorSpread(np.ones_like(spread.sd), spread.correlation)
    variances, shapes = np.linalg.eigh(unit.covariance())
    kept = np.cumsum(variances) > (1 - _KEPT_VARIANCE) * variances.sum()
    modes = shapes[:, kept] * np.sqrt(variances[kept])
    return modes * (spread.sd / np.linalg.norm(modes, axis=1))[:, None]


def temperature_variance(model: ZoneModel, forecast: Forecast) -> Floats:
    """C·F·W·Fᵀ·Cᵀ of eq. 41, (steps, zones), with W correlated in time."""
    modes = {name: error_modes(spread) for name, spread in forecast.uncertainty.items()}
    return (_response(model, forecast, modes) ** 2).sum(axis=2)


def worst_shift_k(model: ZoneModel, forecast: Forecast, sigmas: float) -> Floats:
    """The largest shift that errors within ±`sigmas` can cause, (steps, zones).

    No disturbance ever cools a zone by growing, so the worst case is the corner of the box where
    all errors have one sign.
    """
    corners = {name: sigmas * spread.sd[:, None] for name, spread in forecast.uncertainty.items()}
    return abs(_response(model, forecast, corners)).sum(axis=2)


def tightened(bounds_c: tuple[Floats, Floats], margin_k: Floats) -> tuple[Floats, Floats]:
    """Both bounds moved inwards, but never past the middle tenth of the band."""
    lower_c, upper_c = bounds_c
    margin_k = np.minimum(margin_k, 0.45 * (upper_c - lower_c))
    return lower_c + margin_k, upper_c - margin_k


def _response(model: ZoneModel, forecast: Forecast, errors: dict[str, Floats]) -> Floats:
    """The temperatures' response to each column of each disturbance's errors, side by side."""
    scale = disturbances_of(forecast)
    scale[:, OUTDOOR] = 1
    changes = np.zeros((*scale.shape, sum(error.shape[1] for error in errors.values())))
    first = 0
    for name, error in errors.items():
        columns, last = _COLUMNS[name], first + error.shape[1]
        changes[:, columns, first:last] = scale[:, columns, None] * error[:, None, :]
        first = last
    return model.response(changes) if first else np.zeros((len(forecast), model.zones, 1))
