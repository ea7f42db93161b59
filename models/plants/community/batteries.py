"""The batteries of all homes at once: `Battery` on arrays, with energy set aside for packages."""

import numpy as np

from buildings.arrays import Floats
from buildings.devices.battery import Battery


class Batteries:
    """One battery like `spec` for each entry of `capacity_kwh`, which may be 0."""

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
        """Each state of charge from 0 to 1, or NaN where there is no battery."""
        return self.stored_kwh * self._per_kwh

    @property
    def stock_kwh(self) -> Floats:
        """The energy above each battery's lower limit."""
        return np.maximum(self.stored_kwh - self._min_kwh, 0)

    @property
    def outside_soc(self) -> Floats:
        """How far each state of charge is outside its limits."""
        outside_kwh = np.maximum(self._min_kwh - self.stored_kwh, self.stored_kwh - self._max_kwh)
        return np.where(outside_kwh > 1e-9, outside_kwh * self._per_kwh, 0)

    def power_range_kw(self, hours: float, due_kwh: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return the lowest and the highest power that each battery can hold for `hours`.

        It keeps room for `due_kwh`, the packages that are still due afterwards, or if that is
        negative the energy for them.
        """
        spare_kwh = (self.stored_kwh - self._min_kwh) * self._efficiency + np.minimum(due_kwh, 0)
        room_kwh = (self._max_kwh - self.stored_kwh) / self._efficiency - np.maximum(due_kwh, 0)
        return (
            -np.minimum(np.maximum(spare_kwh, 0) / hours, self._power_kw),
            np.minimum(np.maximum(room_kwh, 0) / hours, self._power_kw),
        )

    def run(self, battery_kw: Floats, hours: float) -> None:
        """Charge each battery at `battery_kw` for `hours`. A negative power discharges."""
        gain = np.where(battery_kw > 0, self._efficiency, 1 / self._efficiency)
        self.stored_kwh = self.stored_kwh + gain * battery_kw * hours
