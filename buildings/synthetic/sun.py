"""Passing clouds, and PV output where there is no weather."""

import datetime as dt

import numpy as np
import pandas as pd
import scipy

from buildings.arrays import Floats
from buildings.synthetic.draws import Draws, by_date
from buildings.tables import MINUTES_A_DAY

CLOUD_MEMORY_MINUTES = 30


def cloud_factor(
    sd: float, seed: tuple[int, ...], stamps: pd.DatetimeIndex, minutes: int
) -> Floats:
    """Return a factor on the sun, as its mean over the `minutes` from each of `stamps`.

    It is a first-order autoregressive signal with mean 1 and the standard deviation `sd`.
    """
    kept = np.exp(-1 / CLOUD_MEMORY_MINUTES)

    def of_day(rng: np.random.Generator, date: dt.date) -> Floats:
        noise = rng.normal(0, sd * np.sqrt(1 - kept**2), MINUTES_A_DAY)
        return np.clip(1 + scipy.signal.lfilter([1], [1, -kept], noise), 0, 2)

    return by_date(of_day, seed, stamps, minutes)


def pv_share(stamps: pd.DatetimeIndex, seed: int) -> Floats:
    """Return PV output as a share of the peak: sun from 06:00 to 18:00, behind moving clouds."""
    draws = Draws(stamps, seed, stream=2)
    clear = 0.8 * np.maximum(np.cos((draws.hour - 12) * np.pi / 12), 0) ** 1.5
    cloud = 1.3 * draws.noise(hours=18) + 0.8 * draws.noise(hours=1) - 1
    return (clear * (0.15 + 0.85 / (1 + np.exp(cloud))))[draws.rows]
