"""Forecasts of a series with a daily cycle, from its own past alone.

Each class is given a whole series, with NaN where it has no value. What it says of the rows from
`now` on depends only on the rows before `now`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.timeline import slots_of

PRIOR_WEIGHT = 0.3  # of the mean sun: where the profile has this much, a measured share counts half
LASTING_FADE_HOURS = 24.0
CLEAR_DAYS, CLEAR_QUANTILE = 21, 0.92  # below the highest, as the edge of a cloud can add light


class DailyProfile:
    """The mean of earlier days at each time of day, with weights that fade over `memory_days`."""

    def __init__(self, series: pd.Series, memory_days: float) -> None:
        self._slots = slots_of(series.index, 1)
        self._reach = 2 * len(np.unique(self._slots))  # a clock change skips an hour of one day
        values = series.reset_index(drop=True)
        means = values.groupby(self._slots).ewm(alpha=1 / memory_days, ignore_na=True).mean()
        after = means.droplevel(0).sort_index()
        self._after = after.to_numpy()
        self._median = np.append(0.0, values.expanding().median().fillna(0.0))
        #: For each row, from the days before it; NaN on the first.
        self.expected: Floats = after.groupby(self._slots).shift().to_numpy()

    def ahead(self, now: int, steps: int) -> Floats:
        """Return the profile for `steps` rows from row `now`.

        A time of day that has had no value yet takes the median of all so far, or zero.
        """
        seen, by_slot = slice(max(now - self._reach, 0), now), np.full(24 * 60, np.nan)
        by_slot[self._slots[seen]] = self._after[seen]  # of repeated slots, the last one stays
        values = by_slot[self._slots[now : now + steps]]
        return np.where(np.isnan(values), self._median[now], values)


def clear_sky(output: Floats, steps_a_day: int) -> Floats:
    """Return a PV array's output under a clear sky in each row, judged by the days before it.

    It is a high quantile of the `output` at that time of the sun's day, so it needs neither the
    site nor the array's tilt. The first row starts a day, and the first day has NaN.
    """
    padded = np.append(output, np.full(-len(output) % steps_a_day, np.nan))
    days = pd.DataFrame(padded.reshape(-1, steps_a_day))
    high = days.rolling(CLEAR_DAYS, min_periods=1).quantile(CLEAR_QUANTILE).shift().to_numpy()
    smooth = (np.roll(high, 1, axis=1) + 2 * high + np.roll(high, -1, axis=1)) / 4
    return smooth.ravel()[: len(output)]


@dataclass(frozen=True)
class Habit:
    """How a departure from the daily profile carries on."""

    relative: bool  #: as a share of the profile, as clouds are; else as a difference
    recent_hours: float  #: over which the present departure is measured
    fade_hours: float  #: after which 1/e of it is left
    lasting_hours: float  #: over which the departure is measured that then takes its place
    lasting_share: float  #: of that departure
    memory_days: float  #: of the profile


# Load and sun: chosen on the Ausgrid home, without the month that docs/results.md scores.
LOAD = Habit(
    False, recent_hours=0, fade_hours=1, lasting_hours=24, lasting_share=0.25, memory_days=14
)
SUN = Habit(True, recent_hours=1, fade_hours=5, lasting_hours=6, lasting_share=1, memory_days=28)
LEVEL = Habit(
    False, recent_hours=0, fade_hours=3, lasting_hours=24, lasting_share=0.5, memory_days=14
)


class DailyCycle:
    """The daily profile, corrected by how far the series has lately been from it."""

    def __init__(self, series: pd.Series, step_h: float, habit: Habit) -> None:
        self._profile = DailyProfile(series, habit.memory_days)
        self._step_h, self._habit = step_h, habit
        expected = pd.Series(self._profile.expected).fillna(0.0)
        departure = pd.Series(series.to_numpy() - self._profile.expected).fillna(0.0)

        def over(hours: float, otherwise: pd.Series | float) -> pd.Series:
            alpha = step_h / max(hours, step_h)
            mean = departure.ewm(alpha=alpha).mean()
            if not habit.relative:
                return mean
            # At night and at dawn a share says nothing, and `otherwise` takes over.
            prior = PRIOR_WEIGHT * expected.expanding().mean()
            size = expected.ewm(alpha=alpha).mean() + prior
            return ((mean + prior * otherwise) / size.where(size > 0)).fillna(0.0).clip(upper=1.0)

        lasting = habit.lasting_share * over(habit.lasting_hours, 0.0)
        #: As they stand before each row.
        self._recent = np.append(0.0, over(habit.recent_hours, lasting))
        self._lasting = np.append(0.0, lasting)

    def ahead(self, now: int, steps: int) -> Floats:
        """Return the forecast for `steps` rows from row `now`, in the unit of the series."""
        profile = self._profile.ahead(now, steps)
        lead_h = np.arange(1, steps + 1) * self._step_h
        left, lasts = np.exp(-lead_h / self._habit.fade_hours), np.exp(-lead_h / LASTING_FADE_HOURS)
        departure = left * self._recent[now] + (1 - left) * lasts * self._lasting[now]
        return profile * (1 + departure) if self._habit.relative else profile + departure
