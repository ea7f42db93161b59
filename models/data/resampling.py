"""Laying rows with any stamps on steps of one length."""

import dataclasses

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats, Ints
from buildings.data import Column, Series, Table
from buildings.data.series import SECOND, nanoseconds
from buildings.errors import InputError
from buildings.forecast import PLANES
from models.zone_model import disturbances

STEP_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
SHORTEST_DEFAULT_MINUTES = 5
ON_CHANGE_MINUTES = 15
MAX_STEPS = 500_000
_MINUTE = 60 * SECOND
_GUESSED_SHARE = 0.25  # of a step without a reading of its heat
_NEAR_STEPS = 0.25  # a reading this close to a border stands for it
_LATE_STEPS = 1.6  # readings this far apart come from a late logger; further, one is missing


def _times_of(table: Table, column: Column) -> Ints:
    return nanoseconds(table.times)[np.isfinite(column.values)]


def choose_edges(table: Table, columns: list[Column], step_minutes: int | None) -> pd.DatetimeIndex:
    """Borders of steps that divide an hour, on as many of the first column's stamps as can be."""
    # A log of changes has no step of its own: it gives a value at any time.
    spacings = {
        c.name: 0.0 if c.held else np.median(np.diff(_times_of(table, c))) / _MINUTE
        for c in columns
    }
    name, spacing = max(spacings.items(), key=lambda item: item[1])
    possible = [minutes for minutes in STEP_MINUTES if minutes >= 0.9 * spacing]
    apart = f"{table.label}: the values of {name!r} are {spacing:.4g} minutes apart"
    if not possible:
        raise InputError(
            f"{apart}, and a model needs one at least every hour. Export finer data"
            + (", or correct --time-unit." if not table.dated else ".")
        )
    if step_minutes and step_minutes not in possible:
        raise InputError(f"{apart}, too far for --step {step_minutes}. Use {possible[0]} or more.")
    shortest = ON_CHANGE_MINUTES if columns[0].held else SHORTEST_DEFAULT_MINUTES
    step = (step_minutes or max(possible[0], shortest)) * _MINUTE
    times = _times_of(table, columns[0])
    phases, counts = np.unique((times - times[0]) % step, return_counts=True)
    first = times[0] + phases[counts.argmax()]
    last = times[-1]
    if columns[0].held:
        first, last = -(-times[0] // step) * step, nanoseconds(table.times)[-1]
    steps = max((last - first) // step, 1)
    if steps > MAX_STEPS:
        raise InputError(
            f"{table.label}: from {table.times[0]:%Y-%m-%d} to {table.times[-1]:%Y-%m-%d} there"
            f" are {steps} steps, over the limit of {MAX_STEPS}. Give less, or a longer --step."
        )
    start = pd.Timestamp(first, tz="UTC").tz_convert(table.zone)
    return pd.date_range(start, periods=steps + 1, freq=pd.Timedelta(step))


def at_borders(table: Table, column: Column, edges: pd.DatetimeIndex) -> Floats:
    """On the line between the readings on either side, where those are near. Else NaN."""
    borders = nanoseconds(edges)
    times = (_times_of(table, column) - borders[0]) / (borders[1] - borders[0])
    at = np.arange(len(borders))
    padded, after = np.concatenate([[-np.inf], times, [np.inf]]), times.searchsorted(at) + 1
    since, until = at - padded[after - 1], padded[after] - at
    near = (np.minimum(since, until) <= _NEAR_STEPS) | (since + until <= _LATE_STEPS)
    if column.held:  # a sensor that stays silent has not moved, unless it said that it was off
        latest = nanoseconds(table.times)[column.rows].searchsorted(borders, side="right") - 1
        near = (latest >= 0) & np.isfinite(column.values[column.rows][latest])
    return np.where(near, np.interp(at, times, column.values[np.isfinite(column.values)]), np.nan)


def over_steps(
    series: list[Series], edges: pd.DatetimeIndex, zones: int, heats: int, plane: int
) -> tuple[Floats, Flags]:
    """Each step's heat and disturbance row, and whether its heat only bridges a gap."""
    means = np.column_stack([each.mean_over(edges) for each in series])
    heat_kw = means[:, :heats].reshape(len(means), zones, -1).sum(axis=2)
    sun_w_m2 = np.zeros((len(means), len(PLANES)))
    sun_w_m2[:, plane] = means[:, heats + 1 :].sum(axis=1)
    rows = disturbances(means[:, heats], sun_w_m2, np.zeros_like(heat_kw))
    unread = [
        dataclasses.replace(each, values=np.isnan(each.values) * 1.0).mean_over(edges)
        for each in series[:heats]
    ]
    return np.hstack([heat_kw, rows]), np.max(unread, axis=0) > _GUESSED_SHARE
