"""The plant's own loop between a set-point and the heat."""

import numpy as np

from buildings.arrays import Floats
from models.equipment.part_load import SIDES

#: A set-point this far beyond the zone's temperature is taken as the command for full output, and
#: one as far on the other side as that for none. `Modulation` learns what lies between.
FULL_ERROR_K = 2.5
SETTLED_K = 0.1  # a zone that moves less in a step has settled under its set-point
MAX_DROOP_K = 2.0
MIN_ROWS = 20
MIN_EXPLAINED = 0.5  # of the squared distance from the set-point


def output_of(setpoint_c: Floats, temp_c: Floats, sign: float) -> Floats:
    """Return the command from 0 to 1 that a set-point stands for, in zones at `temp_c`.

    `sign` is +1 for heating and -1 for cooling.
    """
    return np.clip((1 + sign * (setpoint_c - temp_c) / FULL_ERROR_K) / 2, 0, 1)


def setpoint_of(output: Floats, temp_c: Floats, sign: float) -> Floats:
    """Return the set-point in °C that stands for the command `output`, as in `output_of`."""
    return temp_c + sign * (2 * output - 1) * FULL_ERROR_K


def fit_droop(setpoints_c: Floats, borders_c: Floats, coil_kw: Floats) -> Floats | None:
    """Return how far a proportional loop stays short of its set-point for each kW, in K/kW.

    The result is (heating and cooling, zones), or None if no loop does. `setpoints_c` are (heating
    and cooling, steps, zones), `borders_c` the temperatures at the steps' borders, and `coil_kw`
    the coil loads, with cooling negative.
    """
    droop = np.zeros((2, coil_kw.shape[1]))
    settled = abs(np.diff(borders_c, axis=0)) < SETTLED_K
    for index, zone in np.ndindex(droop.shape):
        load_kw = SIDES[index] * coil_kw[:, zone]
        short_k = SIDES[index] * (setpoints_c[index, :, zone] - borders_c[1:, zone])
        modulates = (load_kw > 0.05 * load_kw.max()) & (load_kw < 0.8 * load_kw.max())
        rows = settled[:, zone] & modulates & (abs(short_k) < MAX_DROOP_K)
        if rows.sum() >= MIN_ROWS:
            slope = np.median(short_k[rows] / load_kw[rows])
            left_k = np.median(abs(short_k - slope * load_kw)[rows])
            if slope > 0 and left_k**2 < (1 - MIN_EXPLAINED) * np.median(abs(short_k[rows])) ** 2:
                droop[index, zone] = slope
    return droop if droop.any() else None
