"""An electric car that charges at home."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from buildings.arrays import Flags, Floats
from buildings.contracts import Action, Observation
from buildings.devices.battery import Battery
from buildings.devices.declaration import (
    Command,
    DeviceSimulation,
    DeviceSpec,
    Feature,
    RunSteps,
    Signal,
    fall,
)
from buildings.tables import Days, Table, key, window_minutes
from buildings.timeline import share_within

if TYPE_CHECKING:
    import xarray as xr


class Car(Table, DeviceSpec):
    """An electric car that only charges. Without a command, it charges at once to its target."""

    signals: ClassVar[tuple[Signal, ...]] = (
        Signal("car_kw", "load", "kW", "car"),
        Signal("car_soc", "state", "1", "The car's state of charge"),
        Signal("car_shortfall_kwh", "state", "kWh"),
    )

    capacity_kwh: float = key(50.0, "The capacity of its battery.", gt=0)
    power_kw: float = key(3.7, "The charger's largest power.", gt=0)
    efficiency: float = key(
        0.9, "The share of the charger's energy that reaches the battery.", gt=0, le=1
    )
    departure: str = key("07:45", "The clock time at which it leaves.")
    arrival: str = key("17:00", "The clock time at which it is back and plugged in.")
    days: Days = key("weekdays", "Days on which it leaves.")
    trip_kwh: float = key(8.0, "The energy that a day's driving takes from its battery.", ge=0)
    target_soc: float = key(
        0.8, "The lowest state of charge with which it should leave.", gt=0, le=1
    )
    initial_soc: float = key(
        0.7, "The state of charge at the start of the warm-up period.", ge=0, le=1
    )

    @model_validator(mode="after")
    def _can_make_its_trip(self) -> Self:
        try:
            window_minutes(self.away)
        except ValueError:
            raise ValueError('departure and arrival must be two times such as "07:45"') from None
        if self.trip_kwh > self.target_soc * self.capacity_kwh:
            raise ValueError("trip_kwh is more than it holds at target_soc; raise one or the other")
        return self

    @property
    def away(self) -> str:
        """The clock window in which it is not at home."""
        return f"{self.departure}-{self.arrival}"

    @property
    def battery(self) -> Battery:
        """Its battery and charger, as a stationary battery."""
        shared = {"capacity_kwh", "power_kw", "efficiency", "initial_soc"}
        return Battery(**self.model_dump(include=shared))

    def timetable(self, stamps: pd.DatetimeIndex, step_minutes: int) -> tuple[Flags, Floats]:
        """Return whether it is plugged in throughout each step, and the kWh driven off in it."""
        away = share_within(stamps, step_minutes, self.away, self.days)
        return away == 0, self.trip_kwh * away * step_minutes / window_minutes(self.away)[1]

    def commands(self) -> list[Command]:
        return [Command("car_kw", 0, self.power_kw)]

    def features(self, step_minutes: int) -> list[Feature]:
        def next_trip(now: Observation) -> tuple[float, float]:
            """A departure more than a day away counts as a day."""
            stamps = pd.date_range(
                now.time, periods=1440 // step_minutes, freq=f"{step_minutes}min"
            )
            plugged = self.timetable(stamps, step_minutes)[0]
            leaves = np.append(plugged[:-1] & ~plugged[1:], True)
            return float(plugged[0]), float(leaves.argmax() + 1) / len(stamps)

        return [
            Feature("car_soc", lambda now: now.car_soc),
            Feature("car", next_trip, ["plugged_in", "days_to_departure"]),
        ]

    def simulate(self, steps: RunSteps) -> DeviceSimulation:
        return Charger(steps, self)

    def stored_kwh_used(self, scored: "xr.Dataset", devices: Mapping[str, DeviceSpec]) -> float:
        return fall(scored, "car_soc") * self.capacity_kwh / self.efficiency

    def kpis(self, scored: "xr.Dataset") -> dict[str, float]:
        return {"car_shortfall_kwh": -fall(scored, "car_shortfall_kwh") + 0.0}

    def shortfall_kwh(self, before: Observation, after: Observation, hours: float) -> float:
        return (after.car_shortfall_kwh or 0.0) - (before.car_shortfall_kwh or 0.0)

    def warnings(self, run: Mapping[str, Any]) -> Iterator[str]:
        if (short_kwh := run["car_shortfall_kwh"]) > 0.01:
            yield (
                f"{run['controller']} let the car leave {short_kwh:.2f} kWh short of its target,"
                " over all trips."
            )


class Charger(DeviceSimulation):
    """The plant side of the car, which also counts what it lacks at each departure."""

    def __init__(self, steps: RunSteps, spec: Car) -> None:
        self._steps, self._spec, self._battery = steps, spec, spec.battery
        self._plugged, self._driven_kwh = spec.timetable(steps.time, steps.step_minutes)
        self._soc, self._shortfall_kwh = spec.initial_soc, 0.0

    def states(self) -> dict[str, Any]:
        return {"car_soc": self._soc, "car_shortfall_kwh": self._shortfall_kwh}

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        spec, substeps = self._spec, self._steps.substeps
        (step, substep), hours = divmod(count, substeps), self._steps.plant_step_h
        power_kw = 0.0
        if self._plugged[step]:
            to_target_kw = self._missing_kwh() / spec.efficiency / hours
            wanted_kw = to_target_kw if action.car_kw is None else max(action.car_kw, 0.0)
            power_kw = min(wanted_kw, self._battery.power_range_kw(self._soc, hours)[1])
        driven = self._driven_kwh[step] / substeps / spec.capacity_kwh
        self._soc = float(max(self._battery.soc_after(self._soc, power_kw, hours) - driven, 0))
        if substep == substeps - 1 and self._plugged[step] and not self._plugged[step + 1]:
            self._shortfall_kwh += self._missing_kwh()
        return {"car_kw": power_kw}

    def _missing_kwh(self) -> float:
        return max(self._spec.target_soc - self._soc, 0.0) * self._spec.capacity_kwh
