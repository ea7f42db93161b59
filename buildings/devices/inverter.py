"""How the inverter turns an action into battery and PV power, in every plant alike."""

from buildings.contracts import Action
from buildings.devices.battery import Battery
from buildings.tariff.tariff_table import Tariff


def without_spill(base_load_kw: float, other_kw: float, tariff: Tariff) -> float:
    """Return `base_load_kw`, less any generation in it that can be neither used nor exported.

    `other_kw` is the rest of the net load on the meter.
    """
    max_export_kw = (tariff.grid_limit_kw or float("inf")) if tariff.exports else 0.0
    return max(base_load_kw, min(-other_kw - max_export_kw, 0.0))


def dispatch(
    action: Action,
    *,
    load_kw: float,
    pv_available_kw: float,
    battery: Battery | None,
    soc: float | None,
    tariff: Tariff,
    hours: float,
) -> tuple[float, float]:
    """Return the battery's power, with charging positive, and the PV's for one plant step.

    `load_kw` is all other load on the meter, `soc` the state of charge from 0 to 1, and `hours` the
    step's length. Both results are in kW.

    The command gives way to the grid's limits, and both to the battery's. PV is curtailed last:
    only what can be neither used, stored as commanded nor exported.
    """
    max_import_kw = tariff.grid_limit_kw or float("inf")
    max_export_kw = max_import_kw if tariff.exports else 0.0
    pv_kw = pv_available_kw
    if action.pv_limit_kw is not None:
        pv_kw = min(pv_kw, max(action.pv_limit_kw, 0.0))

    battery_kw = 0.0
    if battery and soc is not None:
        surplus_kw = pv_kw - load_kw
        if action.battery_kw is not None:
            battery_kw = action.battery_kw
        elif action.grid_target_kw is not None:
            battery_kw = surplus_kw + action.grid_target_kw
        if action.grid_cap_kw is not None:
            battery_kw = min(battery_kw, surplus_kw + action.grid_cap_kw)
        battery_kw = min(battery_kw, surplus_kw + max_import_kw)
        battery_kw = max(battery_kw, min(surplus_kw - max_export_kw, 0.0))
        min_kw, max_kw = battery.power_range_kw(soc, hours)
        battery_kw = min(max(battery_kw, min_kw), max_kw)
    return battery_kw, max(min(pv_kw, load_kw + battery_kw + max_export_kw), 0.0)
