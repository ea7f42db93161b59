"""The named points in a run's record: `sensor_value` and `actuator_value`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation, Site
from buildings.points.named import names_of

#: Each point has a unit of its own, which the coordinates `sensor_unit` and `actuator_unit` give.
DECLARED = {f"{kind}_value": {"unit": "", "dims": (kind,)} for kind in ("sensor", "actuator")}


def readings(site: Site, seen: Sequence[Observation]) -> dict[str, float]:
    """Return each sensor's reading over a control step, from the ends of its plant steps.

    It is NaN where the plant has no such sensor, as in a baseline's trials on the model.
    """
    found = {}
    for sensor in site.sensors:
        values = [each.points.get(sensor.name, np.nan) for each in seen]
        found[sensor.name] = sum(values) / len(values) if sensor.averaged else values[-1]
    return found


def row(site: Site, read: Mapping[str, float], actions: Sequence[Action]) -> dict[str, Floats]:
    """Return a control step's row, from the sensors' readings and each plant step's action.

    A command is its mean over the time for which it was given, and NaN if it was released.
    """
    given = (
        [each.points[name] for each in actions if each.points and name in each.points]
        for name in names_of(site.actuators)
    )
    columns = {
        "sensor_value": list(read.values()),
        "actuator_value": [sum(values) / len(values) if values else np.nan for values in given],
    }
    return {name: np.array(values) for name, values in columns.items() if values}


def coordinates(site: Site) -> dict[str, Any]:
    """Return the names and the units of the points of `site`, as a record's coordinates."""
    found: dict[str, Any] = {}
    for kind, points in (("sensor", site.sensors), ("actuator", site.actuators)):
        if points:
            found |= {kind: names_of(points), f"{kind}_unit": (kind, [p.unit for p in points])}
    return found
