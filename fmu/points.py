"""A case's named points in its FMU."""

import math
from collections.abc import Iterator, Mapping, Sequence

from buildings.errors import InputError, suggest
from buildings.points.named import FmuActuator, OfferedPoint, Point, clipped
from fmu.description import Description, Variable
from fmu.mapping.wiring import switch_of
from fmu.setup import Setup


class FmuPoints:
    """The points of `setup`, checked against its FMU. Values are in the FMU's own units.

    A released input goes back to its start value, or to the one in `fmu.values`. If it has an
    `_activate` input beside it, the FMU's own control takes over.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, table = setup, setup.table
        self._written: dict[str, Variable] = {}
        self.actuators = tuple(self._actuator(*each) for each in table.actuators.items())
        switches = ((n, switch_of(setup.description, v)) for n, v in self._written.items())
        self._switches = {name: switch for name, switch in switches if switch}
        given = {
            variable.name: float(v) for variable, v in setup.wiring.values if variable.is_number
        }
        self._released = {
            name: given.get(each.name, min(max(each.start or 0.0, each.minimum), each.maximum))
            for name, each in self._written.items()
        }
        self._read = {
            name: self._variable(each.variable, f"sensors.{name}")
            for name, each in table.sensors.items()
        }
        self.sensors = tuple(
            Point(name, self._unit(variable), averaged=table.sensors[name].sample == "mean")
            for name, variable in self._read.items()
        )
        #: The variables that `inputs_for` gives the values of.
        self.inputs = [*self._written.values(), *self._switches.values()]
        self.states = list(self._read.values())  #: Those to read at each step's end.
        #: Those to average over each step.
        self.flows = [self._read[each.name] for each in self.sensors if each.averaged]

    def inputs_for(self, commands: Mapping[str, float] | None) -> list[float]:
        """Return the value of each of `inputs` under `commands`."""
        commands = clipped(commands, self.actuators)
        values = (
            commands.get(name, self._released[name])
            if each.is_real
            else self._whole(commands, name)
            for name, each in self._written.items()
        )
        return [*values, *(float(name in commands) for name in self._switches)]

    def read(self, states: Mapping[Variable, float], flows: Sequence[float]) -> dict[str, float]:
        """Return each sensor's reading.

        `flows` ends with the means of this object's `flows`, or is empty before the first step.
        """
        means = dict(zip(reversed(self.flows), reversed(flows), strict=False))
        return {
            sensor.name: float(means.get(each, states[each]) if sensor.averaged else states[each])
            for sensor, each in zip(self.sensors, self._read.values(), strict=True)
        }

    def _whole(self, commands: Mapping[str, float], name: str) -> float:
        return float(math.floor(commands.get(name, self._released[name]) + 0.5))

    def _actuator(self, name: str, actuator: FmuActuator) -> Point:
        place, description = f"actuators.{name}", self._setup.description
        variable = self._variable(actuator.variable, place, only_inputs=True)
        if variable.name in _driven(self._setup) or variable in self._written.values():
            raise self._error(place, f"the case already drives {variable.name!r}. Map it once.")
        switches = (switch_of(description, each) for each in self._written.values())
        if variable in switches or switch_of(description, variable) in self._written.values():
            raise self._error(place, "an `_activate` input follows its own input. Name only that.")
        limits = _limits(variable)
        low, high = actuator.range or limits
        if not math.isfinite(high - low):
            raise self._error(place, f"the FMU gives {variable.name!r} no limits. Add a `range`.")
        if low < limits[0] or high > limits[1]:
            problem = f"{variable.name!r} takes only {limits[0]:g} to {limits[1]:g}."
            raise self._error(place, f"{problem} Keep `range` within that.")
        self._written[name] = variable
        return Point(name, self._unit(variable), (low, high))

    def _variable(self, name: str, place: str, only_inputs: bool = False) -> Variable:
        variables = self._setup.description.variables
        known = [
            each.name
            for each in variables.values()
            if each.is_number and (each.causality == "input" or not only_inputs)
        ]
        if name not in known:
            what = "input" if only_inputs else "variable"
            raise self._error(place, f"it has no numeric {what} {name!r}. {suggest(name, known)}")
        return variables[name]

    def _unit(self, variable: Variable) -> str:
        return self._setup.table.units.get(variable.name, variable.unit) or ""

    def _error(self, place: str, problem: str) -> InputError:
        return InputError(f"{self._setup.table.file}: fmu.{place}: {problem}")


def offered_points(setup: Setup) -> Iterator[OfferedPoint]:
    """Yield each input that the case of `setup` leaves free, and each variable that changes."""
    description: Description = setup.description
    numbers = [each for each in description.variables.values() if each.is_number]
    taken = _driven(setup) | {s.name for v in numbers if (s := switch_of(description, v))}
    for each in (v for v in numbers if v.causality == "input" and v.name not in taken):
        limits, remark = _limits(each), each.description
        if not math.isfinite(limits[1] - limits[0]):
            limits = max(min(0, limits[1] - 1), limits[0]), min(max(1, limits[0] + 1), limits[1])
            remark = f"set the range; {remark}".strip("; ")
        keys = {"variable": each.name, "range": limits}
        yield OfferedPoint("fmu.actuators", dict(keys), each.unit or "", remark)
    changing = (each for each in numbers if each.varies and each.causality != "input")
    for each in sorted(changing, key=lambda variable: variable.causality != "output"):
        yield OfferedPoint(
            "fmu.sensors", {"variable": each.name}, each.unit or "", each.description
        )


def _driven(setup: Setup) -> set[str]:
    """The inputs that the case's other keys set in every step, with their switches."""
    wiring = setup.wiring
    variables = [*(command.variable for command in wiring.commands), *wiring.disturbances]
    variables += [v for v, _ in wiring.values if switch_of(setup.description, v)]
    switches = filter(None, (switch_of(setup.description, each) for each in variables))
    return {each.name for each in (*variables, *switches)}


def _limits(variable: Variable) -> tuple[float, float]:
    return (0, 1) if variable.address.type == "Boolean" else (variable.minimum, variable.maximum)
