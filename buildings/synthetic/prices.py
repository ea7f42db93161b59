"""A spot price with spikes."""

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.synthetic.draws import Draws, bell

# A made-up day in the shape of a European spot market: a night trough and two peaks.
SYNTHETIC_PRICE_BY_HOUR = (
    *(0.085, 0.080, 0.075, 0.075, 0.075, 0.085, 0.100, 0.125, 0.135, 0.125, 0.115, 0.105),
    *(0.100, 0.100, 0.105, 0.115, 0.125, 0.145, 0.150, 0.140, 0.125, 0.110, 0.100, 0.090),
)

PRICE_CAP = 14.0


def spot_price(stamps: pd.DatetimeIndex, seed: int) -> Floats:
    """Return the price of a kWh at `stamps`: a drifting daily shape, spikes, and dips at noon.

    Spikes come in bursts, mostly in the late afternoon.
    """
    draws = Draws(stamps, seed, stream=0)
    shape = np.interp(draws.hour, np.arange(24) + 0.5, SYNTHETIC_PRICE_BY_HOUR, period=24)
    base = shape * np.exp(0.15 * draws.noise(hours=24) + 0.06 * draws.noise(hours=1))
    strain = 0.28 * draws.noise(hours=24) + 0.96 * draws.noise(hours=0.7)
    spikes = strain > 2.7 - 1.9 * bell(draws.hour, 17.5, 2.0) - 0.7 * bell(draws.hour, 7.5, 1.0)
    dips = strain < -3.6 + 1.6 * bell(draws.hour, 12.0, 2.0)
    height = 0.3 * np.exp(1.2 * draws.noise(hours=0.5))
    return np.minimum(np.where(dips, -0.3 * base, base + spikes * height), PRICE_CAP)[draws.rows]
