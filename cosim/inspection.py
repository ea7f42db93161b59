"""Show how a weather, price, load or measurement file is read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from buildings.data.reader import choose_column, find_files, read_table
from buildings.data.series import SECOND, nanoseconds
from buildings.data.spec import SeriesFile, Stamp
from buildings.data.text import read_bytes
from buildings.errors import InputError, suggest
from buildings.weather import epw, read_weather

_WEATHER_COLUMNS = {
    "outdoor_c": (epw.DRY_BULB, "°C"),
    "dew_point_c": (epw.DEW_POINT, "°C"),
    "dni": (epw.DIRECT, "W/m²"),
    "dhi": (epw.DIFFUSE, "W/m²"),
    "ghi": (epw.GLOBAL, "W/m²"),
}


def inspect(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    column: str | None = None,
    timezone: str | None = None,
    stamp: Stamp | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_unit: str | None = None,
    on_change: bool | None = None,
    cumulative: bool | None = None,
    rated_kw: float | None = None,
) -> dict[str, Any]:
    """What was understood of a file, or of several that join, as plain JSON data.

    `mean` (weighted by time), `min` and `max` are of the values present, in `unit`. `start` and
    `end` bound the intervals, `step_s` is the commonest step, and `missing` counts the steps
    between them that have no value. The options are those of a case's data tables.
    """
    names = [path] if isinstance(path, str | os.PathLike) else path
    paths = find_files([os.fspath(name) for name in names])
    options: dict[str, Any] = {
        "timezone": timezone,
        "stamp": stamp,
        "unit": unit,
        "day_first": day_first,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "time_unit": time_unit,
        "on_change": on_change,
        "cumulative": cumulative,
        "rated_kw": rated_kw,
    }
    if weather := next(filter(_is_weather, paths), None):
        if len(paths) > 1:
            raise InputError(f"{weather}: weather files do not join. Inspect one at a time.")
        if given := [key for key, value in options.items() if value is not None]:
            raise InputError(
                f"{weather}: the EPW format settles {' and '.join(given)} itself. Leave that out."
            )
        return _inspect_weather(weather, column or "outdoor_c")
    try:
        spec = SeriesFile(file=[str(p) for p in paths], column=column, **options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]} is {fault['input']!r}. {fault['msg']}.") from None
    return _inspect_table(spec)


def _is_weather(path: Path) -> bool:
    start = read_bytes(path)[:2000]
    return path.suffix.casefold() == ".epw" or b"\nDESIGN CONDITIONS," in start


def _inspect_table(spec: SeriesFile) -> dict[str, Any]:
    table = read_table(spec)
    name, notes = choose_column(table, spec, None)
    column = table.column(name, None, spec.unit, spec.rated_kw)
    series = table.series_of(column)
    seconds = np.diff(nanoseconds(series.edges)) / SECOND
    present = np.isfinite(series.values)
    steps, counts = np.unique(seconds[present], return_counts=True)
    step_s = float(steps[np.argmax(counts)])
    # A gap counts in the steps of the row before it, since the step can change.
    local_step = pd.Series(np.where(present, seconds, np.nan)).ffill().bfill().to_numpy()
    return {
        "rows": len(table.times) if len(table.files[0]) == 1 else int(column.rows.sum()),
        "step_s": int(step_s) if step_s.is_integer() else step_s,
        "start": series.edges[0].isoformat() if table.dated else None,
        "end": series.edges[-1].isoformat() if table.dated else None,
        "duration_h": float(seconds.sum() / 3600),
        "timezone": str(table.zone) if table.dated else None,
        "stamp": table.stamp or "start",
        "unit": series.unit or None,
        "missing": int(np.maximum(np.round(seconds / local_step), 1)[~present].sum()),
        "mean": float(np.average(series.values[present], weights=seconds[present])),
        "min": float(np.nanmin(series.values)),
        "max": float(np.nanmax(series.values)),
        "column": column.name,
        "columns": list(table.columns),
        "notes": [*notes, *series.notes],
    }


def _inspect_weather(path: Path, column: str) -> dict[str, Any]:
    if column.casefold() not in _WEATHER_COLUMNS:
        raise InputError(
            f"{path}: there is no column {column!r}. {suggest(column, _WEATHER_COLUMNS)}"
        )
    field, unit = _WEATHER_COLUMNS[column.casefold()]
    weather = read_weather(path)
    values = weather.epw.records[..., field]
    present = values[np.isfinite(values)] + 0.0  # no negative zero
    start, end = weather.period
    return {
        "rows": values.size,
        "step_s": 3600 // values.shape[2],
        "start": start.isoformat(),
        "end": end.isoformat(),
        "duration_h": 24.0 * len(values),
        "timezone": str(weather.standard_time),
        "stamp": "end",
        "unit": unit,
        "missing": values.size - present.size,
        "mean": float(present.mean()) if present.size else None,
        "min": float(present.min()) if present.size else None,
        "max": float(present.max()) if present.size else None,
        "column": column.casefold(),
        "columns": list(_WEATHER_COLUMNS),
        "site": weather.name,
        "latitude": weather.latitude,
        "longitude": weather.longitude,
        "clock": weather.clock,
        "notes": list(weather.notes),
    }
