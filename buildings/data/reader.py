"""Read a series from a file."""

from pathlib import Path

import pandas as pd

from buildings.data.series import Series
from buildings.data.spec import Quantity, SeriesFile


def read_series(
    spec: SeriesFile,
    quantity: Quantity | None,
    *,
    default_timezone: str | None = None,
    year: int | None = None,
) -> Series:
    """GME's workbook only, so far."""
    frame = pd.read_excel(str(spec.file))
    start = pd.Timestamp(str(frame.iloc[0, 0]), tz="Europe/Rome")
    edges = pd.date_range(start, periods=len(frame) + 1, freq="h")
    values = frame[spec.column or "PUN"].to_numpy(float) / 1000 * spec.scale
    return Series(edges, values, "EUR/kWh", "EUR", Path(str(spec.file)).name)
