"""What passes between a plant, the loop and a controller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Protocol, Self

import pandas as pd

from buildings.arrays import Floats
from buildings.forecast import Forecast


def state(unit: str, *dims: str) -> Any:
    """Declares a field of an observation that is recorded as it is at each step's start."""
    return field(default=None, metadata={"kind": "state", "unit": unit, "dims": dims})


def flow(*dims: str, unit: str = "kW", default: float | None = None) -> Any:
    """Declares a field of an observation that is recorded as its mean over each step."""
    return field(default=default, metadata={"kind": "flow", "unit": unit, "dims": dims})


@dataclass(frozen=True)
class Job:
    """An appliance's present or next run."""

    opens: pd.Timestamp
    due: pd.Timestamp
    starts: tuple[pd.Timestamp, ...] = ()  #: of the phases that have begun


@dataclass(frozen=True)
class Observation:
    """Measurements: states at `time`, and mean flows since the observation before.

    What a building lacks is None. Arrays have one entry a zone or appliance. A subclass adds what
    only its plant has, and the record then holds that too.
    """

    time: pd.Timestamp
    zone_temp_c: Floats = field(metadata={"kind": "state", "unit": "°C", "dims": ("zone",)})
    supply_temp_c: float | None = state("°C")  #: water that reaches the fan coils
    tank_temp_c: float | None = state("°C")
    battery_soc: float | None = state("1")
    water_temp_c: float | None = state("°C")  #: in the hot-water tank
    car_soc: float | None = state("1")
    car_shortfall_kwh: float | None = state("kWh")  #: below its target, over all departures so far
    appliances_due_kwh: float | None = state("kWh")  #: yet to be drawn by jobs whose window is open
    jobs: tuple[Job, ...] = ()  #: one for each appliance
    zone_heat_kw: Floats = flow("zone")  #: sensible heat into each zone; cooling is negative
    heat_pump_heat_kw: float | None = flow()  #: its thermal output, positive in either mode
    hvac_kw: float = flow(default=0.0)  #: electricity for heating and cooling
    gas_kw: float = flow(default=0.0)
    base_load_kw: float = flow(default=0.0)  #: other load on the meter
    water_heater_kw: float | None = flow()
    car_kw: float | None = flow()
    appliance_kw: Floats | None = flow("appliance")
    own_devices_kw: float = flow(default=0.0)
    pv_kw: float = flow(default=0.0)
    pv_available_kw: float = flow(default=0.0)  #: what the array would give uncurtailed
    battery_charge_kw: float = flow(default=0.0)
    battery_discharge_kw: float = flow(default=0.0)
    #: The states and the electric loads of devices that have no field above, by their names.
    device_states: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    device_kw: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    @property
    def grid_kw(self) -> float:
        """Import positive (Bianchini eq. 27)."""
        battery_kw = self.battery_charge_kw - self.battery_discharge_kw
        return self.hvac_kw + self.base_load_kw + self.flexible_kw + battery_kw - self.pv_kw

    @property
    def flexible_kw(self) -> float:
        """The load of hot water, the car, the appliances and all further devices, in kW."""
        appliances_kw = 0.0 if self.appliance_kw is None else float(self.appliance_kw.sum())
        return (
            (self.water_heater_kw or 0.0)
            + (self.car_kw or 0.0)
            + appliances_kw
            + self.own_devices_kw
            + sum(self.device_kw.values())
        )


@dataclass(frozen=True)
class Action:
    """Commands, held until the next action. None leaves a device idle or to its own control.

    The plant clips each command to what the device can do. A subclass adds a market's bids.
    """

    #: 0 to 1 of each zone's full output, such as air flow. Where a plant does both, below 0 cools.
    zone_output: Floats | None = None
    _: KW_ONLY
    heating_setpoint_c: Floats | None = None  #: for plants that take set-points
    cooling_setpoint_c: Floats | None = None
    supply_setpoint_c: float | None = None  #: outlet of the heat pump or chiller
    battery_kw: float | None = None  #: charging positive
    grid_target_kw: float | None = None  #: without `battery_kw`: the battery holds the meter here
    pv_limit_kw: float | None = None
    water_heater_kw: float | None = None
    car_kw: float | None = None
    #: For each appliance, 1 to start its next phase if it may, and 0 to wait unless it must.
    appliance_start: Floats | None = None
    #: Load of devices that only the controller models. It goes on the meter as it is given.
    own_devices_kw: float | None = None
    #: The commands of devices that have no field above, by their names.
    device_commands: Mapping[str, float] | None = None
    fallback: bool = False  #: the controller's own method failed, and this stands in


@dataclass(frozen=True)
class Zone:
    name: str
    area_m2: float
    use: str
    neighbours: tuple[int, ...] = ()  #: positions of the zones that share a wall or floor


@dataclass(frozen=True)
class Site:
    """What the drawings say of a building, and what commands its plant takes."""

    zones: tuple[Zone, ...]
    command: Literal["output", "setpoint"]
    engine: str  #: name and version of what simulates it
    sign: float  #: +1 if it only heats, -1 if it only cools, 0 if it does both
    has_own_control: bool = False  #: it runs on its own schedule when it is given no commands
    #: The bounds are its own thermostats' set-points, and a plan need hold them no better than
    #: those thermostats would.
    keeps_own_comfort: bool = False

    @property
    def zone_names(self) -> list[str]:
        return [zone.name for zone in self.zones]


class Plant(ABC):
    """A simulated building. One `step` is one of the plant's own steps (`plant.steps_per_hour`)."""

    @abstractmethod
    def reset(self) -> Observation:
        """Go to the start of the run."""

    @abstractmethod
    def step(self, action: Action) -> Observation:
        """Apply `action` from now until the returned observation."""

    def labels(self) -> dict[str, Sequence[Any]]:
        """The record's coordinates, for dimensions of the observation other than `zone`."""
        return {}

    def close(self) -> None:  # noqa: B027 - most plants hold nothing to release
        """End any process and remove any temporary files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Controller(Protocol):
    """Anything with `act`. Set `every_plant_step = True` to act between control steps too."""

    def act(self, observation: Observation, forecast: Forecast) -> Action: ...
