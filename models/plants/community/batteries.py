"""The batteries of all homes at once: `Battery` on arrays, with energy set aside for packages."""

import numpy as np

from buildings.arrays import Floats
from buildings.devices.battery import Battery


class Batteries:
    def __init__(self, spec: Battery | None, capacity_kwh: Floats) -> None:
        spec = spec or Battery()
        self.capacity_kwh, self._efficiency, self._power_kw = (
            capacity_kwh,
            spec.efficiency,
            spec.power_kw,
        )
        self._min_kwh, self._max_kwh = spec.min_soc * capacity_kwh, spec.max_soc * capacity_kwh
        self._per_kwh = 1 / np.where(capacity_kwh > 0, capacity_kwh, np.nan)
        self.usable_kwh = self._max_kwh - self._min_kwh
        self.stored_kwh = spec.initial_soc * capacity_kwh

    @property
    def soc(self) -> Floats:
        """NaN where there is no battery."""
        return self.stored_kwh * self._per_kwh

    @property
    def stock_kwh(self) -> Floats:
        return np.maximum(self.stored_kwh - self._min_kwh, 0)

    @property
    def outside_soc(self) -> Floats:
        outside_kwh = np.maximum(self._min_kwh - self.stored_kwh, self.stored_kwh - self._max_kwh)
        return np.where(outside_kwh > 1e-9, outside_kwh * self._per_kwh, 0)

    def power_range_kw(self, hours: float, due_kwh: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """As `Battery.power_range_kw`, keeping room for the packages that are still due after
        `hours`, or if `due_kwh` is negative the energy for them."""
        spare_kwh = (self.stored_kwh - self._min_kwh) * self._efficiency + np.minimum(due_kwh, 0)
        room_kwh = (self._max_kwh - self.stored_kwh) / self._efficiency - np.maximum(due_kwh, 0)
        return (
            -np.minimum(np.maximum(spare_kwh, 0) / hours, self._power_kw),
            np.minimum(np.maximum(room_kwh, 0) / hours, self._power_kw),
        )

    def run(self, battery_kw: Floats, hours: float) -> None:
        """As `Battery.soc_after`."""
        gain = np.where(battery_kw > 0, self._efficiency, 1 / self._efficiency)
        self.stored_kwh = self.stored_kwh + gain * battery_kw * hours
