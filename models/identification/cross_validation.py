"""Choosing between model structures by how they predict steps that they were not fitted on."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from buildings.arrays import Floats, Ints
from models.data.measurements import Measurements
from models.identification.validation import predictions, rmse
from models.thermal.arx import HEAT_LAG_HOURS, LAG_HOURS, fit_arx
from models.thermal.daily_gains import fit_daily_gains
from models.zone_model import GAINS, ZoneModel

CHOICE_HOURS = 6
#: Of the data that a choice may see, the share that the candidates are fitted on.
CANDIDATE_SHARE = 0.7
#: A larger model must cut the error to this share of a smaller one's. Less is often chance.
CLEARLY_BETTER = 0.9
LAG_CHOICES = (0.5, 1.0, 2.0, 3.0, 4.5, 7.0, 10.0, 15.0, 24.0)
_STEPS_FOR_LAGS = 5000  # more only take longer


def mean_error_k(model: ZoneModel, data: Measurements, first: int) -> float:
    """The RMSE from row `first` on: its mean over the zones and over all leads up to 6 hours."""
    steps = round(CHOICE_HOURS / data.step_h)
    return float(np.mean([rmse(*pair) for pair in predictions(model, data, first, steps)]))


def simplest_good(errors: Sequence[float]) -> int:
    """Return the position of the first of `errors` that no other clearly beats.

    The candidates must be in order from simple to large.
    """
    return next(i for i, error in enumerate(errors) if min(errors) >= CLEARLY_BETTER * error)


def fit_lags(
    data: Measurements,
    neighbours: Sequence[Sequence[int]],
    lag_hours: Sequence[float] = LAG_HOURS,
    slow_heat: bool = False,
) -> ZoneModel:
    """Fit an ARX model on the steps of `data` that were measured in full.

    `neighbours` lists the zones that touch each zone, and `lag_hours` the lags' time constants.
    `slow_heat` adds lags of the heat, for a radiator or a heated floor.
    """
    signals = data.bridged_temp_c(), data.heat_kw, data.disturbances
    heat_lag_hours = HEAT_LAG_HOURS if slow_heat else ()
    return fit_arx(*signals, neighbours, data.step_h, lag_hours, heat_lag_hours, data.complete)


def best_lag_hours(data: Measurements, count: int) -> list[float]:
    """Choose `count` lags in hours, each the one that then adds most to the fit of `data`.

    The building is taken as one zone.

    With few lags, one that misses the walls' own time constant costs much.
    """
    first = np.flatnonzero(data.complete)[-_STEPS_FOR_LAGS:][0]
    whole = data.head(len(data), first).as_one_zone()
    chosen: list[float] = []

    def error_k(hours: float) -> float:
        model = fit_lags(whole, [[]], [*chosen, hours], slow_heat=True)
        return mean_error_k(model, whole, 0)

    for _ in range(count):
        chosen.append(min((hours for hours in LAG_CHOICES if hours not in chosen), key=error_k))
    return chosen


def fit_zones(data: Measurements, neighbours: Sequence[Sequence[int]]) -> ZoneModel:
    """Fit an ARX model, with lags of the heat if they predict the end of `data` clearly better."""
    first = data.row_at(CANDIDATE_SHARE)
    candidates = (fit_lags(data.head(first), neighbours, slow_heat=slow) for slow in (False, True))
    slow_heat = simplest_good([mean_error_k(model, data, first) for model in candidates])
    return fit_lags(data, neighbours, slow_heat=bool(slow_heat))


def choose_daily_gains(
    data: Measurements, hours: Ints, neighbours: Sequence[Sequence[int]]
) -> Floats | None:
    """Return `fit_daily_gains` if no gains are known and it predicts the end clearly better."""
    if data.disturbances[:, GAINS].any():
        return None
    first = data.row_at(CANDIDATE_SHARE)
    gains = fit_daily_gains(data.head(first), hours[:first], neighbours)[hours]
    inputs = np.hstack([data.disturbances[:, : GAINS.start], gains])
    errors_k = [
        mean_error_k(fit_lags(each.head(first), neighbours, slow_heat=True), each, first)
        for each in (data, dataclasses.replace(data, disturbances=inputs))
    ]
    return fit_daily_gains(data, hours, neighbours) if simplest_good(errors_k) else None
