"""The least heat that keeps every zone in bounds, found by simulating the full model."""

from dataclasses import dataclass

import numpy as np
import scipy

from buildings.arrays import Floats
from models.zone_model import ZoneModel


@dataclass(frozen=True)
class Reference:
    """A trajectory that a plan departs from. Arrays are (steps, zones); temperatures end a step."""

    heat_kw: Floats
    temp_c: Floats
    lower_c: Floats
    upper_c: Floats
    end_state: Floats

    @classmethod
    def without_zones(cls, steps: int) -> "Reference":
        """Return an empty trajectory of `steps` steps, for a plant with no thermal zones."""
        none = np.zeros((steps, 0))
        return cls(none, none, none, none, np.zeros(0))


def min_heat(
    model: ZoneModel,
    state: Floats,
    offset_k: Floats,
    disturbances: Floats,
    bounds_c: tuple[Floats, Floats],
    sign: float,
    aims_c: tuple[Floats, Floats] | None = None,
) -> Reference:
    """Heat or cool each zone at the last moment, just to its bound. Capacity is the plan's care.

    `sign` is +1 if the plant only heats, -1 if it only cools, and 0 if it does both.
    `aims_c` are tighter bounds to steer by.

    `model` starts in `state`, and `offset_k` is added to each zone's temperature at every step.
    `disturbances` and the lower and upper `bounds_c` have one row for each step.
    """
    min_kw, max_kw = 0 if sign > 0 else -np.inf, 0 if sign < 0 else np.inf
    zones, rise = model.zones, model.reaction[1]
    lower_c, upper_c = bounds_c
    low_c, high_c = aims_c or bounds_c
    a, b, e = model.closed
    push = (e @ disturbances.T).T + model.settle(np.zeros(len(state)), offset_k)
    heat_kw, temp_c = np.empty_like(lower_c), np.empty_like(lower_c)
    for step in range(len(disturbances)):
        state = a @ state + push[step]
        drift_c = state[:zones]
        wanted_kw = (np.minimum(np.maximum(drift_c, low_c[step]), high_c[step]) - drift_c) / rise
        heat_kw[step] = np.minimum(np.maximum(wanted_kw, min_kw), max_kw)
        state += b @ heat_kw[step]
        temp_c[step] = state[:zones]
    return Reference(heat_kw, temp_c, lower_c, upper_c, state)


def head_start(
    model: ZoneModel, lowest: Reference, max_kw: Floats, sign: float, steps: int
) -> tuple[Floats, Floats] | None:
    """Bounds that start early those zones, and only those, that `lowest` asks too much of.

    Heat beyond `max_kw` moves to the steps before, by `steps` at most, and never takes a zone
    past the bound that it is heading for. None if no zone needs it.
    """
    spare_k = (max_kw - sign * lowest.heat_kw) * model.rise_k_per_kw
    if spare_k.min() >= 0:
        return None
    kept = np.clip(model.a.diagonal()[: model.zones], 0.1, 1)
    bound_c = sign * (lowest.lower_c if sign > 0 else lowest.upper_c)
    coming_c = scipy.ndimage.maximum_filter1d(
        bound_c, 2 * (steps // 2) + 1, 0, origin=-(steps // 2), mode="nearest"
    )
    room_k = np.maximum(coming_c - sign * lowest.temp_c, 0)
    lead_k = np.zeros_like(spare_k)
    for step in range(len(spare_k) - 2, -1, -1):
        lead_k[step] = np.minimum(
            np.maximum(lead_k[step + 1] - spare_k[step + 1], 0) / kept, room_k[step]
        )
    aim_c = sign * np.where(lead_k > 0, sign * lowest.temp_c + lead_k, bound_c)
    if sign > 0:
        return np.clip(aim_c, lowest.lower_c, lowest.upper_c), lowest.upper_c
    return lowest.lower_c, np.clip(aim_c, lowest.lower_c, lowest.upper_c)
