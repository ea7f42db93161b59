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


def rows(
    site: Site, seen: Sequence[Observation], actions: Sequence[Action], substeps: int
) -> dict[str, Floats]:
    """Return the rows of control steps, from the end and the action of each of their plant steps.

    A command is its mean over the time for which it was given, and NaN if it was released.
    """

    def by_step(points: list[Mapping[str, float]], names: list[str]) -> Floats:
        values = [[each.get(name, np.nan) for name in names] for each in points]
        return np.reshape(values, (-1, substeps, len(names)))

    columns = {}
    if site.sensors:
        read = by_step([each.points for each in seen], names_of(site.sensors))
        averaged = [sensor.averaged for sensor in site.sensors]
        columns["sensor_value"] = np.where(averaged, read.mean(axis=1), read[:, -1])
    if site.actuators:
        given = by_step([each.points or {} for each in actions], names_of(site.actuators))
        count = (~np.isnan(given)).sum(axis=1)
        columns["actuator_value"] = np.nansum(given, axis=1) / np.where(count, count, np.nan)
    return columns


def coordinates(site: Site) -> dict[str, Any]:
    """Return the names and the units of the points of `site`, as a record's coordinates."""
    found: dict[str, Any] = {}
    for kind, points in (("sensor", site.sensors), ("actuator", site.actuators)):
        if points:
            found |= {kind: names_of(points), f"{kind}_unit": (kind, [p.unit for p in points])}
    return found
