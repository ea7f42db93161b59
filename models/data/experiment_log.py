"""Logged measurements, which are all that identification may use."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from buildings.arrays import Floats
from models.zone_model import disturbances


@dataclass(frozen=True)
class ExperimentLog:
    """Rows `first` to `last` of a record."""

    record: xr.Dataset
    first: int
    last: int

    @classmethod
    def of(cls, record: xr.Dataset) -> "ExperimentLog":
        """Return the log of all rows of `record`."""
        return cls(record, 0, record.sizes["time"])

    def __len__(self) -> int:
        return self.last - self.first

    def __contains__(self, name: str) -> bool:
        return name in self.record

    @property
    def step_h(self) -> float:
        return self.record.attrs["step_s"] / 3600

    @property
    def time(self) -> pd.DatetimeIndex:
        """The start of each step, in UTC with no clock named."""
        return pd.DatetimeIndex(self.record["time"][self.first : self.last])

    def split(self, rows: int) -> tuple["ExperimentLog", "ExperimentLog"]:
        """Return the first `rows` steps and the rest, as two logs."""
        at = self.first + rows
        return dataclasses.replace(self, last=at), dataclasses.replace(self, first=at)

    def flow(self, name: str) -> Floats:
        """Return the mean of the signal `name` over each step."""
        return self.record[name].to_numpy()[self.first : self.last].astype(float)

    def state(self, name: str) -> Floats:
        """Return the signal `name` at the steps' borders, which is one row more than a flow has."""
        borders = np.concatenate([self.record[name], [self.record[f"end_{name}"]]])
        return borders[self.first : self.last + 1].astype(float)

    def midway(self, name: str) -> Floats:
        """Return the mean of the state `name` over each step."""
        borders = self.state(name)
        return (borders[:-1] + borders[1:]) / 2

    def disturbances(self) -> Floats:
        """Return each step's disturbances, in the columns that a `ZoneModel` takes."""
        return disturbances(self.flow("outdoor_c"), self.flow("sun_w_m2"), self.flow("gains_kw"))
