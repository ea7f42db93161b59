"""An FMU's time, which by the custom of building models is seconds since 1 January."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.schema.case import Case

DAY_S = 86400
YEAR_DAYS = 365
YEAR_S = YEAR_DAYS * DAY_S


@dataclass(frozen=True)
class FmuYear:
    """The FMU's 365 days, repeated without a break before and after 1 January of `year`.

    An FMU cannot skip or repeat a day, so after a 29 February its dates are one ahead of ours.
    """

    year: int
    standard_time: dt.tzinfo

    @property
    def origin(self) -> pd.Timestamp:
        """The moment at which the FMU's time is zero."""
        return pd.Timestamp(year=self.year, month=1, day=1, tz=self.standard_time)

    def seconds(self, stamps: pd.DatetimeIndex) -> Floats:
        """Return how far each of `stamps` lies into the FMU's year, in seconds."""
        return np.asarray((stamps - self.origin).total_seconds(), dtype=float) % YEAR_S


def years_of(case: Case) -> range:
    """The calendar years that the case's run, its experiment and their horizons can touch."""
    spare = case.identification.fit_days + case.identification.validation_days + 20
    first = case.start - dt.timedelta(days=case.settling_days + spare)
    return range(first.year, (case.start + dt.timedelta(days=case.days + spare)).year + 1)
