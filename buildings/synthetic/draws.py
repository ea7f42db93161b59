"""Random numbers that belong to a date."""

import datetime as dt
from collections.abc import Callable

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.timeline import slots_of

HOURS = (np.arange(48) + 0.5) / 2  #: the middle of each half hour
_MEMORY_DAYS = 6  # no noise reaches further back


def bell(hour: Floats, middle: float, width: float) -> Floats:
    """Return a Gaussian bump over `hour`, which is 1 at `middle`. `width` is in hours too."""
    return np.exp(-0.5 * ((hour - middle) / width) ** 2)


class Draws:
    """Random numbers for each half hour of the days that `stamps` touch."""

    def __init__(self, stamps: pd.DatetimeIndex, seed: int, stream: int) -> None:
        clock = stamps.tz_localize(None)
        first, last = clock.min().toordinal(), clock.max().toordinal()
        days = range(first - _MEMORY_DAYS, last + 1)
        self._generators = [np.random.default_rng((seed, stream, day)) for day in days]
        self.hour = np.tile(HOURS, last - first + 1)
        #: The half hour that holds each stamp.
        self.rows = np.asarray((clock - clock.min().normalize()) // pd.Timedelta(minutes=30))

    def noise(self, hours: float) -> Floats:
        """Draw new Gaussian noise with variance 1, whose correlation is 1/e after `hours`."""
        white = np.concatenate([each.standard_normal(len(HOURS)) for each in self._generators])
        weights = np.exp(-np.arange(_MEMORY_DAYS * len(HOURS) + 1) / (2 * hours))
        return np.convolve(white, weights / np.linalg.norm(weights), mode="valid")


def by_date(
    of_day: Callable[[np.random.Generator, dt.date], Floats],
    seed: tuple[int, ...],
    stamps: pd.DatetimeIndex,
    minutes: int,
) -> Floats:
    """Return the mean of a random signal over the `minutes` from each of `stamps`.

    `of_day` draws a date's 1440 minutes, from a generator that depends on `seed` and that date.
    """
    day, dates = pd.factorize(stamps.date)
    days = np.array([of_day(np.random.default_rng((*seed, d.toordinal())), d) for d in dates])
    return days.reshape(len(dates), -1, minutes).mean(axis=2)[day, slots_of(stamps, minutes)]
