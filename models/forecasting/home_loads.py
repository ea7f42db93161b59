"""Loads that differ by home, worked out for a few steps at a time so that they take no memory."""

import functools
import importlib.resources
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
import scipy

from buildings.arrays import Floats, Ints
from buildings.tables import MINUTES_A_DAY
from buildings.timeline import slots_of

SIZE_SPREAD = 0.3  # standard deviation of the logarithm of a home's yearly use
DAY_SPREAD = 0.15  # the same, of one day's use
HABIT_MINUTES, DAY_MINUTES = 45, 30  # standard deviations of how early a home, or a day, is


class HomeLoads(Protocol):
    """The loads of all homes of a community."""

    def kw(self, steps: slice) -> Floats:
        """Return the mean load in each of `steps`, in kW as (steps, homes)."""


@functools.cache
def typical_days() -> Floats:
    """VDI 4655's one-minute days of a single-family house, from demandlib, each with mean 1.

    The shape is (working day or Sunday, five kinds of season and sky, minutes).
    """
    file = importlib.resources.files("demandlib.vdi") / "vdi_data" / "VDI_4655_Typtage.csv"
    with file.open("rb") as stream:
        table = pd.read_csv(stream).query("Haus == 'EFH'")
    days = table.pivot(index="typtag", columns="Zeit", values="F_el_n_TT")
    shapes = np.array([days[days.index.str[1] == letter] for letter in "WS"])
    return shapes / shapes.mean(axis=2, keepdims=True)


@dataclass(frozen=True)
class DrawnLoads:
    """Each day, each home lives one of the typical days, at its own size and earlier or later."""

    shapes: Floats  #: (typical days, minutes): means over the step that starts at each minute
    day: Ints  #: by step
    minute: Ints
    shape: Ints  #: (days, homes)
    late_minutes: Ints
    mean_kw: Floats

    @classmethod
    def draw(
        cls, stamps: pd.DatetimeIndex, step_minutes: int, homes: int, annual_kwh: float, seed: int
    ) -> "DrawnLoads":
        """Draw the loads of `homes` homes, which use a mean of `annual_kwh` a year, at `stamps`.

        A date's draws depend on the seed alone, so overlapping runs agree on it.
        """
        rng, kinds = np.random.default_rng([seed, 1]), typical_days().shape[1]
        size = rng.lognormal(0, SIZE_SPREAD, homes)
        mean_kw, habit = annual_kwh / 8760 * size / size.mean(), rng.normal(0, HABIT_MINUTES, homes)
        day, dates = pd.factorize(stamps.tz_localize(None).normalize())
        shape, late_minutes, day_kw = [], [], []
        for date in dates:
            rng = np.random.default_rng([seed, 1, date.toordinal()])
            shape.append(kinds * (date.day_of_week >= 5) + rng.integers(kinds, size=homes))
            late_minutes.append(np.rint(rng.normal(habit, DAY_MINUTES)).astype(np.int64))
            day_kw.append(mean_kw * rng.lognormal(-(DAY_SPREAD**2) / 2, DAY_SPREAD, homes))
        shapes = typical_days().reshape(-1, MINUTES_A_DAY)
        shapes = scipy.ndimage.uniform_filter1d(
            shapes, step_minutes, mode="wrap", origin=-(step_minutes // 2)
        )
        minute = slots_of(stamps, 1)
        by_day = np.array(shape), np.array(late_minutes), np.array(day_kw)
        return cls(np.maximum(shapes, 0), day, minute, *by_day)

    def kw(self, steps: slice) -> Floats:
        day = self.day[steps]
        minute = (self.minute[steps, None] - self.late_minutes[day]) % MINUTES_A_DAY
        return self.shapes[self.shape[day], minute] * self.mean_kw[day]


@dataclass(frozen=True)
class MeasuredLoads:
    """Homes take the profiles in turn. One that repeats a profile runs earlier or later."""

    profiles: Floats  #: (steps, profiles)
    late_steps: Ints  #: by home

    @classmethod
    def deal(cls, profiles: Floats, step_minutes: int, homes: int, seed: int) -> "MeasuredLoads":
        """Deal `profiles`, in kW as (steps, profiles), out to `homes` homes."""
        late_minutes = np.random.default_rng([seed, 1]).normal(0, HABIT_MINUTES, homes)
        late_minutes[: profiles.shape[1]] = 0
        return cls(profiles, np.rint(late_minutes / step_minutes).astype(np.int64))

    def kw(self, steps: slice) -> Floats:
        length, count = self.profiles.shape
        rows = np.arange(*steps.indices(length))[:, None] - self.late_steps
        return self.profiles[rows.clip(0, length - 1), np.arange(len(self.late_steps)) % count]
