"""Forecasts of each building's load and PV with their intervals: learned, noisy or perfect."""

import dataclasses
import functools

import numpy as np
import scipy

from buildings.arrays import Floats, Ints
from buildings.boundary.conditions import BoundaryConditions
from buildings.markets.bidding import Band, MarketForecast
from buildings.timeline import slots_of
from models.forecasting.conformal import IntervalModel, fit_intervals
from models.forecasting.disturbances import MIN_SHARE, RevisedSignal, error_statistics
from models.plants.intraday.conditions import MarketBoundary

REFIT_DAYS = 7


class MarketForecaster:
    """Called with a step, it gives the forecast made at that step's start."""

    def __init__(self, boundary: BoundaryConditions, calibrated: bool = True) -> None:
        assert isinstance(boundary, MarketBoundary)
        self._boundary = boundary
        kind = {"learned": Learned, "noisy": NoisyIntervals}.get(boundary.case.forecast.kind, Exact)
        self._load, self._sun = (
            (kind if name in boundary.case.forecast.errors else Exact)(
                boundary, name, actual, calibrated
            )
            for name, actual in (("gains", boundary.load_kw), ("sun", boundary.sun_share))
        )

    def bands(self, step: int) -> tuple[Band, Band]:
        """Return the load and the PV in kW that are forecast at `step`, as (steps, buildings)."""
        sun, peak_kw = self._sun.at(step), self._boundary.pv_peak_kw
        pv_kw = (np.minimum(share, 1) * peak_kw for share in (sun.low, sun.mean, sun.high))
        return self._load.at(step), Band(*pv_kw)

    def __call__(self, step: int) -> MarketForecast:
        load_kw, pv_kw = self.bands(step)
        known = self._boundary.window(step, self._boundary.case.horizon_steps)
        for name in ("outdoor_c", "dew_point_c", "sun_w_m2"):  # it would give away the PV
            getattr(known, name)[:] = np.nan
        known = dataclasses.replace(known, base_load_kw=load_kw.mean.sum(axis=1))
        return MarketForecast(**vars(known), load_kw=load_kw, pv_kw=pv_kw)


class Exact:
    """One quantity of all buildings. `name` is its disturbance in `forecast.errors`."""

    def __init__(
        self, boundary: MarketBoundary, name: str, actual: Floats, calibrated: bool
    ) -> None:
        self.boundary, self.name, self.actual, self.calibrated = boundary, name, actual, calibrated
        self.leads = boundary.case.horizon_steps

    def at(self, step: int) -> Band:
        """Return the band that is forecast at control step `step`, as (steps, buildings)."""
        return Band.exact(self.actual[self.boundary.history_steps + step :][: self.leads])


class NoisyIntervals(Exact):
    """The actual values with errors of known spread, from `models.forecasting.disturbances`.

    They do not vanish at short leads, where a few households are hardly easier to forecast.
    """

    @functools.cached_property
    def _errors(self) -> tuple[Floats, list[RevisedSignal]]:
        boundary, statistics = self.boundary, error_statistics(self.boundary, self.name)
        hours = (np.arange(self.leads) + 1) * boundary.timeline.step_h
        sd = np.interp(hours, statistics.lead_hours, statistics.sd)
        memory_steps = statistics.correlation_hours / boundary.timeline.step_h
        # All stand under one sky, and each has its own residents.
        streams = range(1, 1 + self.actual.shape[1]) if self.name == "gains" else [0]
        signals = [
            RevisedSignal((boundary.case.seed, n), memory_steps, self.leads) for n in streams
        ]
        return sd[:, None], signals

    def at(self, step: int) -> Band:
        sd, signals = self._errors
        error = sd * np.column_stack([each.at(step) for each in signals])
        mean = super().at(step).mean * np.maximum(1 + error, MIN_SHARE)
        reach = sd * scipy.special.ndtri((1 + self.boundary.market.coverage) / 2)
        return Band(mean / (1 + reach), mean, mean / np.maximum(1 - reach, MIN_SHARE))


class Learned(Exact):
    """From the past alone: fitted when the scored days start and weekly, calibrated daily."""

    _calibrated_at: int | None = None
    _models: list[IntervalModel]

    @functools.cached_property
    def _slots(self) -> Ints:
        stamps = self.boundary.history_time  # people follow the clock, and the sun does not
        stamps = stamps if self.name == "gains" else stamps.tz_convert("UTC")
        return slots_of(stamps, self.boundary.case.step_minutes)

    @functools.cached_property
    def _first_scored(self) -> int:
        return self.boundary.timeline.index(self.boundary.timeline.scored_start)

    def at(self, step: int) -> Band:
        history, day = self.boundary.history_steps, 86400 // self.boundary.case.step_s
        fitted_at, calibrated_at = (
            max(step - (step - self._first_scored) % (days * day), 0) for days in (REFIT_DAYS, 1)
        )
        if calibrated_at != self._calibrated_at:
            rows = slice(fitted_at, fitted_at + history)
            since = slice(rows.stop, calibrated_at + history)
            options = self._slots[rows].tobytes(), day, self.leads, self.boundary.market.coverage
            self._models = [
                _fitted(own[rows].tobytes(), *options).recalibrated(own[since], self._slots[since])
                for own in self.actual.T
            ]
            self._calibrated_at = calibrated_at
        bands = [
            model.predict(past, self._slots, self.calibrated)
            for model, past in zip(self._models, self.actual[: history + step].T, strict=True)
        ]
        return Band(*np.array([[b.low, b.mean, b.high] for b in bands]).transpose(1, 2, 0))


@functools.lru_cache(maxsize=1024)
def _fitted(values: bytes, slots: bytes, day: int, leads: int, coverage: float) -> IntervalModel:
    """Arrays that face the same way share a fit, and so do the controllers of one process."""
    history = np.frombuffer(values), np.frombuffer(slots, dtype=np.int64)
    return fit_intervals(*history, day, leads, coverage)
