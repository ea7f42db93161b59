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
    """Settling from `start`, scored from `scored_start` to `end`. A stamp starts its step."""

    start: pd.Timestamp
    scored_start: pd.Timestamp
    end: pd.Timestamp
    step_s: int

    @classmethod
    def of_days(
        cls, first_day: dt.date, days: int, settling_days: int, clock: str, step_s: int
    ) -> "Timeline":
        """Whole days by the clock, so a day with a clock change has 23 or 25 hours."""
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
        return self.step_s / 3600

    @property
    def steps(self) -> int:
        return self.index(self.end)

    def index(self, time: pd.Timestamp) -> int:
        """The step that holds `time`."""
        return int((time - self.start).total_seconds() // self.step_s)

    def edges(self, ahead_steps: int = 0, step_s: int | None = None) -> pd.DatetimeIndex:
        """Borders of all steps and `ahead_steps` more, optionally cut into shorter steps."""
        step_s = step_s or self.step_s
        count = (self.steps + ahead_steps) * self.step_s // step_s
        return pd.date_range(self.start, periods=count + 1, freq=pd.Timedelta(seconds=step_s))


def on_clock(day: dt.date, minutes: int, clock: str | dt.tzinfo | None) -> pd.Timestamp:
    """When the clock shows `minutes` past midnight of `day`: the first time, if it does twice."""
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
    """Each stamp's step of the day, by its own clock."""
    return np.asarray((stamps.hour * 60 + stamps.minute) // minutes, dtype=np.int64)


def on_days(stamps: pd.DatetimeIndex, days: Days) -> Flags:
    return _among(np.asarray(stamps.day_of_week), days)


def share_within(
    stamps: pd.DatetimeIndex, step_minutes: int, window: str, days: Days = "all"
) -> Floats:
    """How much of each step lies in a daily clock window that opens on `days`."""
    start, length = window_minutes(window)
    of_week = np.asarray(stamps.day_of_week) * MINUTES_A_DAY + slots_of(stamps, 1)
    day, since_start = np.divmod(of_week[:, None] + np.arange(step_minutes) - start, MINUTES_A_DAY)
    return ((since_start < length) & _among(day % 7, days)).mean(axis=1)


def _among(day_of_week: np.ndarray, days: Days) -> Flags:
    return ((day_of_week >= 5) == (days == "weekends")) | (days == "all")
