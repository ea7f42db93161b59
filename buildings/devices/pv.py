"""The PV array. `buildings.devices.inverter` decides how much of its power is used."""

from typing import ClassVar

from buildings.devices.declaration import DeviceSpec
from buildings.tables import Table, key


class Pv(Table, DeviceSpec):
    """A photovoltaic array that can be curtailed."""

    is_identified: ClassVar[bool] = True

    peak_kw: float = key(10.0, "AC power at 1000 W/m²; 0 leaves the array out.", ge=0)
    tilt_deg: float = key(30.0, "Tilt from horizontal.", ge=0, le=90)
    azimuth_deg: float = key(180.0, "Direction faced, clockwise from north.", ge=0, lt=360)
    loss_per_k: float = key(
        0.0, "The share of power lost for each K by which the cells are above 25 °C.", ge=0, le=0.02
    )
    noct_c: float = key(45.0, "Cell temperature at 800 W/m² and 20 °C.", ge=20, le=80)

    @property
    def terms_kw(self) -> tuple[float, float, float]:
        """Langner eq. 10 as factors on I, I² and I·T, with I in kW/m² and T the air's in °C."""
        loss_kw = self.peak_kw * self.loss_per_k
        return self.peak_kw + 25 * loss_kw, -loss_kw * (self.noct_c - 20) / 0.8, -loss_kw
