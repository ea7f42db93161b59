"""The steps of one run, on the building's clock."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats
from buildings.tables import MINUTES_A_DAY, Days, window_minutes


@dataclass(frozen=True)
class Timeline:
    """The control steps of a run: a warm-up period, and then the scored period.

    Times are on the building's clock, and a step is stamped with its start.
    """

    start: pd.Timestamp  #: The start of the run, and so of its warm-up period.
    scored_start: pd.Timestamp  #: The end of the warm-up period, from which the KPIs are computed.
    end: pd.Timestamp  #: The end of the run's last step.
    step_s: int  #: The length of a control step, in seconds.

    @classmethod
    def of_days(
        cls, first_day: dt.date, days: int, settling_days: int, clock: str, step_s: int
    ) -> "Timeline":
        """Return `days` scored days from `first_day`, after a warm-up period of `settling_days`.

        They are whole days in the time zone `clock`, so one with a clock change has 23 or 25 hours.
        `step_s` is the control step in seconds.
        """
        start, scored_start, end = (
            on_clock(first_day + dt.timedelta(days=offset), 0, clock)
            for offset in (-settling_days, 0, days)
        )
        if settling_days:
            # Engines start at midnight standard time; summer time would cost one a whole day.
            start += start.dst() or dt.timedelta()
        return cls(start, scored_start, end, step_s)

    @property
    def step_h(self) -> float:
        """The length of a control step, in hours."""
        return self.step_s / 3600

    @property
    def steps(self) -> int:
        """The number of control steps in the run, with those of the warm-up period."""
        return self.index(self.end)

    def index(self, time: pd.Timestamp) -> int:
        """Return the number of the control step that holds `time`. The run's first is 0."""
        return int(self.elapsed_s(time) // self.step_s)

    def elapsed_s(self, time: pd.Timestamp) -> float:
        """Return the seconds from the run's start to `time`."""
        return (time.value - self.start.value) / 1e9

    def edges(self, ahead_steps: int = 0, step_s: int | None = None) -> pd.DatetimeIndex:
        """Return the borders of all steps and of `ahead_steps` more, every `step_s` seconds.

        Without `step_s`, they are a control step apart.
        """
        step_s = step_s or self.step_s
        count = (self.steps + ahead_steps) * self.step_s // step_s
        return pd.date_range(self.start, periods=count + 1, freq=pd.Timedelta(seconds=step_s))


def on_clock(day: dt.date, minutes: int, clock: str | dt.tzinfo | None) -> pd.Timestamp:
    """Return when `clock` shows `minutes` past midnight of `day`: the first time, if twice."""
    shown = pd.Timestamp(day) + pd.Timedelta(minutes=minutes)
    return shown.tz_localize(clock, ambiguous=True, nonexistent="shift_forward")


def within(stamps: pd.DatetimeIndex, windows: Iterable[str]) -> Flags:
    """Whether each stamp lies in one of the daily clock windows."""
    minute = slots_of(stamps, 1)
    inside = np.zeros(len(stamps), dtype=bool)
    for start, length in map(window_minutes, windows):
        inside |= (minute - start) % MINUTES_A_DAY < length
    return inside


def slots_of(stamps: pd.DatetimeIndex, minutes: int) -> np.ndarray:
    """Return each stamp's step of the day by its own clock, for steps of `minutes`."""
    return np.asarray((stamps.hour * 60 + stamps.minute) // minutes, dtype=np.int64)


def on_days(stamps: pd.DatetimeIndex, days: Days) -> Flags:
    """Return whether each stamp lies on one of `days`."""
    return _among(np.asarray(stamps.day_of_week), days)


def share_within(
    stamps: pd.DatetimeIndex, step_minutes: int, window: str, days: Days = "all"
) -> Floats:
    """Return the share of each step that lies in a daily clock `window` that opens on `days`."""
    start, length = window_minutes(window)
    of_week = np.asarray(stamps.day_of_week) * MINUTES_A_DAY + slots_of(stamps, 1)
    day, since_start = np.divmod(of_week[:, None] + np.arange(step_minutes) - start, MINUTES_A_DAY)
    return ((since_start < length) & _among(day % 7, days)).mean(axis=1)


def _among(day_of_week: np.ndarray, days: Days) -> Flags:
    return ((day_of_week >= 5) == (days == "weekends")) | (days == "all")
