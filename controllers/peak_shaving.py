"""How low a battery can hold a load's peak."""

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.devices.battery import Battery

LEVELS = 101


def lowest_peak_kw(
    load_kw: Floats, held: Flags, step_h: float, battery: Battery | None, usable: float = 1.0
) -> float:
    """Return the lowest import in kW at which a battery could have held the steps `held`.

    `load_kw` is the load without the battery, in steps of `step_h` hours. The battery starts full,
    charges whenever it may, and uses the share `usable` of its energy.
    """
    peak_kw = float(load_kw[held].max(initial=0))
    if not battery:
        return peak_kw
    levels_kw = np.linspace(max(peak_kw - battery.power_kw, 0), peak_kw, LEVELS)
    out_kw = np.maximum(np.where(held, load_kw - levels_kw[:, None], -np.inf), -battery.power_kw)
    drawn_kwh = step_h * out_kw * np.where(out_kw > 0, 1 / battery.efficiency, battery.efficiency)
    total_kwh = np.cumsum(drawn_kwh, axis=1)
    lacking_kwh = total_kwh - np.minimum(np.minimum.accumulate(total_kwh, axis=1), 0)
    usable_kwh = usable * (battery.max_soc - battery.min_soc) * battery.capacity_kwh
    return float(levels_kw[np.argmax(lacking_kwh.max(axis=1, initial=0) <= usable_kwh)])
