"""Internal gains that nobody has stated, learnt as a profile over the hours of the day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from models.data.measurements import Measurements
from models.thermal.arx import HEAT_LAG_HOURS, fit_arx

HOURS = 24


def hours_of(time: pd.DatetimeIndex) -> Ints:
    """Return the hour of the day in UTC, which keeps step with a schedule in standard time.

    Stamps with no clock are taken to be in UTC, as those of a record are.
    """
    return (time if time.tz is None else time.tz_convert("UTC")).hour.to_numpy()


def fit_daily_gains(data: Measurements, hours: Ints, neighbours: Sequence[Sequence[int]]) -> Floats:
    """Return each zone's gains in each hour, as (hours, zones), from 0 at the least to 1.

    `hours` gives each step's hour, and `neighbours` the zones that touch each zone. The zone model
    learns what a gain of 1 does, so the scale does not matter.
    """
    first = data.disturbances.shape[1]
    inputs = np.hstack([data.disturbances, np.eye(HOURS)[hours]])
    model = fit_arx(
        data.temp_c,
        data.heat_kw,
        inputs,
        neighbours,
        data.step_h,
        heat_lag_hours=HEAT_LAG_HOURS,
        unlagged=range(first, first + HOURS),
    )
    rise_k = model.e[: data.zones, first:].toarray().T
    rise_k -= rise_k.min(axis=0)
    return rise_k / np.maximum(rise_k.max(axis=0), 1e-9)
