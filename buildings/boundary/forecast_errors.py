"""The size and persistence of weather forecast errors, measured on past forecasts.

The file has a row an hour. `Taobs` and `Iobs` are the observed temperature and irradiance, and
`Ta.kN` and `I.kN` the forecasts made at that row for N hours later.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.data import Table, TableFile, read_table
from buildings.errors import InputError

PREFIXES = {"temperature": "Ta", "sun": "I"}
MIN_PAIRS = 100


@dataclass(frozen=True)
class ErrorStatistics:
    """The size and the persistence of one disturbance's forecast error, by lead in hours."""

    lead_hours: Floats
    sd: Floats  #: root mean square, in K or as a share of the forecast sun
    correlation_hours: float  #: the lag within one forecast at which the correlation is 1/e


def calibrate(file: str) -> dict[str, ErrorStatistics]:
    """Return the error statistics of the temperature and the sun, as far as `file` has them."""
    table = read_table(TableFile(file=file), default_timezone="UTC")
    found = {
        name: statistics
        for name, prefix in PREFIXES.items()
        if (statistics := _statistics(table, prefix, relative=name == "sun"))
    }
    if not found:
        raise InputError(
            f"{file}: holds no forecasts to calibrate on. Name the observations Taobs or Iobs, and"
            " the forecasts for N hours ahead Ta.kN or I.kN, for at least two values of N."
        )
    return found


def _statistics(table: Table, prefix: str, relative: bool) -> ErrorStatistics | None:
    by_folded = {name.casefold(): name for name in table.columns}
    pattern = re.compile(rf"{prefix}\.k(\d+)", re.IGNORECASE)
    columns = {int(match[1]): name for name in table.columns if (match := pattern.fullmatch(name))}
    if len(columns) < 2 or (observed_name := by_folded.get(f"{prefix}obs".casefold())) is None:
        return None
    leads, times = np.array(sorted(columns), dtype=float), table.times
    observed = pd.Series(table.column(observed_name).values, times)
    forecast = np.column_stack([table.column(columns[int(lead)]).values for lead in leads])
    outcome = np.column_stack([observed.reindex(times + pd.Timedelta(hours=h)) for h in leads])
    error = outcome - forecast
    if (pairs := np.isfinite(error).sum(axis=0).min()) < MIN_PAIRS:
        raise InputError(
            f"{table.label}: only {pairs} forecasts of {prefix} have an observation to compare"
            f" with; at least {MIN_PAIRS} are needed."
        )
    sd = np.sqrt(np.nanmean(error**2, axis=0))
    size = np.where(np.isnan(error), np.nan, abs(forecast)) if relative else np.ones_like(error)
    scale = np.sqrt(np.nanmean(size**2, axis=0))

    lags_h, correlations = [0.0], [1.0]
    normal = error / np.maximum(sd / np.maximum(scale, 1e-9), 1e-9)
    for shift in range(1, len(leads)):
        weight = np.nanmean(size[:, shift:] * size[:, :-shift])
        lags_h.append(np.mean(leads[shift:] - leads[:-shift]))
        correlations.append(np.nanmean(normal[:, shift:] * normal[:, :-shift]) / max(weight, 1e-9))
    falling = np.minimum.accumulate(correlations)
    correlation_hours = np.interp(-np.exp(-1), -falling, lags_h)
    return ErrorStatistics(leads, sd / np.maximum(scale, 1e-9), float(correlation_hours))
