"""A meter's running total, and the amounts between its readings."""

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.data.series import DAY, HOUR


def seems_cumulative(times: Ints, amounts: Floats) -> bool:
    """Whether the values rise like a meter's reading, which may start from zero up to daily."""
    values = amounts[np.isfinite(amounts)]
    changes = np.diff(values)
    rises, falls = changes > 0, changes < 0
    if rises.sum() < 3:
        return False
    if not falls.any() and values[0] > 200 * changes[rises].mean():
        return True  # few rows, but far from zero
    restarts = falls & (values[1:] <= values[:-1] / 4)
    at_most_daily = (np.diff(times[np.isfinite(amounts)][1:][restarts]) > DAY - 3 * HOUR).all()
    glitches = (falls & ~restarts).sum()
    often = rises.mean() > 0.25 and rises.sum() >= 10 * falls.sum() + 100 * glitches
    return bool(len(changes) >= 48 and often and (at_most_daily or falls.mean() < 0.01))


def without_dropouts(readings: Floats) -> Floats:
    """Return `readings` with NaN where a meter fell to zero and then went on from where it was."""
    rows = np.flatnonzero(np.isfinite(readings) & (readings != 0))
    usual_rise = np.median(np.abs(np.diff(readings[rows]))) if len(rows) > 1 else 0.0
    cleaned = readings.copy()
    for at in np.flatnonzero(np.diff(rows) > 1):
        last, following = rows[at : at + 2]
        # After a true restart, the first reading is a single rise.
        if readings[following] >= readings[last] > 5 * usual_rise:
            cleaned[last + 1 : following] = np.nan
    return cleaned


def amounts_between(readings: Floats) -> tuple[Floats, int]:
    """Return what was counted from each reading to the next, and how often the count restarted.

    A reading under half the one before is a restart from zero. A smaller fall is a net export.
    """
    restarted = (readings[1:] < readings[:-1] / 2) & (readings[1:] >= 0) & (readings.min() >= 0)
    return np.where(restarted, readings[1:], np.diff(readings)), int(restarted.sum())
