"""What a zone model is fitted on: temperatures, heat and weather at one step, with their gaps."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats
from buildings.data.series import HOUR, LONGEST_FILLED_GAP, runs
from models.data.experiment_log import ExperimentLog
from models.zone_model import GAINS


@dataclass(frozen=True, eq=False)
class Measurements:
    """Temperatures at the steps' borders, so one row more, and means over steps. NaN is a gap."""

    step_h: float
    temp_c: Floats
    heat_kw: Floats
    disturbances: Floats
    guessed: Flags  #: steps whose heat only bridges a short gap
    #: How far heat and disturbances move within each step, where they are known to ramp.
    ramps: Floats | None = None

    @classmethod
    def of(cls, log: ExperimentLog) -> "Measurements":
        """Return the measurements of an experiment's `log`, which has no gaps."""
        signals = log.state("zone_temp_c"), log.flow("zone_heat_kw"), log.disturbances()
        return cls(log.step_h, *signals, guessed=np.zeros(len(log), dtype=bool))

    def __len__(self) -> int:
        return len(self.heat_kw)

    @property
    def zones(self) -> int:
        return self.temp_c.shape[1]

    @functools.cached_property
    def driven(self) -> Flags:
        """Steps whose heat and weather are known, so that a model can be run through them."""
        return np.isfinite(self.heat_kw.sum(axis=1) + self.disturbances.sum(axis=1))

    @functools.cached_property
    def complete(self) -> Flags:
        """Steps of which everything was measured."""
        read = np.isfinite(self.temp_c.sum(axis=1))
        return self.driven & ~self.guessed & read[:-1] & read[1:]

    def row_at(self, share: float) -> int:
        """Return the step before which lies `share` of the complete ones."""
        rows = np.flatnonzero(self.complete)
        return int(rows[int(share * len(rows))])

    def head(self, rows: int, first: int = 0) -> "Measurements":
        """Return the steps from `first` up to, but not including, `rows`."""
        kept = slice(first, rows)
        flows = (self.heat_kw[kept], self.disturbances[kept], self.guessed[kept])
        ramps = None if self.ramps is None else self.ramps[kept]
        return Measurements(self.step_h, self.temp_c[first : rows + 1], *flows, ramps)

    def as_one_zone(self) -> "Measurements":
        """Return the building as one zone, with the mean temperature and the total heat."""

        def joined(flows: Floats) -> Floats:
            heat_kw, rows = np.hsplit(flows, [self.zones])
            return np.column_stack([heat_kw.sum(axis=1), rows[:, : GAINS.start + 1]])

        flows = np.hsplit(joined(np.hstack([self.heat_kw, self.disturbances])), [1])
        ramps = None if self.ramps is None else joined(self.ramps)
        temp_c = self.temp_c.mean(axis=1, keepdims=True)
        return Measurements(self.step_h, temp_c, flows[0], flows[1], self.guessed, ramps)

    def without(self, readings: Flags) -> "Measurements":
        """Return a copy with a gap at each temperature that `readings` flags."""
        return dataclasses.replace(self, temp_c=np.where(readings, np.nan, self.temp_c))

    def bridged_temp_c(self) -> Floats:
        """Return temperatures with short gaps bridged, to carry lags on but never to validate."""
        lines = pd.DataFrame(self.temp_c).interpolate(limit_area="inside").to_numpy(copy=True)
        for zone, missing in enumerate(np.isnan(self.temp_c).T):
            for start, end in zip(*runs(missing), strict=True):
                if (end - start) * self.step_h > LONGEST_FILLED_GAP / HOUR:
                    lines[start:end, zone] = np.nan
        return lines
