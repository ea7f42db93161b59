"""Named points: the actuators and sensors that a case adds to an IDF or an FMU."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import StringConstraints, model_validator

from buildings import tables
from buildings.errors import RunError, suggest
from buildings.tables import Range, Table, key

PointName = Annotated[str, StringConstraints(min_length=1)]


@dataclass(frozen=True)
class Point:
    """An actuator that `Action.points` can write, or a sensor in `Observation.points`."""

    name: str  #: Its name in the case.
    unit: str = ""  #: The unit of its values, which is the engine's own.
    range: tuple[float, float] | None = None  #: The limits to which a command is clipped.
    #: Whether a reading is the mean since the last observation, and not the latest value.
    averaged: bool = True


@dataclass(frozen=True)
class OfferedPoint:
    """An actuator or a sensor that the engine has, and that a case could name."""

    table: str  #: The table of the case that it would go into, such as "idf.sensors".
    keys: dict[str, object]  #: The keys of its entry there.
    unit: str = ""  #: The unit of its values.
    remark: str = ""  #: What else the engine says of it.

    def matches(self, text: str) -> bool:
        """Return whether each word of `text` is in its keys or its remark, in any letter case."""
        said = " ".join([self.table, *map(str, self.keys.values()), self.remark]).casefold()
        return all(word in said for word in text.casefold().split())


class Sensor(Table):
    """What the sensors of all engines share."""

    sample: Literal["mean", "end"] = key(
        "mean", "Whether a reading is the mean over the step, or the value at its end."
    )


class IdfActuator(Table):
    """An actuator of EnergyPlus. `cosim points` lists them."""

    type: str = key(..., "The component type, such as `Schedule:Constant`.", min_length=1)
    control: str = key(..., "The control type, such as `Schedule Value`.", min_length=1)
    key: str = tables.key(..., "The name of the object.", min_length=1)
    range: Range = tables.key(..., "The lowest and the highest command, in the engine's unit.")


class IdfSensor(Sensor):
    """An output variable or a meter of EnergyPlus. `cosim points` lists them."""

    variable: str | None = key(None, "The output variable.", min_length=1)
    key: str | None = tables.key(None, "The object that reports the variable.", min_length=1)
    meter: str | None = tables.key(
        None, "A meter, in place of both. It is read as a rate: J as W, and m³ as m³/s."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.meter) == bool(self.variable) or bool(self.variable) != bool(self.key):
            raise ValueError("needs either `variable` and `key`, or `meter` alone")
        if self.meter and self.sample == "end":
            raise ValueError("a meter has only a mean over the step; remove `sample`")
        return self


class FmuActuator(Table):
    """An input of the FMU. `cosim points` lists them."""

    variable: str = key(..., "The input.", min_length=1)
    range: Range | None = key(
        None, "The lowest and the highest command, in the FMU's unit. Default: the input's limits."
    )


class FmuSensor(Sensor):
    """A variable of the FMU. `cosim points` lists them."""

    variable: str = key(..., "The variable, which is read in the FMU's unit.", min_length=1)


def clipped(commands: Mapping[str, float] | None, actuators: Sequence[Point]) -> dict[str, float]:
    """Return `commands` within their ranges. One that names none of `actuators` is a RunError."""
    if not commands:
        return {}
    ranges = {point.name: point.range for point in actuators if point.range}
    for name in (name for name in commands if name not in ranges):
        raise RunError(f"points: the case has no actuator {name!r}. {suggest(str(name), ranges)}")
    return {n: min(max(value, ranges[n][0]), ranges[n][1]) for n, value in commands.items()}


def names_of(points: Iterable[Point]) -> list[str]:
    """Return the names of `points`, in their order."""
    return [point.name for point in points]
