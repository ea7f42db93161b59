"""Forecasts of the weather and the gains: perfect, with seeded errors, or by persistence."""

import dataclasses
from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.boundary.forecast_errors import ErrorStatistics
from buildings.forecast import ErrorSpread, Forecast
from buildings.weather.sun import sun_position

#: The fields of a forecast that each disturbance's error reaches.
FIELDS = {
    "temperature": ("outdoor_c", "dew_point_c"),
    "sun": ("sun_w_m2",),
    "gains": ("gains_kw", "base_load_kw"),
    "irradiance": ("sun_w_m2",),  # the sun's error in W/m², and not as a share
}
#: Errors that are added, and the lowest value that they leave. The others are relative.
ADDED = {"temperature": -np.inf, "irradiance": 0.0}
MIN_SHARE = 0.1  # of the actual value that a forecast is taken to hold


def make_forecaster(boundary: BoundaryConditions) -> Callable[[int], Forecast]:
    """Return a function from a control step's number to the forecast made at that step."""
    kind, steps = boundary.case.forecast.kind, boundary.case.horizon_steps
    if kind == "perfect":
        return lambda step: boundary.window(step, steps)
    return Noisy(boundary) if kind == "noisy" else Persistence(boundary)


class Noisy:
    """Bianchini eq. 41 and 42: a second-order autoregressive signal, scaled up with the lead.

    It is added to the temperature, and multiplies the sun and the gains. Each disturbance has its
    own random stream, so its error is the same alone as together with the others. Every forecast
    revises the last one a little; otherwise two in a row would give away the actual values.
    """

    def __init__(self, boundary: BoundaryConditions) -> None:
        case, self._boundary = boundary.case, boundary
        self._signals: dict[str, RevisedSignal] = {}
        self._spreads: dict[str, ErrorSpread] = {}
        lags = np.arange(case.horizon_steps)
        for name in map(str, case.forecast.errors):
            absolute = case.forecast.sun_noon_sd_w_m2 is not None
            if name == "sun" and absolute and name not in boundary.inputs.forecast_errors:
                name, self._sun_height = "irradiance", _sun_height(boundary)
            statistics = error_statistics(boundary, name)
            memory_steps = statistics.correlation_hours / boundary.timeline.step_h
            seed = (case.seed, list(FIELDS).index(name))
            self._signals[name] = RevisedSignal(seed, memory_steps, len(lags))
            knots = np.append(0, statistics.lead_hours), np.append(0, statistics.sd)
            sd = np.interp((lags + 1) * boundary.timeline.step_h, *knots)
            self._spreads[name] = ErrorSpread(sd, _ar2_correlation(_pole(memory_steps), lags))

    def __call__(self, step: int) -> Forecast:
        choice, steps = self._boundary.case.forecast, self._boundary.case.horizon_steps
        spreads = dict(self._spreads)
        if sun := spreads.get("irradiance"):
            height = self._sun_height[step : step + steps]
            spreads["irradiance"] = dataclasses.replace(sun, sd=sun.sd * height)
        errors = {name: s.sd * self._signals[name].at(step) for name, s in spreads.items()}
        if "temperature" in errors:
            errors["temperature"] += choice.temperature_bias_k
        if "gains" in errors and choice.gains_limit is not None:
            errors["gains"] = np.clip(errors["gains"], -choice.gains_limit, choice.gains_limit)
        forecast = with_errors(self._boundary.window(step, steps), errors)
        return dataclasses.replace(forecast, uncertainty=spreads)


def _sun_height(boundary: BoundaryConditions) -> Floats:
    """The sine of the sun's elevation in each step, as a share of that day's highest."""
    middles = boundary.time + pd.Timedelta(seconds=boundary.case.step_s / 2)
    weather = boundary.inputs.weather
    stamps = middles.tz_convert(weather.standard_time)
    day, hour = np.asarray(stamps.day_of_year), np.asarray(stamps.hour + stamps.minute / 60)
    height, at_noon = (
        np.cos(np.radians(sun_position(day, at, *weather.epw.site[:3])[0]))
        for at in (hour, np.arange(0, 24, 0.25)[:, None])
    )
    return np.maximum(height, 0) / np.maximum(at_noon.max(axis=0), 1e-3)


class RevisedSignal:
    """The AR(2) signal over the steps ahead, with variance 1, as each step sees it.

    It forgets its earlier values over `memory_steps`, both along the lead and between forecasts.
    """

    _values: Floats

    def __init__(self, seed: tuple[int, int], memory_steps: float, leads: int) -> None:
        self._seed, self._leads, self._pole = seed, leads, _pole(memory_steps)
        self._kept = np.exp(-1 / max(memory_steps, 1e-3))
        self._restart()

    def at(self, step: int) -> Floats:
        """Return the signal at each lead, as the forecast made at control step `step` has it."""
        if step < self._step:
            self._restart()
        pole = self._pole
        while self._step < step:
            self._step += 1
            before, last = self._values[-2:]
            further = 2 * pole * last - pole**2 * before + _ar2_noise(pole) * self._rng.normal()
            revision = np.sqrt(1 - self._kept**2) * _ar2_signal(self._rng, pole, self._leads)
            self._values = self._kept * np.append(self._values[1:], further) + revision
        return self._values

    def _restart(self) -> None:
        self._rng, self._step = np.random.default_rng(self._seed), 0
        self._values = _ar2_signal(self._rng, self._pole, self._leads)


class Persistence:
    """Each step is forecast as the same step of the last whole day, from the past alone.

    Until a day has passed the latest value stands in. The spread is that of the last week's
    errors, and the case's until there are some.
    """

    def __init__(self, boundary: BoundaryConditions) -> None:
        self._boundary, self._day = boundary, 86400 // boundary.case.step_s

    def __call__(self, step: int) -> Forecast:
        boundary, day, steps = self._boundary, self._day, self._boundary.case.horizon_steps
        first = max(step - 8 * day, 0)
        past = boundary.window(first, max(step - first, 1))  # at the start: the present step
        rows = len(past) - day + np.arange(steps) % day
        rows[rows < 0] = len(past) - 1
        names = boundary.case.forecast.errors
        changes = {field: getattr(past, field)[rows] for name in names for field in FIELDS[name]}
        uncertainty: dict[str, ErrorSpread] = {
            name: self._spread(name, past, steps) for name in names
        }
        return dataclasses.replace(boundary.window(step, steps), uncertainty=uncertainty, **changes)

    def _spread(self, name: str, past: Forecast, steps: int) -> ErrorSpread:
        statistics = error_statistics(self._boundary, name)
        sd = statistics.sd[-1]
        if len(past) >= 2 * self._day:
            values = getattr(past, FIELDS[name][0])
            size = 1 if name == "temperature" else np.sqrt(np.mean(values[: -self._day] ** 2))
            sd = np.sqrt(np.mean((values[self._day :] - values[: -self._day]) ** 2)) / max(
                size, 1e-9
            )
        pole = _pole(statistics.correlation_hours / self._boundary.timeline.step_h)
        return ErrorSpread(np.full(steps, sd), _ar2_correlation(pole, np.arange(steps)))


def error_statistics(boundary: BoundaryConditions, name: str) -> ErrorStatistics:
    """Return the error of the disturbance `name`: from the calibration file, else from the case."""
    if name in boundary.inputs.forecast_errors:
        return boundary.inputs.forecast_errors[name]
    choice = boundary.case.forecast
    sd = {"temperature": choice.temperature_sd_k, "sun": choice.sun_sd, "gains": choice.gains_sd}
    sd["irradiance"] = choice.sun_noon_sd_w_m2 or 0.0
    return ErrorStatistics(
        np.array([max(choice.full_error_hours, 1e-6)]),
        np.array([sd[name]]),
        choice.correlation_hours,
    )


def with_errors(forecast: Forecast, errors: dict[str, Floats]) -> Forecast:
    """Return `forecast` with `errors`, by disturbance and lead, added or applied as shares."""
    changes = {}
    for name, error in errors.items():
        for field in FIELDS[name]:
            values = getattr(forecast, field)
            if name in ADDED:
                changes[field] = np.maximum((values.T + error).T, ADDED[name])
            else:
                changes[field] = (values.T * np.maximum(1 + error, 0)).T
    return dataclasses.replace(forecast, **changes)


def actual_behind(forecast: Forecast, errors: dict[str, Floats]) -> Forecast:
    """Return the actual values, if `forecast` has these errors: the inverse of `with_errors`."""
    inverse = {
        name: -error if name in ADDED else 1 / np.maximum(1 + error, MIN_SHARE) - 1
        for name, error in errors.items()
    }
    return with_errors(forecast, inverse)


def _ar2_correlation(pole: float, lag: Floats | np.ndarray | float) -> Floats:
    """Of d(k) = 2p·d(k-1) - p²·d(k-2) + ε(k): the smoothest such signal that does not swing."""
    return np.asarray((1 + lag * (1 - pole**2) / (1 + pole**2)) * pole**lag)


def _pole(correlation_steps: float) -> float:
    if correlation_steps < 0.1:
        return 0.0
    return scipy.optimize.brentq(
        lambda p: _ar2_correlation(p, correlation_steps) - np.exp(-1), 0, 1
    )


def _ar2_signal(rng: np.random.Generator, pole: float, steps: int) -> Floats:
    """Stationary from its first value, with variance 1."""
    lead_in = round(20 / (1 - pole))
    raw = scipy.signal.lfilter([1], [1, -2 * pole, pole**2], rng.standard_normal(lead_in + steps))
    return raw[lead_in:] * _ar2_noise(pole)


def _ar2_noise(pole: float) -> float:
    """The standard deviation of ε that gives the signal variance 1."""
    return float(np.sqrt((1 - pole**2) ** 3 / (1 + pole**2)))
