"""A building's air and water loops as its drawings show them, and their levers.

A *lever* is a supervisory set-point: the temperature at which a loop supplies its air or water.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from buildings.tables import Range, Table, key

LeverKind = Literal["supply_air", "chilled_water", "hot_water"]
#: What feeds a coil: a fuel, or the position of a loop in `HvacLoops.water`.
Source = Literal["electricity", "gas"] | int

_PLAUSIBLE_C = {"supply_air": (5, 45), "chilled_water": (1, 25), "hot_water": (20, 120)}


class LeverTable(Table):
    """A loop's supply temperature, which controllers may set in place of the built-in control."""

    kind: LeverKind = key(..., "What the loop supplies.")
    loop: str = key(..., "The name of the `AirLoopHVAC` or `PlantLoop`.", min_length=1)
    range: Range = key(..., "The lowest and the highest set-point, in °C.")

    @staticmethod
    def allows(kind: LeverKind, low_c: float, high_c: float) -> bool:
        """Return whether a lever of this `kind` can run from `low_c` to `high_c`."""
        return _PLAUSIBLE_C[kind][0] <= low_c and high_c <= _PLAUSIBLE_C[kind][1]

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if not self.allows(self.kind, *self.range):
            low, high = _PLAUSIBLE_C[self.kind]
            raise ValueError(f"the range of {self.kind} must lie from {low} to {high}, in °C")
        return self


@dataclass(frozen=True)
class Lever:
    """One lever. It is also an actuator and a sensor of that name."""

    name: str
    kind: LeverKind
    range_c: tuple[float, float]
    #: The position of its loop in `HvacLoops.air`, or for water in `HvacLoops.water`.
    loop: int


@dataclass(frozen=True)
class AirHandler:
    """An air loop that serves zones through terminals. A coil that it lacks has no source."""

    name: str
    zones: tuple[int, ...]  #: Positions in `Site.zones`.
    reheat: tuple[Source | None, ...]  #: The source of each of those zones' reheat.
    cooling: Source | None
    heating: Source | None


@dataclass(frozen=True)
class WaterLoop:
    """A plant loop that serves coils."""

    name: str
    cools: bool
    zones: tuple[int, ...]  #: The zones that depend on it, as positions in `Site.zones`.


@dataclass(frozen=True)
class HvacLoops:
    """The levers, the loops that they set, and the loops that those serve or draw on."""

    levers: tuple[Lever, ...] = ()
    air: tuple[AirHandler, ...] = ()
    water: tuple[WaterLoop, ...] = ()

    def labels(self) -> dict[str, Sequence[str]]:
        """Return the names along each of a record's dimensions that has any."""
        parts = {"lever": self.levers, "air_handler": self.air, "water_loop": self.water}
        return {name: [each.name for each in of] for name, of in parts.items() if of}  # type: ignore[attr-defined]
