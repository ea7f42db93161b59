"""The battery. `buildings.devices.inverter` decides its power in each plant step."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import model_validator

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.devices.declaration import Command, DeviceSpec, Feature, Signal, fall, total
from buildings.tables import Table, key

if TYPE_CHECKING:
    import xarray as xr


class Battery(Table, DeviceSpec):
    """A battery behind the meter."""

    signals: ClassVar[tuple[Signal, ...]] = (
        Signal("battery_soc", "state", "1", "Battery state of charge"),
    )

    capacity_kwh: float = key(28.0, "Stored energy when full; 0 leaves the battery out.", ge=0)
    power_kw: float = key(24.0, "Largest charge and discharge power, at the terminals.", ge=0)
    efficiency: float = key(
        0.95, "The efficiency of charging, and that of discharging.", gt=0, le=1
    )
    initial_soc: float = key(
        0.5, "The state of charge at the start of the warm-up period.", ge=0, le=1
    )
    min_soc: float = key(0.0, "Lowest state of charge to use.", ge=0, le=1)
    max_soc: float = key(1.0, "Highest state of charge to use.", ge=0, le=1)
    final_soc: float | None = key(
        None,
        "The lowest state of charge that an MPC leaves at the run's end, and `pmpc` every day.",
        ge=0,
        le=1,
    )
    wear_cost_per_kwh: float = key(0.0, "The cost of wear for each kWh discharged.", ge=0)

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc {self.min_soc:g} must be below max_soc {self.max_soc:g}")
        if self.final_soc is not None and self.final_soc > self.max_soc:
            raise ValueError(f"final_soc {self.final_soc:g} is above max_soc {self.max_soc:g}")
        return self

    def soc_after(self, soc: float, battery_kw: float, hours: float) -> float:
        """State of charge after `hours` at `battery_kw`, charging positive (Bianchini eq. 19)."""
        gain = self.efficiency if battery_kw > 0 else 1 / self.efficiency
        return soc + gain * battery_kw * hours / self.capacity_kwh

    def power_range_kw(self, soc: float, hours: float) -> tuple[float, float]:
        """The lowest (discharge, negative) and highest power that can be held for `hours`."""
        spare_kwh = max(soc - self.min_soc, 0.0) * self.capacity_kwh * self.efficiency
        room_kwh = max(self.max_soc - soc, 0.0) * self.capacity_kwh / self.efficiency
        return -min(self.power_kw, spare_kwh / hours), min(self.power_kw, room_kwh / hours)

    def commands(self) -> list[Command]:
        return [Command("battery_kw", -self.power_kw, self.power_kw)]

    def features(self, step_minutes: int) -> list[Feature]:
        return [Feature("battery_soc", lambda now: now.battery_soc)]

    def violations(self, seen: Sequence[Observation]) -> dict[str, Floats]:
        if seen[0].battery_soc is None:
            return {}
        soc = np.array([each.battery_soc for each in seen])
        outside = np.maximum(np.maximum(self.min_soc - soc, soc - self.max_soc), 0)
        return {"soc_violation": outside * (outside > 1e-9)}

    def stored_kwh_used(self, scored: "xr.Dataset", devices: Mapping[str, DeviceSpec]) -> float:
        return fall(scored, "battery_soc") * self.capacity_kwh if "battery_soc" in scored else 0.0

    def wear_cost(self, scored: "xr.Dataset") -> float:
        return total(scored, "battery_discharge_kw") * self.wear_cost_per_kwh
