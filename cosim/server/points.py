"""The inputs and measurements of a case, under the names and in the units of the API."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation, Site
from buildings.schema.case import Case
from fmu.description import Variable

KELVIN = 273.15
SETPOINT_RANGE_C = (-60.0, 100.0)  # an IDF parks a set-point far out to turn a side off
#: The SI unit for each of ours, with the factor and the offset that lead to it.
_SI = {
    **dict.fromkeys(("°C", "C", "degC"), ("K", 1.0, KELVIN)),
    "kW": ("W", 1e3, 0.0),
    "kWh": ("J", 3.6e6, 0.0),
}
_ENDINGS = (("_heat_kw", "_heat"), ("_kw", "_power"), ("_kwh", "_energy"), ("_c", ""))
_ACTION_FIELDS = {field.name for field in dataclasses.fields(Action)}
_SETPOINTS = ("heating_setpoint_c", "cooling_setpoint_c")


@dataclass(frozen=True)
class Group:
    """The points of one signal or command: one for each zone or appliance, or a single one."""

    #: Whether it is a field or a device's, a named point, or a variable of a BOPTEST FMU.
    origin: Literal["field", "point", "fmu"]
    source: str  #: Its name there.
    names: tuple[str, ...]  #: The points' names. An input's lacks the ending `_u`.
    descriptions: tuple[str, ...]
    own_unit: str | None
    is_array: bool = False
    is_held: bool = True  #: Whether a value stands for the step that it ends, not for a moment.
    own_range: tuple[float, float] = (-np.inf, np.inf)

    @property
    def si(self) -> tuple[str | None, float, float]:
        """The API's unit, with the factor and the offset that lead to it."""
        same = (self.own_unit, 1.0, 0.0)
        return same if self.origin == "fmu" else _SI.get(self.own_unit or "", same)

    def to_si(self, value: Any) -> Any:
        """Return `value`, which is in the plant's unit, in the API's."""
        return value * self.si[1] + self.si[2]


class Points:
    """The points of a case. A state is a row of values, in the order of `columns`."""

    def __init__(self, measurements: Iterable[Group], inputs: Iterable[Group]) -> None:
        self._measurements, self._inputs = tuple(measurements), tuple(inputs)
        #: The group of each input and its place there, by the input's name without `_u`.
        self.places = {n: (each, i) for each in self._inputs for i, n in enumerate(each.names)}
        self.measurements = {
            name: _about(each.si[0], text)
            for each in self._measurements
            for name, text in zip(each.names, each.descriptions, strict=True)
        }
        self.inputs: dict[str, dict[str, Any]] = {}
        for name, (each, place) in self.places.items():
            text, limits = each.descriptions[place], map(each.to_si, each.own_range)
            self.inputs[f"{name}_activate"] = _about(None, f"Activation for {text}")
            self.inputs[f"{name}_u"] = _about(each.si[0], text, *limits)
        self.columns = [
            *self.measurements,
            *(f"{name}{ending}" for ending in ("_u", "_activate") for name in self.places),
        ]
        of_values = [each for each in (*self._measurements, *self._inputs) for _ in each.names]
        switches = len(self.places)
        self.is_held = np.array([each.is_held for each in of_values] + [True] * switches)
        self._factors = np.array([each.si[1] for each in of_values] + [1.0] * switches)
        self._offsets = np.array([each.si[2] for each in of_values] + [0.0] * switches)
        self._read: list[tuple[Group, bool, slice]] = []
        first = 0
        for is_input, groups in enumerate((self._measurements, self._inputs)):
            for each in groups:
                if each.origin != "fmu":
                    self._read.append((each, bool(is_input), slice(first, first + len(each.names))))
                first += len(each.names)
        self._switches = {name: first + place for place, name in enumerate(self.places)}

    def action(
        self, commands: Mapping[str, float], built_in: Action, setpoints_c: Sequence[Floats]
    ) -> Action:
        """Return the action `built_in` with the active inputs `commands`, in SI, laid over it.

        `setpoints_c` are the heating and cooling set-points of the zones that are left alone.
        """
        fields: dict[str, Any] = {}
        for name, value in commands.items():
            group, place = self.places[name]
            source, own = group.source, (value - group.si[2]) / group.si[1]
            if group.origin == "fmu":
                continue
            if group.is_array:
                if source not in fields:
                    left = _left_alone(source, built_in, setpoints_c)
                    fields[source] = np.nan_to_num(np.full(len(group.names), left, dtype=float))
                fields[source][place] = own
            elif group.origin == "field" and source in _ACTION_FIELDS:
                fields[source] = own
            else:
                table = "points" if group.origin == "point" else "device_commands"
                fields.setdefault(table, {})[source] = own
        return dataclasses.replace(built_in, **fields) if fields else built_in

    def row(
        self, now: Observation, action: Action, active: Iterable[str], setpoints_c: Sequence[Floats]
    ) -> Floats:
        """Return the state at `now`, after a step under `action` with the inputs `active`.

        It has NaN for what is not known, and for the variables of a BOPTEST FMU.
        """
        row = np.full(len(self.columns), np.nan)
        for group, is_input, columns in self._read:
            value = _in_use(group, now, action, setpoints_c) if is_input else _reading(group, now)
            if value is not None:
                row[columns] = value
        row[len(row) - len(self._switches) :] = 0
        for name in active:
            row[self._switches[name]] = 1
        return row * self._factors + self._offsets


def zone_labels(site: Site) -> list[str]:
    """Return the zones' names as they stand in the names of points."""
    return _labels(site.zone_names)


def measurements_of(case: Case, site: Site, seen: Observation, with_zones: bool) -> Iterator[Group]:
    """Yield the measurements of a plant that has given the observation `seen` after a step."""
    absent = ("own_devices", *["pv_"] * (not case.pv), *["battery_"] * (not case.battery))
    absent += () if with_zones else ("zone_", "hvac_", "gas_", "base_load")
    labels = {"zone": site.zone_names, "appliance": [each.name for each in case.appliances]}
    for field in dataclasses.fields(Observation):
        about, name = field.metadata, field.name
        if about and getattr(seen, name) is not None and not name.startswith(absent):
            of = labels[about["dims"][0]] if about["dims"] else None
            yield _group("field", name, "_y", about["unit"], of, is_held=about["kind"] == "flow")
    for signal in (each for device in case.devices.values() for each in device.signals):
        if signal.name in seen.device_states or signal.name in seen.device_kw:
            yield _group("field", signal.name, "_y", signal.unit, is_held=signal.kind == "load")
    if with_zones or case.devices:
        yield _group("field", "grid_kw", "_y", "kW")
    for sensor in site.sensors:
        yield _group("point", sensor.name, "_y", sensor.unit, is_held=sensor.averaged)


def inputs_of(case: Case, site: Site, with_zones: bool) -> Iterator[Group]:
    """Yield the inputs of the case's devices and, `with_zones`, of its zones and named points."""
    zones = site.zone_names
    if with_zones and site.command == "output":
        group = _group("field", "zone_output", "", "1", zones, own_range=(-(not site.sign), 1))
        does = {1: "heating", -1: "cooling", 0: "heating, or cooling if negative"}[int(site.sign)]
        texts = tuple(f"Share of full {does}, in {zone}" for zone in zones)
        yield dataclasses.replace(group, descriptions=texts)
    for side, name in zip((1, -1), _SETPOINTS, strict=True):
        if with_zones and site.command == "setpoint" and side * site.sign >= 0:
            yield _group("field", name, "", "°C", zones, own_range=SETPOINT_RANGE_C)
    for command in (each for device in case.devices.values() for each in device.commands()):
        unit = {"kw": "kW", "c": "°C"}.get(command.name.rpartition("_")[2], "1")
        limits = command.low, command.high
        yield _group("field", command.name, "", unit, command.labels, own_range=limits)
    for point in site.actuators if with_zones else ():
        yield _group("point", point.name, "", point.unit, own_range=point.range)


def of_fmu(variable: Variable) -> Group:
    """Return an input `X_u` or an output of a BOPTEST FMU, under its own name."""
    is_input = variable.causality == "input"
    name = variable.name.removesuffix("_u") if is_input else variable.name
    limits = variable.minimum, variable.maximum
    text = (variable.description,)
    return Group("fmu", variable.name, (name,), text, variable.unit, False, is_input, limits)


def distinct(groups: Iterable[Group]) -> Iterator[Group]:
    """Yield `groups`, with `point_` put before a name that an earlier group has."""
    taken: set[str] = set()
    for group in groups:
        while taken.intersection(group.names):
            group = dataclasses.replace(group, names=tuple(f"point_{n}" for n in group.names))
        taken.update(group.names)
        yield group


def _group(
    origin: Literal["field", "point"],
    source: str,
    ending: str,
    unit: str,
    of: Sequence[str] | None = None,
    **more: Any,
) -> Group:
    stem = _labels([source])[0]
    for ours, theirs in _ENDINGS if origin == "field" else ():
        if source.endswith(ours):
            stem = source.removesuffix(ours) + theirs
            break
    words = stem.replace("_", " ").replace(" temp", " temperature").capitalize()
    if of is None:
        return Group(origin, source, (stem + ending,), (words,), unit or None, **more)
    names = tuple(f"{stem}_{label}{ending}" for label in _labels(of))
    return Group(origin, source, names, tuple(f"{words} of {n}" for n in of), unit, True, **more)


def _labels(names: Iterable[str]) -> list[str]:
    """Names that MATLAB takes as fields. Clients replace `_u` by `_activate`, so none holds it."""
    labels: dict[str, None] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "x"
        label = plain = f"_{plain}".replace("_u", "_U")[1:]
        count = 1
        while label in labels:
            label = f"{plain}_{(count := count + 1)}"
        labels[label] = None
    return list(labels)


def _about(
    unit: str | None, text: str, low: float = np.nan, high: float = np.nan
) -> dict[str, Any]:
    limits = [round(float(each), 9) if np.isfinite(each) else None for each in (low, high)]
    return {"Unit": unit, "Description": text, "Minimum": limits[0], "Maximum": limits[1]}


def _reading(group: Group, now: Observation) -> Any:
    if group.origin == "point":
        return now.points.get(group.source)
    value = getattr(now, group.source, None)
    if value is None:
        value = now.device_states.get(group.source, now.device_kw.get(group.source))
    return 0.0 if value is None and group.is_held else value  # no flow before the first step


def _left_alone(source: str, action: Action, setpoints_c: Sequence[Floats]) -> Any:
    if (given := getattr(action, source)) is not None:
        return given
    if source in _SETPOINTS:
        return setpoints_c[_SETPOINTS.index(source)]
    return 1.0 if source == "appliance_start" else np.nan


def _in_use(group: Group, now: Observation, action: Action, setpoints_c: Sequence[Floats]) -> Any:
    source = group.source
    if group.is_array:
        return _left_alone(source, action, setpoints_c)
    if group.origin == "point":
        return (action.points or {}).get(source, now.points.get(source))
    if source == "battery_kw":
        return now.battery_charge_kw - now.battery_discharge_kw
    if source.endswith("_kw"):
        return _reading(group, now)
    return getattr(action, source, (action.device_commands or {}).get(source))
