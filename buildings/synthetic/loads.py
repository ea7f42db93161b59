"""Household loads from random uses of appliances."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.synthetic.draws import by_date
from buildings.tables import MINUTES_A_DAY

# How likely a use is to start in each hour of the day.
_AWAKE = (2, 1, 0.5, 0.5, 0.5, 1, 4, 8, 8, 6, 5, 5, 6, 6, 5, 5, 7, 10, 12, 12, 11, 10, 7, 4)
_MEALS = (0, 0, 0, 0, 0, 0, 1, 3, 3, 1, 1, 4, 6, 3, 1, 1, 3, 9, 11, 7, 3, 1, 0, 0)
_WASHING = (0, 0, 0, 0, 0, 1, 8, 12, 8, 4, 2, 1, 1, 1, 1, 1, 1, 2, 3, 3, 4, 4, 3, 1)
_DARK = (1, 0.3, 0.1, 0.1, 0.1, 1, 4, 5, 2, 0, 0, 0, 0, 0, 0, 1, 4, 8, 11, 12, 12, 10, 6, 3)
STANDBY_KW = 0.11  # a household's refrigerator and what is never switched off


class Use(NamedTuple):
    """How one kind of appliance is used in a household."""

    kw: float
    minutes: float  #: of a mean use
    uses: float  #: a day, by one who lives alone
    more_uses: float  #: for each further resident
    by_hour: tuple[float, ...]
    in_winter: float = 0.0  #: share by which uses rise in midwinter and fall in midsummer


USES = {
    "kettle and small appliances": Use(1.8, 4, 4, 1.5, _AWAKE),
    "cooker": Use(2.2, 28, 0.8, 0.25, _MEALS, 0.1),
    "washing and drying": Use(1.9, 40, 0.5, 0.35, _AWAKE, 0.1),
    "electric shower": Use(8.5, 6, 0.4, 0.4, _WASHING, 0.1),
    "screens": Use(0.13, 110, 3, 1.5, _AWAKE),
    "lights": Use(0.09, 90, 5, 2, _DARK, 0.5),
}


def household_load_kw(
    residents: Sequence[int], seed: tuple[int, ...], stamps: pd.DatetimeIndex, minutes: int
) -> Floats:
    """Mean load of these households over the `minutes` from each stamp, from random uses.

    The result is in kW. `residents` holds the number of people in each household.
    """

    def of_day(rng: np.random.Generator, date: dt.date) -> Floats:
        winter = np.cos(2 * np.pi * (date.timetuple().tm_yday - 10) / 365)
        switched_kw = np.zeros(2 * MINUTES_A_DAY)
        for each in USES.values():
            uses = len(residents) * (each.uses - each.more_uses) + sum(residents) * each.more_uses
            count = rng.poisson(uses * (1 + each.in_winter * winter))
            hour = rng.choice(24, count, p=np.divide(each.by_hour, sum(each.by_hour)))
            start = 60 * hour + rng.integers(60, size=count)
            length = np.rint(each.minutes * rng.uniform(0.5, 1.5, count)).astype(int)
            np.add.at(switched_kw, start, each.kw)
            np.add.at(switched_kw, start + length, -each.kw)
        # A use that runs past midnight is put into that same day's first hours.
        return np.cumsum(switched_kw).reshape(2, -1).sum(axis=0) + STANDBY_KW * len(residents)

    return by_date(of_day, seed, stamps, minutes)
