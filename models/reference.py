"""The least heat that keeps every zone in bounds, found by simulating the full model."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats
from models.zones import ZoneModel


@dataclass(frozen=True)
class Reference:
    """A trajectory that a plan departs from. Arrays are (steps, zones); temperatures end a step."""

    heat_kw: Floats
    temp_c: Floats
    lower_c: Floats
    upper_c: Floats
    end_state: Floats


def least_heat(
    model: ZoneModel,
    state: Floats,
    offset_k: Floats,
    disturbances: Floats,
    bounds_c: tuple[Floats, Floats],
    sign: float,
) -> Reference:
    """Heat or cool each zone at the last moment, just to its bound. Capacity is the plan's care.

    `sign` is +1 if the plant only heats, -1 if it only cools, and 0 if it does both.
    """
    least_kw, most_kw = 0 if sign > 0 else -np.inf, 0 if sign < 0 else np.inf
    zones, rise = model.zones, model.reaction[1]
    lower_c, upper_c = bounds_c
    a, b, e = model.closed
    push = (e @ disturbances.T).T + model.settle(np.zeros(len(state)), offset_k)
    heat_kw, temp_c = np.empty_like(lower_c), np.empty_like(lower_c)
    for step in range(len(disturbances)):
        state = a @ state + push[step]
        drift_c = state[:zones]
        wanted_kw = (np.minimum(np.maximum(drift_c, lower_c[step]), upper_c[step]) - drift_c) / rise
        heat_kw[step] = np.minimum(np.maximum(wanted_kw, least_kw), most_kw)
        state += b @ heat_kw[step]
        temp_c[step] = state[:zones]
    return Reference(heat_kw, temp_c, lower_c, upper_c, state)
