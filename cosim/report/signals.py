"""A run's record, cut down to what a page can hold however long the run was."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from buildings.errors import InputError
from cosim.evaluation import store
from cosim.loop.recorder import clock_time
from cosim.report.saved import Summary
from cosim.results import Results

MAX_POINTS, MAX_COLUMNS, MAX_ROWS = 4500, 500, 150
SPANS_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 43200)
BY_ZONE = ("zone_temp_c", "lower_c", "upper_c", "violation_k")


@dataclass(frozen=True)
class Signals:
    """Means over equal spans of the clock, in the scored period. Columns are names or zones."""

    controller: str
    name: str  #: as shown, which says if the run failed
    building: pd.DataFrame
    appliances_kw: pd.DataFrame
    temp_c: pd.DataFrame
    lower_c: pd.DataFrame
    upper_c: pd.DataFrame
    outside_k: pd.DataFrame  #: the comfort map: below the bounds is negative
    zones: pd.DataFrame  #: a row a zone, with its `use` and mean `violation_k`
    averaged: bool  #: a point stands for several control steps
    clock_changes: bool


def read_signals(folder: Path, summary: Summary) -> list[Signals]:
    """Read each run's signals, one record at a time. A failed run is shown as far as it came."""
    results, found = Results(folder, {}), []
    names = {run.controller: run.controller for run in summary.runs}
    for controller in summary.failures:
        if (folder / controller / store.RECORD).is_file():
            names[controller] = f"{controller} (failed)"
    for controller, name in names.items():
        record = results.record(controller)
        try:
            scored = record.isel(time=record["scored"].to_numpy())
            if scored.sizes["time"]:
                found.append(_reduced(scored, controller, name, summary))
        except (KeyError, ValueError, IndexError, TypeError) as error:
            raise InputError(
                f"{folder / controller / store.RECORD}: is not the record of a run"
                f" ({str(error)[:100]}). Run the bench again."
            ) from None
        if found and not found[0].zones.index.equals(found[-1].zones.index):
            raise InputError(
                f"{folder / controller / store.RECORD}: has other zones than the record of"
                f" {found[0].controller}. Run the bench again."
            )
    return found


def held(values: pd.Series) -> dict[str, Any]:
    """Return the arguments of a trace that draws means in steps, the last to its span's end too."""
    array = values.to_numpy()
    return along(values) | {"y": np.append(array, array[-1]), "mode": "lines"}


def held_between_gaps(values: pd.Series) -> dict[str, Any]:
    """Return `held` for means with NaN among them, each drawn to its span's end all the same."""
    if not values.isna().any():
        return held(values)
    # A line stops at its last point, so a gap's first row gives an end and then the break.
    array = np.append(values.to_numpy(), np.nan)
    gaps = np.flatnonzero(np.isnan(array[1:]) & ~np.isnan(array[:-1])) + 1
    rows = np.insert(np.arange(len(array)), gaps, gaps)
    stamps = values.index[0] + span_of(values) * pd.Index(rows)
    y = np.insert(array, gaps, array[gaps - 1]).astype(np.float32)
    return {"x": stamps.strftime("%Y-%m-%d %H:%M").tolist(), "y": y, "mode": "lines"}


def means_on_clock(
    scored: xr.Dataset, frame: pd.DataFrame, highest: int = MAX_POINTS
) -> pd.DataFrame:
    """Reduce `frame`, with a row for each step of `scored`, to about `highest` means at most."""
    clock, step = clock_time(scored).tz_localize(None), pd.Timedelta(seconds=scored.attrs["step_s"])
    return _means(frame.set_axis(clock), step, len(clock) * step, highest)


def _means(
    frame: pd.DataFrame, step: pd.Timedelta, period: pd.Timedelta, highest: int
) -> pd.DataFrame:
    spans = [step, *(pd.Timedelta(minutes=minutes) for minutes in SPANS_MINUTES)]
    fitting = (span for span in spans if period <= highest * span and not span % step)
    return frame.resample(next(fitting, spans[-1])).mean().astype(np.float32)


def along(frame: pd.DataFrame | pd.Series) -> dict[str, Any]:
    """Plotly's short form of evenly spaced stamps."""
    return {"x0": frame.index[0].isoformat(), "dx": span_of(frame).total_seconds() * 1000}


def span_of(frame: pd.DataFrame | pd.Series) -> pd.Timedelta:
    """Return the time that one row stands for."""
    return pd.Timedelta(frame.index.freq)


def _reduced(scored: xr.Dataset, controller: str, name: str, summary: Summary) -> Signals:
    stamps = clock_time(scored)
    # A browser knows no zone but its own, so it is given what the building's clock shows.
    clock, step = stamps.tz_localize(None), pd.Timedelta(seconds=int(scored.attrs["step_s"]))
    period = summary.end - summary.start if summary.start and summary.end else len(clock) * step
    if "zone" not in scored.dims:
        none = ("time", "zone"), np.zeros((len(clock), 0))
        scored = scored.assign(dict.fromkeys(BY_ZONE, none)).assign_coords(use=("zone", []))
    zones = pd.Index(scored["zone"].to_numpy().astype(str))

    def by_zone(variable: str) -> pd.DataFrame:
        values = scored[variable].to_numpy()
        return pd.DataFrame(np.where(np.isfinite(values), values, np.nan), clock, zones)

    def means(frame: pd.DataFrame, highest: int = MAX_POINTS) -> pd.DataFrame:
        return _means(frame, step, pd.Timedelta(period), highest)

    present = {str(n): v.to_numpy().astype(float) for n, v in scored.items() if v.dims == ("time",)}
    building = means(pd.DataFrame(present | {"grid_kw": scored["grid_kw"].to_numpy()}, clock))
    appliances_kw = pd.DataFrame(index=clock)
    if "appliance_kw" in scored:
        appliances_kw = pd.DataFrame(scored["appliance_kw"].to_numpy(), clock, scored["appliance"])
    temp_c, lower_c, upper_c, violation_k = map(by_zone, BY_ZONE)
    warm = (upper_c - temp_c).fillna(np.inf) < (temp_c - lower_c).fillna(np.inf)
    # Cold and warm spells in one span add up; the larger gives the sign.
    sign = np.where(means(violation_k.where(warm, -violation_k), MAX_COLUMNS) > 0, 1, -1)
    return Signals(
        controller,
        name,
        building,
        means(appliances_kw),
        means(temp_c),
        means(lower_c),
        means(upper_c),
        outside_k=_worst_of_neighbours(means(violation_k, MAX_COLUMNS) * sign),
        zones=pd.DataFrame({"use": scored["use"].to_numpy(), "violation_k": violation_k.mean()}),
        averaged=span_of(building) > step,
        clock_changes=(clock - stamps.tz_convert(None)).nunique() > 1,
    )


def _worst_of_neighbours(outside_k: pd.DataFrame) -> pd.DataFrame:
    names, values = outside_k.columns, outside_k.to_numpy()
    size, rows = max(-(-len(names) // MAX_ROWS), 1), {}
    for first in range(0, len(names), size):
        block, ends = values[:, first : first + size], names[first : first + size][[0, -1]]
        worst = np.nan_to_num(abs(block)).argmax(axis=1)
        rows[" to ".join(dict.fromkeys(ends))] = block[np.arange(len(block)), worst]
    return pd.DataFrame(rows, outside_k.index, dtype=np.float32)
