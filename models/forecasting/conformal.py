"""Gaussian-process forecasts of a series with a daily cycle, with conformal intervals.

One process on all samples takes seconds to fit and to update, so there are three small ones: the
mean and the spread over the time of day, and the course in time of what those two leave over.
"""

import dataclasses
import functools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from buildings.arrays import Flags, Floats, Ints
from buildings.markets.bidding import Band

MIN_SPREAD = 0.03  # of the day's largest, so that an error at dawn is not divided by nothing
RECENT_DAYS = 0.25  # of the past that a forecast is conditioned on


@dataclass(frozen=True)
class IntervalModel:
    """A fitted forecaster of a quantity that is never negative. A slot is a step of the day.

    A deviation is the distance from the profile, in spreads.
    """

    profile: Floats  #: (slots,)
    spread: Floats  #: (slots,)
    weights: Floats  #: (leads, recent steps), from the latest deviations to those expected
    coverage: float
    gaussian: Floats  #: (2, leads): the interval's ends as the process has them
    #: What calibrates it: a deviation for each past step, from a fit that did not see that day.
    deviations: Floats
    counted: Flags  #: a night without sun is in any interval, and would narrow the days'

    @functools.cached_property
    def conformal(self) -> Floats:
        """The interval's ends that held `coverage` of the past errors at each lead."""
        leads, recent = self.weights.shape
        expected = sliding_window_view(self.deviations[:-1], recent) @ self.weights.T
        outcomes = np.where(self.counted, self.deviations, np.nan)[recent:]
        ahead = sliding_window_view(np.append(outcomes, np.full(leads - 1, np.nan)), leads)
        ends = conformal_ends(ahead - expected, self.coverage)
        return np.where(np.isnan(ends), self.gaussian, ends)

    def recalibrated(self, values: Floats, slots: Ints) -> "IntervalModel":
        """Return a copy calibrated on the newer `values` at `slots`, in place of the oldest."""
        kept = slice(len(values), None)
        return dataclasses.replace(
            self,
            deviations=np.append(self.deviations, self._deviations(values, slots))[kept],
            counted=np.append(self.counted, values > 0)[kept],
        )

    def predict(self, past: Floats, slots: Ints, calibrated: bool = True) -> Band:
        """Return the band for the steps after `past`, with conformal ends if `calibrated`.

        `slots` are those of `past` and then of the steps ahead.
        """
        leads, recent = self.weights.shape
        before, ahead = slots[len(past) - recent : len(past)], slots[len(past) :][:leads]
        profile, spread = self.profile[ahead], self.spread[ahead]
        mean = profile + self.weights @ self._deviations(past[-recent:], before) * spread
        low, high = np.maximum(mean + (self.conformal if calibrated else self.gaussian) * spread, 0)
        mean = np.maximum(mean, 0) * (profile > 0)
        return Band(np.minimum(low, mean), mean, np.maximum(high, mean))

    def _deviations(self, values: Floats, slots: Ints) -> Floats:
        return (values - self.profile[slots]) / self.spread[slots]


def fit_intervals(
    values: Floats, slots: Ints, day: int, leads: int, coverage: float
) -> IntervalModel:
    """Fit a forecaster of `leads` steps ahead on `values`, whole days of `day` steps each.

    `slots` holds each value's step of the day, and `coverage` the share that an interval holds.

    Each day's errors are those of a profile and a spread that were fitted without that day, so
    all days serve for both fitting and calibration (cross-conformal prediction).
    """
    days, recent = len(values) // day, max(round(RECENT_DAYS * day), 1)
    if not np.ptp(values):
        fitted = values[:day], np.ones(day), np.zeros((leads, recent))
        return IntervalModel(*fitted, coverage, np.zeros((2, leads)), 0 * values, values > 0)
    day_of = np.arange(len(values)) // day
    # Row d leaves out day d, and the last row none.
    kept = day_of != np.arange(days + 1)[:, None]
    count, total, squares = (
        np.array([np.bincount(slots, row * values**power, day) for row in kept])
        for power in (0, 1, 2)
    )
    means = total / count
    profiles = np.maximum(_over_the_day(means), 0) * (means > 0)
    variances = np.maximum(squares / count - means**2, 0) + (means - profiles) ** 2
    spreads = _over_the_day(np.sqrt(variances))
    spreads = np.maximum(spreads, max(MIN_SPREAD * spreads.max(), 1e-6 * values.max()))
    deviations = (values - profiles[day_of, slots]) / spreads[day_of, slots]

    weights, sd = _in_time(deviations.reshape(days, day), recent, leads)
    gaussian = np.outer([-1, 1], scipy.special.ndtri((1 + coverage) / 2) * sd)
    fitted = profiles[-1], spreads[-1], weights
    return IntervalModel(*fitted, coverage, gaussian, deviations, values > 0)


def conformal_ends(errors: Floats, coverage: float) -> Floats:
    """For each column, the errors between which a further one falls with `coverage`.

    Each tail gets half of the rest. NaN is no sample. With too few samples for that coverage,
    the ends are the extremes.
    """
    count = np.isfinite(errors).sum(axis=0)
    rank = np.maximum(np.floor((count + 1) * (1 - coverage) / 2 + 1e-9).astype(int), 1)
    return np.take_along_axis(np.sort(errors, axis=0), np.array([rank - 1, count - rank]), axis=0)


def _over_the_day(rows: Floats) -> Floats:
    """Each row smoothed by a process on the clock's circle, whose kernel suits the last row."""
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    if not np.ptp(rows[-1]):
        return rows
    angle = 2 * np.pi * np.arange(rows.shape[1]) / rows.shape[1]
    clock = np.column_stack([np.cos(angle), np.sin(angle)])
    kernel = ConstantKernel(1, (0.01, 100)) * Matern(0.7, (0.1, 5), nu=2.5)
    kernel += WhiteKernel(0.03, (1e-4, 2))
    kernel = _process(kernel, clock, rows[-1], normalize_y=True).kernel_
    return _process(kernel, clock, rows.T, normalize_y=True, optimizer=None).predict(clock).T


def _in_time(days: Floats, recent: int, leads: int) -> tuple[Floats, Floats]:
    """The process of the deviations, with each day as one draw: its weights and its errors."""
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    def hours(first: int, last: int) -> Floats:
        return np.arange(first, last, dtype=float)[:, None] * 24 / days.shape[1]

    kernel = ConstantKernel(0.7, (0.01, 10)) * Matern(1, (0.05, 100), nu=0.5)
    kernel += WhiteKernel(0.1, (1e-3, 10))
    kernel = _process(kernel, hours(0, days.shape[1]), days.T).kernel_
    # The mean is linear in what was seen, so unit vectors give its weights once and for all.
    process = _process(kernel, hours(-recent, 0), np.eye(recent), optimizer=None)
    weights, sd = process.predict(hours(0, leads), return_std=True)
    return weights.reshape(leads, recent), sd.reshape(leads, recent)[:, 0]


def _process(kernel: Any, inputs: Floats, targets: Floats, **options: Any) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor

    with warnings.catch_warnings():  # a length or a noise at its bound is a sound result here
        warnings.simplefilter("ignore", ConvergenceWarning)
        return GaussianProcessRegressor(kernel, **options).fit(inputs, targets)
