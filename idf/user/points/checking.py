"""A case's named points, held against what the engine offers before anything is run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from buildings.errors import InputError, suggest
from buildings.points.named import IdfActuator, IdfSensor, OfferedPoint, Point
from idf.engine import RunPeriod
from idf.user.document import escaped, unescaped
from idf.user.loops.override import NODE_SETPOINT
from idf.user.model import UserModel
from idf.user.points.catalogue import Catalogue, catalogue
from idf.user.thermostats.description import ems_actuators

#: Types of actuator that a case cannot name, and why.
_REFUSED = {
    "zone temperature control": "Action.heating_setpoint_c and cooling_setpoint_c command it",
    "weather data": "forecasts would then be wrong; give `weather` another file",
}
_RATES = {"J": "W"}


@dataclass(frozen=True)
class CheckedPoints:
    """The named points of a case, with the engine's units."""

    actuators: tuple[Point, ...] = ()
    sensors: tuple[Point, ...] = ()
    #: The sensors whose variable has its value only once a zone step has ended.
    by_zone_step: tuple[str, ...] = ()


def check_points(model: UserModel, period: RunPeriod) -> CheckedPoints:
    """Return the points of the model's case. One that the engine lacks is an InputError."""
    table = model.source
    if not (table.actuators or table.sensors):
        return CheckedPoints()
    named = [escaped(sensor.variable) for sensor in table.sensors.values() if sensor.variable]
    listed, written = catalogue(model, period, named), dict[tuple[str, ...], str]()
    actuators, sensors, by_zone_step = [], [], []
    for name, actuator in table.actuators.items():
        place = f"{table.file}: idf.actuators.{name}"
        actuators.append(Point(name, _actuator_unit(actuator, listed, place), actuator.range))
        target = tuple(part.upper() for part in target_of(actuator))
        if (other := written.setdefault(target, name)) != name:
            raise InputError(f"{place}: is the same actuator as {other}. Remove one.")
        own = ems_actuators(model.document).get(target)
        if own and target[0] != NODE_SETPOINT.upper():
            raise InputError(
                f"{place}: the file's EnergyManagementSystem:Actuator {own[0]['name']!r} would"
                " override its commands. Remove one of the two."
            )
    for name, sensor in table.sensors.items():
        unit, is_zone_step = _sensor_unit(sensor, listed, f"{table.file}: idf.sensors.{name}")
        sensors.append(Point(name, unit, averaged=sensor.sample == "mean"))
        by_zone_step += [name] * is_zone_step
    return CheckedPoints(tuple(actuators), tuple(sensors), tuple(by_zone_step))


def target_of(actuator: IdfActuator) -> tuple[str, str, str]:
    """Return `actuator` as the engine names it."""
    return actuator.type, actuator.control, escaped(actuator.key)


def offered_points(model: UserModel, period: RunPeriod) -> Iterator[OfferedPoint]:
    """Yield each actuator, variable and meter that a case of `model` could name."""
    names = [name for name, each in catalogue(model, period).variables.items() if not each.summed]
    listed = catalogue(model, period, names)
    for kind, control, key, unit in listed.actuators:
        if kind.lower() not in _REFUSED:
            keys = {"type": kind, "control": control, "key": unescaped(key), "range": (0, 1)}
            yield OfferedPoint("idf.actuators", dict(keys), unit, "set the range")
    for name in names:
        for key in listed.variables[name].keys:
            entry: dict[str, object] = {"variable": name, "key": unescaped(key)}
            yield OfferedPoint("idf.sensors", entry, listed.variables[name].unit)
    for name, unit in listed.meters.items():
        yield OfferedPoint("idf.sensors", {"meter": unescaped(name)}, _as_rate(unit))


def _actuator_unit(actuator: IdfActuator, listed: Catalogue, place: str) -> str:
    if reason := _REFUSED.get(actuator.type.lower()):
        raise InputError(f"{place}: {actuator.type!r} cannot be a named point, as {reason}.")
    rows, words = listed.actuators, ("type", "control", "key")
    of_key = [row for row in rows if row[2].upper() == escaped(actuator.key).upper()]
    for column, (word, given) in enumerate(zip(words, target_of(actuator), strict=True)):
        try:
            found = _found(
                given, (row[column] for row in rows), f"{place}: the engine has no {word}"
            )
        except InputError as error:
            if word == "key" and of_key:
                raise InputError(f"{error} That key has the type {of_key[0][0]!r}.") from None
            raise
        rows = [row for row in rows if row[column].upper() == found.upper()]
    return rows[0][3]


def _sensor_unit(sensor: IdfSensor, listed: Catalogue, place: str) -> tuple[str, bool]:
    if sensor.meter:
        meter = _found(escaped(sensor.meter), listed.meters, f"{place}: the engine has no meter")
        return _as_rate(listed.meters[meter]), False
    assert sensor.variable and sensor.key
    name = _found(sensor.variable, listed.variables, f"{place}: the engine has no variable")
    variable = listed.variables[name]
    if variable.summed:
        rates = [other for other, each in listed.variables.items() if not each.summed]
        raise InputError(
            f"{place}: {name!r} is an amount in each of the engine's steps, whose length varies."
            f" Name a rate or a meter. {suggest(name.replace('Energy', 'Rate'), rates)}"
        )
    _found(escaped(sensor.key), variable.keys, f"{place}: {name!r} has no key")
    return variable.unit, variable.by_zone_step


def _found(name: str, known: Iterable[str], complaint: str) -> str:
    by_upper = {each.upper(): each for each in known}
    if name.upper() not in by_upper:
        hint = suggest(unescaped(name), map(unescaped, by_upper.values()))
        raise InputError(f"{complaint} {unescaped(name)!r}. {hint}")
    return by_upper[name.upper()]


def _as_rate(unit: str) -> str:
    return _RATES.get(unit, f"{unit}/s")
