"""Scenarios of a household's load less its PV, from the days before."""

import numpy as np

from buildings.arrays import Floats
from buildings.forecast import ErrorSpread
from models.forecasting.household import HouseholdForecast

FEWEST_DAYS = 3
#: Of the spread between days. The forecast explains a part of it, and so errs by less.
UNEXPLAINED_SHARE = 0.6


def net_load_scenarios(
    forecast: HouseholdForecast, steps_a_day: int, days: int, errors: tuple[str, ...]
) -> Floats:
    """Return equally likely courses of the load less the PV in kW, as (steps, scenarios).

    Each is the forecast plus a share of one earlier day's departure from the mean of those days.

    Args:
        forecast: The forecast, with its history.
        steps_a_day: The number of steps in a day.
        days: The most scenarios to make. The latest days that have data are taken.
        errors: The disturbances that the forecast does not know exactly, as in `forecast.errors`.
    """
    load_kw, pv_kw = forecast.base_load_kw[:, None], forecast.pv_available_kw[:, None]
    if (history := forecast.history) and "gains" in errors:
        earlier_kw = _earlier(history.load_kw, len(forecast), steps_a_day, days)
        load_kw = _around(load_kw, earlier_kw, forecast.uncertainty.get("gains"))
        load_kw = np.maximum(load_kw, min(earlier_kw.min(initial=0), forecast.base_load_kw.min()))
    if history and "sun" in errors:
        earlier_kw = _earlier(history.pv_available_kw, len(forecast), steps_a_day, days)
        clear_kw = np.c_[earlier_kw, pv_kw].max(axis=1, keepdims=True)
        pv_kw = np.clip(_around(pv_kw, earlier_kw, forecast.uncertainty.get("sun")), 0, clear_kw)
    count = min((kw.shape[1] for kw in (load_kw, pv_kw) if kw.shape[1] > 1), default=1)
    return load_kw[:, :count] - pv_kw[:, :count]


def _earlier(past: Floats, steps: int, steps_a_day: int, days: int) -> Floats:
    """Return the `steps` that followed this time of day on earlier days, the latest first."""
    starts = np.arange(len(past) - steps_a_day, -1, -steps_a_day)
    courses = past[np.arange(steps)[:, None] + starts[starts + steps <= len(past)]]
    return courses[:, np.isfinite(courses).all(axis=0)][:, :days]


def _around(expected_kw: Floats, earlier_kw: Floats, stated: ErrorSpread | None) -> Floats:
    """Return the earlier days moved onto the forecast, and no wider than its `stated` error."""
    if earlier_kw.shape[1] < FEWEST_DAYS:
        return expected_kw
    departure_kw = UNEXPLAINED_SHARE * (earlier_kw - earlier_kw.mean(axis=1, keepdims=True))
    if stated:
        spread_kw = np.maximum(departure_kw.std(axis=1, keepdims=True), 1e-9)
        departure_kw *= np.minimum(stated.sd[:, None] * abs(expected_kw) / spread_kw, 1)
    return expected_kw + departure_kw
