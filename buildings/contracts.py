"""What passes between a plant, the loop and a controller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, Protocol, Self, TypeVar

import pandas as pd

from buildings.arrays import Floats
from buildings.forecast import Forecast
from buildings.points.levers import HvacLoops
from buildings.points.named import Point

Frozen = TypeVar("Frozen")


def state(unit: str, *dims: str) -> Any:
    """Declare a field of an observation that is recorded as it is at each step's start.

    `unit` and `dims` are its unit and its dimensions besides time in the record.
    """
    return field(default=None, metadata={"kind": "state", "unit": unit, "dims": dims})


def flow(*dims: str, unit: str = "kW", default: float | None = None) -> Any:
    """Declare a field of an observation that is recorded as its mean over each step.

    `unit` and `dims` are its unit and its dimensions besides time in the record.
    """
    return field(default=default, metadata={"kind": "flow", "unit": unit, "dims": dims})


def replaced(frozen: Frozen, changes: Mapping[str, Any]) -> Frozen:
    """Return what `dataclasses.replace` would for an observation or an action, ten times sooner."""
    copy = object.__new__(type(frozen))
    vars(copy).update(vars(frozen), **changes)
    return copy


@dataclass(frozen=True)
class Job:
    """An appliance's present or next run."""

    opens: pd.Timestamp  #: The earliest time at which it may start.
    due: pd.Timestamp  #: The time by which it must have finished.
    starts: tuple[pd.Timestamp, ...] = ()  #: The start time of each phase that has begun.


@dataclass(frozen=True)
class Observation:
    """What a controller measures: states at `time`, and mean flows since the last observation.

    A field for something that the building lacks is None, or 0 for a power on the meter. Arrays
    have one entry for each zone or appliance. A subclass adds what only its plant has, and the
    record then holds that too.
    """

    time: pd.Timestamp  #: The present time, on the building's clock.
    #: The air temperature of each zone, in °C and in the order of `Site.zones`.
    zone_temp_c: Floats = field(metadata={"kind": "state", "unit": "°C", "dims": ("zone",)})
    #: The temperature of the water that reaches the fan coils, in °C.
    supply_temp_c: float | None = state("°C")
    #: The temperature of the heating system's storage tank, in °C.
    tank_temp_c: float | None = state("°C")
    battery_soc: float | None = state("1")  #: The battery's state of charge, from 0 to 1.
    #: The temperature in the tank for hot tap water, in °C.
    water_temp_c: float | None = state("°C")
    car_soc: float | None = state("1")  #: The car's state of charge, from 0 to 1.
    #: The energy by which the car has missed its target, in kWh over all departures so far.
    car_shortfall_kwh: float | None = state("kWh")
    #: The energy that jobs whose window is open have yet to draw, in kWh.
    appliances_due_kwh: float | None = state("kWh")
    jobs: tuple[Job, ...] = ()  #: The present or next run of each appliance.
    #: The sensible heat into each zone, in kW. Cooling is negative.
    zone_heat_kw: Floats = flow("zone")
    #: The heat pump's thermal output in kW, which is positive in heating and in cooling.
    heat_pump_heat_kw: float | None = flow()
    hvac_kw: float = flow(default=0.0)  #: The electricity for heating and cooling, in kW.
    gas_kw: float = flow(default=0.0)  #: The gas or other fuel for heating and cooling, in kW.
    #: The load on the meter that no controller can move, in kW.
    base_load_kw: float = flow(default=0.0)
    water_heater_kw: float | None = flow()  #: The water heater's electric power, in kW.
    car_kw: float | None = flow()  #: The power with which the car charges, in kW.
    appliance_kw: Floats | None = flow("appliance")  #: The electric power of each appliance, in kW.
    #: The load of devices that only the controller models, in kW: see `Action.own_devices_kw`.
    own_devices_kw: float = flow(default=0.0)
    pv_kw: float = flow(default=0.0)  #: The PV output after curtailment, in kW.
    pv_available_kw: float = flow(default=0.0)  #: The PV output before curtailment, in kW.
    battery_charge_kw: float = flow(default=0.0)  #: The power into the battery, in kW.
    battery_discharge_kw: float = flow(default=0.0)  #: The power out of the battery, in kW.
    #: The states of devices that have no field above, by the names of their signals.
    device_states: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    #: The electric loads of those devices in kW, by the names of their signals.
    device_kw: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    #: The reading of each of `Site.sensors`, by its name and in its unit.
    points: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    @property
    def grid_kw(self) -> float:
        """The net power at the meter in kW, with import positive (Bianchini eq. 27)."""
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
    """A controller's commands, which are held until its next action.

    None leaves a device idle or to its built-in control. The plant clips each command to what the
    device can do. A subclass adds a market's bids.
    """

    #: Each zone's share of its full output, such as air flow, from 0 to 1. Where a plant both heats
    #: and cools, it runs from -1 to 1, and a negative value cools.
    zone_output: Floats | None = None
    _: KW_ONLY
    #: Each zone's heating set-point in °C, for a plant that takes set-points.
    heating_setpoint_c: Floats | None = None
    #: Each zone's cooling set-point in °C, for a plant that takes set-points.
    cooling_setpoint_c: Floats | None = None
    #: The set-point of the heat pump's or chiller's outlet, in °C.
    supply_setpoint_c: float | None = None
    battery_kw: float | None = None  #: The battery's power in kW, with charging positive.
    #: The import in kW at which the battery is to hold the meter. `battery_kw` overrides it.
    grid_target_kw: float | None = None
    #: The import in kW above which the battery stops charging and shaves, whatever else it is told.
    grid_cap_kw: float | None = None
    pv_limit_kw: float | None = None  #: The PV output above which the array is curtailed, in kW.
    water_heater_kw: float | None = None  #: The water heater's electric power, in kW.
    car_kw: float | None = None  #: The power with which to charge the car, in kW.
    #: For each appliance, 1 to start its next phase if it may, and 0 to wait unless it must.
    appliance_start: Floats | None = None
    #: The load of devices that only the controller models, in kW. It is metered as it is given.
    own_devices_kw: float | None = None
    #: The commands of devices that have no field above, by their names.
    device_commands: Mapping[str, float] | None = None
    #: Commands for `Site.actuators`, by their names. One that is left out is released.
    points: Mapping[str, float] | None = None
    #: Whether the controller's usual method failed, so that this action is its fallback.
    fallback: bool = False


@dataclass(frozen=True)
class Zone:
    """One thermal zone of a building."""

    name: str  #: The name under which results show it.
    area_m2: float  #: Its floor area, in m².
    #: What it is used for, such as "office". `comfort.occupied` gives the hours of each use.
    use: str
    #: The positions in `Site.zones` of the zones that share a wall or a floor with it.
    neighbours: tuple[int, ...] = ()


@dataclass(frozen=True)
class Site:
    """What the drawings say of a building, and what commands its plant takes."""

    zones: tuple[Zone, ...]  #: The thermal zones, in the order of every array by zone.
    #: Whether the plant takes `Action.zone_output`, or heating and cooling set-points.
    command: Literal["output", "setpoint"]
    engine: str  #: The name and version of what simulates the building.
    sign: float  #: It is +1 if the plant only heats, -1 if it only cools, and 0 if it does both.
    #: Whether the plant has built-in control, which runs it when it is given no commands.
    has_own_control: bool = False
    #: Whether the comfort bounds are the built-in control's set-points, so that a plan need hold
    #: them no better than that control would.
    keeps_own_comfort: bool = False
    has_own_pv: bool = False  #: Whether the plant has PV of its own, beside any of the case.
    actuators: tuple[Point, ...] = ()  #: The named points that `Action.points` can write.
    sensors: tuple[Point, ...] = ()  #: The named points in `Observation.points`.
    #: The levers, which are also among both of those, and the loops that they act on.
    loops: HvacLoops = field(default_factory=HvacLoops)

    @property
    def zone_names(self) -> list[str]:
        """The names of the zones, in their order."""
        return [zone.name for zone in self.zones]

    def with_levers_alone(self) -> "Site":
        """Return this site without the named points that only an engine can serve."""
        names = {lever.name for lever in self.loops.levers}
        levers = tuple(point for point in self.actuators if point.name in names)
        return replace(self, actuators=levers, sensors=levers)


class Plant(ABC):
    """A simulated building. One `step` is one of the plant's own steps (`plant.steps_per_hour`)."""

    @abstractmethod
    def reset(self) -> Observation:
        """Go to the start of the run, and return the first observation."""

    @abstractmethod
    def step(self, action: Action) -> Observation:
        """Apply `action` from now until the returned observation."""

    def expect_resets(self) -> bool:
        """Prepare to be reset often, and return whether that is quicker while it stays open."""
        return False

    def labels(self) -> dict[str, Sequence[Any]]:
        """Return the record's coordinates for the observation's dimensions other than `zone`."""
        return {}

    def close(self) -> None:  # noqa: B027 - most plants hold nothing to release
        """End any process and remove any temporary files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Controller(Protocol):
    """Anything with `act`. Set `every_plant_step = True` to act between control steps too."""

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        """Return the commands to hold from the time of `observation` until the next call."""
