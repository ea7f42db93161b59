"""Scenarios of a household's load less its PV, from the days before."""

import numpy as np
import scipy

from buildings.arrays import Floats
from buildings.forecast import ErrorSpread
from models.forecasting.daily_cycle import SUN
from models.forecasting.household import History, HouseholdForecast

FEWEST_DAYS = 3
SUN_CORRELATION = 0.55  # between the normal scores of one day's clear-sky index and the next's
DAYLIGHT_SHARE = 0.03  # of the clear sky's peak, above which the day's weather shows itself
MAX_INDEX = 1.1  # the most PV output, as a share of the clear sky's


def net_load_scenarios(
    forecast: HouseholdForecast, steps_a_day: int, days: int, errors: tuple[str, ...], learned: bool
) -> Floats:
    """Return equally likely courses of the load less the PV in kW, as (steps, scenarios).

    Each is the forecast plus one earlier day's departure from the mean of those days. Clouds are
    too lopsided for that, so where only the past tells of them, the PV is that of `_likely_skies`.

    Args:
        forecast: The forecast, with its history.
        steps_a_day: The number of steps in a day.
        days: The most scenarios to make. The latest days that have data are taken.
        errors: The disturbances that the forecast does not know exactly, as in `forecast.errors`.
        learned: Whether the forecast comes from the history alone.
    """
    load_kw, pv_kw = forecast.base_load_kw[:, None], forecast.pv_available_kw[:, None]
    if (history := forecast.history) and "gains" in errors:
        earlier_kw = _earlier(history.load_kw, len(forecast), steps_a_day)[:, :days]
        load_kw = _around(load_kw, earlier_kw, forecast.uncertainty.get("gains"))
        load_kw = np.maximum(load_kw, min(earlier_kw.min(initial=0), forecast.base_load_kw.min()))
        days = load_kw.shape[1] if load_kw.shape[1] > 1 else days
    if history and "sun" in errors and learned:
        pv_kw = _likely_skies(pv_kw, history, steps_a_day, days)
    elif history and "sun" in forecast.uncertainty:
        earlier_kw = _earlier(history.pv_available_kw, len(forecast), steps_a_day)[:, :days]
        clear_kw = np.c_[earlier_kw, pv_kw].max(axis=1, keepdims=True)
        pv_kw = np.clip(_around(pv_kw, earlier_kw, forecast.uncertainty["sun"]), 0, clear_kw)
    count = min((kw.shape[1] for kw in (load_kw, pv_kw) if kw.shape[1] > 1), default=1)
    return load_kw[:, :count] - pv_kw[:, :count]


def _likely_skies(expected_kw: Floats, history: History, steps_a_day: int, count: int) -> Floats:
    """Return `count` courses of the PV in kW: earlier days' clouds, under today's clear sky.

    The days are ranked by their energy, and taken at even quantiles of a Gaussian copula, given the
    rank of the last 24 hours. While the sun is up, the next hours lean to `expected_kw`.
    """
    clear_kw, steps = history.clear_sky_kw, len(expected_kw)
    today_kw = clear_kw[-steps_a_day:]
    if not (dark_kw := DAYLIGHT_SHARE * today_kw.max()) > 0:
        return expected_kw
    index = np.minimum(history.pv_available_kw / np.maximum(clear_kw, dark_kw), MAX_INDEX)
    index[clear_kw < dark_kw] = 1
    skies_kw = _earlier(index, steps, steps_a_day) * np.resize(today_kw, steps)[:, None]
    if (days := skies_kw.shape[1]) < FEWEST_DAYS:
        return expected_kw
    fading = np.exp(np.arange(steps_a_day) / steps_a_day)
    latest, *before = (fading * today_kw) @ _earlier(index, steps_a_day, steps_a_day)
    below = np.mean([np.less(before, latest).sum(), np.less_equal(before, latest).sum()])
    scores = SUN_CORRELATION * scipy.special.ndtri((below + 0.5) / (len(before) + 1))
    scores += np.sqrt(1 - SUN_CORRELATION**2) * scipy.special.ndtri(
        (np.arange(count) + 0.5) / count
    )
    ranked = skies_kw.sum(axis=0).argsort()
    skies_kw = skies_kw[:, ranked[(scipy.special.ndtr(scores) * days).astype(np.intp)]]
    lead_h = np.arange(steps)[:, None] * 24 / steps_a_day
    seen = (clear_kw[-1] > dark_kw) * np.exp(-lead_h / SUN.fade_hours)
    return seen * expected_kw + (1 - seen) * skies_kw


def _earlier(past: Floats, steps: int, steps_a_day: int) -> Floats:
    """Return the `steps` that followed this time of day on earlier days, the latest first."""
    starts = np.arange(len(past) - steps_a_day, -1, -steps_a_day)
    courses = past[np.arange(steps)[:, None] + starts[starts + steps <= len(past)]]
    return courses[:, np.isfinite(courses).all(axis=0)]


def _around(expected_kw: Floats, earlier_kw: Floats, stated: ErrorSpread | None) -> Floats:
    """Return the earlier days moved onto the forecast, and no wider than its `stated` error."""
    if earlier_kw.shape[1] < FEWEST_DAYS:
        return expected_kw
    departure_kw = earlier_kw - earlier_kw.mean(axis=1, keepdims=True)
    if stated:
        spread_kw = np.maximum(departure_kw.std(axis=1, keepdims=True), 1e-9)
        departure_kw *= np.minimum(stated.sd[:, None] * abs(expected_kw) / spread_kw, 1)
    return expected_kw + departure_kw
