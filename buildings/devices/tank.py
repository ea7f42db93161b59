"""The tower's hot-water store, which the engine simulates."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from buildings.devices.declaration import DeviceSpec, Feature, Signal, fall, scaled_water_temp
from buildings.devices.heat_pump import HeatPump
from buildings.tables import Table, key

if TYPE_CHECKING:
    import xarray as xr

WATER_KWH_PER_M3_K = 4.18 * 1000 / 3600


class Tank(Table, DeviceSpec):
    """A fully mixed hot-water store between the heat pump and the fan coils."""

    signals: ClassVar[tuple[Signal, ...]] = (
        Signal("tank_temp_c", "state", "°C", "Tank temperature"),
    )
    is_identified: ClassVar[bool] = True

    volume_m3: float = key(8.0, "Water volume.", gt=0)
    initial_temp_c: float = key(
        40.0, "The water's temperature at the start of the warm-up period.", gt=5, lt=90
    )
    u_value_w_m2k: float = key(0.4, "Heat loss of the shell, to a plant room at 15 °C.", ge=0)

    @property
    def kwh_per_k(self) -> float:
        return self.volume_m3 * WATER_KWH_PER_M3_K

    def features(self, step_minutes: int) -> list[Feature]:
        return [
            Feature(
                "tank_temp", lambda now: scaled_water_temp(now.tank_temp_c), is_temperature=True
            )
        ]

    def stored_kwh_used(self, scored: "xr.Dataset", devices: Mapping[str, DeviceSpec]) -> float:
        """Its heat counts at the heat pump's mean COP over the period."""
        heat_pump, heat_kwh = devices["heat_pump"], float(scored["heat_pump_heat_kw"].sum())
        assert isinstance(heat_pump, HeatPump)
        kwh_per_kwh = float(scored["hvac_kw"].sum()) / heat_kwh if heat_kwh else 1 / heat_pump.cop
        return fall(scored, "tank_temp_c") * self.kwh_per_k * kwh_per_kwh
