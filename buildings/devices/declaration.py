"""What a device declares, so that the recorder, the KPIs, the report and Gymnasium find it.

A device is a table of the case that derives from `DeviceSpec`. Its key in `Case` registers it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import pandas as pd

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.timeline import Timeline

if TYPE_CHECKING:
    import xarray as xr

ROOM_C = 20.0  # around a device, where the plant gives no temperature


@dataclass(frozen=True)
class Signal:
    """A measurement of a device: a state, or its mean electric load over a step.

    A name that is no field of `Observation` goes into its `device_states` or `device_kw`.
    """

    name: str
    kind: Literal["state", "load"]
    unit: str  #: "1" is a share, which the report shows in per cent
    title: str = ""  #: the report plots a signal that has one


@dataclass(frozen=True)
class Command:
    """What a controller can tell a device, from `low` to `high` in the unit of its name.

    A name that is no field of `Action` goes into its `device_commands`.
    """

    name: str
    low: float
    high: float
    labels: list[str] | None = None  #: names the entries of a command that is an array


@dataclass(frozen=True)
class Feature:
    """What a learning agent sees of a device, scaled to lie near -1 to 1."""

    name: str
    read: Callable[[Observation], Any]
    labels: list[str] | None = None  #: names the entries of a feature that is an array
    is_temperature: bool = False  #: temperatures come first among an agent's features


@dataclass(frozen=True)
class RunSteps:
    """The steps of a run, as a device's plant side needs them."""

    timeline: Timeline
    time: pd.DatetimeIndex  #: the start of each control step, up to a horizon past the end
    substeps: int  #: plant steps in a control step

    @property
    def step_minutes(self) -> int:
        return self.timeline.step_s // 60

    @property
    def plant_step_h(self) -> float:
        return self.timeline.step_s // self.substeps / 3600


class DeviceSimulation:
    """The plant side of a device. It obeys a command as far as its own rules allow."""

    def states(self) -> dict[str, Any]:
        """Return its present states, by the names of its signals."""
        raise NotImplementedError

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        """Take the plant's step number `count` under `action`, in a room at `room_c` °C.

        Return its electric load in kW, by the name of its signal. Generation is negative.
        """
        raise NotImplementedError


class DeviceSpec:
    """The nameplate of a device, and all that the rest of the product asks of it."""

    signals: ClassVar[tuple[Signal, ...]] = ()
    #: Whether the identified model depends on it, so that the experiment must include it.
    is_identified: ClassVar[bool] = False

    def commands(self) -> list[Command]:
        """Return the commands that it takes."""
        return []

    def features(self, step_minutes: int) -> list[Feature]:
        """Return what an agent that acts every `step_minutes` sees of it."""
        return []

    def labels(self) -> dict[str, list[str]]:
        """Return the record's coordinates for those of its signals that are arrays."""
        return {}

    def simulate(self, steps: RunSteps) -> DeviceSimulation | None:
        """Return its plant side for a run over `steps`.

        It is None for a device that the engine or the inverter simulates.
        """
        return None

    @property
    def has_plant_side(self) -> bool:
        return type(self).simulate is not DeviceSpec.simulate

    def violations(self, seen: Sequence[Observation]) -> dict[str, Floats]:
        """Return how far it is outside its limits in each of `seen`, by the name to record."""
        return {}

    def stored_kwh_used(self, scored: "xr.Dataset", devices: Mapping[str, "DeviceSpec"]) -> float:
        """Return the kWh of electricity that it holds less after `scored` than before.

        `scored` is the record's scored period, and `devices` are all of the case's, by their keys.
        """
        return 0.0

    def wear_cost(self, scored: "xr.Dataset") -> float:
        """Return what its use in the scored period `scored` costs, in the tariff's currency."""
        return 0.0

    def kpis(self, scored: "xr.Dataset") -> dict[str, float]:
        """Return its own KPIs over the scored period `scored`, by their names in the summary."""
        return {}

    def shortfall_kwh(self, before: Observation, after: Observation, hours: float) -> float:
        """Return the service in kWh that it failed to give in a step of `hours`."""
        return 0.0

    def warnings(self, run: Mapping[str, Any]) -> Iterator[str]:
        """Yield a sentence for each way in which `run`, a summary's entry, failed its service."""
        yield from ()


def titled_signals(kind: Literal["state", "load"]) -> list[Signal]:
    """Return the signals of `kind` that any device shows in results, whichever case holds it."""
    declared = (signal for spec in DeviceSpec.__subclasses__() for signal in spec.signals)
    return [signal for signal in declared if signal.kind == kind and signal.title]


def fall(scored: "xr.Dataset", state: str) -> float:
    """Return how much lower the signal `state` is at the end of `scored` than at its start."""
    return float(scored[state][0] - scored[f"end_{state}"])


def total(scored: "xr.Dataset", flow: str) -> float:
    """Return the integral over `scored`, in hours, of the signal `flow`: kWh for one in kW."""
    return float(scored[flow].sum()) * (scored.attrs["step_s"] / 3600)


def scaled_water_temp(temp_c: float | None) -> float:
    """Return a water temperature in °C as a feature."""
    return ((temp_c or 0) - 50) / 10
