"""A model's own generators and storage: what they put on the meter, and its battery's nameplate."""

import math
from typing import NamedTuple

from buildings.devices.battery import Battery
from buildings.errors import InputError, suggest
from idf.engine import IdfEngine
from idf.protocol import IdfWiring
from idf.user.document import Document, Row, escaped, unescaped

_CENTRE, _STORAGE = "ElectricLoadCenter:Distribution", "electrical_storage_object_name"
_STORES = tuple(f"ElectricLoadCenter:Storage:{k}" for k in ("Simple", "Battery", "LiIonNMCBattery"))
#: All that is produced, less storage and conversion; then the arrays, and the conversion alone.
_METERS = (
    "ElectricityProduced:Facility",
    "Photovoltaic:ElectricityProduced",
    "PowerConversion:ElectricityProduced",
)
WIRING = IdfWiring(meters=_METERS)
#: A battery that is given by its cells has no rated power. It is held to this share of its
#: capacity an hour, as most stationary ones are.
_C_RATE = 0.5
#: The field of each type of inverter that gives its usual efficiency.
_INVERTERS = {
    "Simple": "inverter_efficiency",
    "PVWatts": "inverter_efficiency",
    "LookUpTable": "efficiency_at_50_power_and_nominal_voltage",
    "FunctionOfPower": "maximum_efficiency",
}


class _Size(NamedTuple):
    capacity_kwh: float
    power_kw: float
    round_trip: float
    initial_soc: float


def produced_kw(engine: IdfEngine) -> tuple[float, float]:
    """Return the AC output of the model's PV in the last step, and the net output of all else."""
    total_kw, array_kw, conversion_kw = (
        w / 1000 for w in engine.read(_METERS, zeros=True).tolist()
    )
    pv_kw = min(max(array_kw + conversion_kw, 0.0), array_kw)
    return pv_kw, total_kw - pv_kw


def has_pv(document: Document) -> bool:
    """Return whether a load centre of `document` can have a PV array."""
    return bool(
        document.all(_CENTRE) and document.all("Generator:Photovoltaic", "Generator:PVWatts")
    )


def batteries(document: Document) -> dict[str, Row]:
    """Return the load centre of each of the model's batteries, by the battery's name."""
    stores = document.named(*_STORES)
    return {
        unescaped(stores[centre[_STORAGE].upper()]["name"]): centre
        for centre in document.all(_CENTRE)
        if "storage" in centre["electrical_buss_type"].lower()
        and centre[_STORAGE].upper() in stores
    }


def is_rated(document: Document, name: str) -> bool:
    """Return whether the file gives the battery's energy, power and losses, and not its cells."""
    return escaped(name).upper() in document.named(_STORES[0])


def nameplate(document: Document, name: str) -> Battery | None:
    """Return the battery `name` as a `[battery]`, or None if the file's EMS needs it as it is.

    It is also None if the file's figures make no battery.
    """
    key, centre = escaped(name).upper(), batteries(document)[name]
    watched = (f.upper() for row in document.all("EnergyManagementSystem:") for f in row.fields[1:])
    if {key, centre["name"].upper()} & set(watched):
        return None
    capacity_kwh, power_kw, round_trip, initial_soc = next(
        size_of(store)
        for kind, size_of in zip(_STORES, (_simple, _kinetic, _lithium), strict=True)
        if (store := document.named(kind).get(key))
    )
    round_trip *= _conversion(document, centre)
    for side in ("charge", "discharge"):
        if limit_w := centre.number(f"design_storage_control_{side}_power", 0):
            power_kw = min(power_kw, limit_w / 1000)
    min_soc, max_soc = (
        centre.number(f"{side}_storage_state_of_charge_fraction", default)
        for side, default in (("minimum", 0), ("maximum", 1))
    )
    if not (
        min(capacity_kwh, power_kw) > 0 and 0 < round_trip <= 1 and 0 <= min_soc < max_soc <= 1
    ):
        return None
    return Battery(
        capacity_kwh=round(capacity_kwh, 3),
        power_kw=round(power_kw, 3),
        efficiency=round(math.sqrt(round_trip), 4),
        initial_soc=round(min(max(initial_soc, min_soc), max_soc), 4),
        min_soc=min_soc,
        max_soc=max_soc,
    )


def hand_over_battery(document: Document, name: str, origin: str) -> None:
    """Take the battery `name` out of `document`, since the case's `[battery]` stands for it.

    `origin` names the file in messages.
    """
    known = batteries(document)
    centre = next((row for each, row in known.items() if each.upper() == name.upper()), None)
    if centre is None:
        raise InputError(
            f"{origin}: idf.battery: it has no battery {name!r}. {suggest(name, known)}"
        )
    converters = document.named("ElectricLoadCenter:Storage:Converter")
    converter = converters.get(centre["storage_converter_object_name"].upper())
    document.remove(filter(None, [document.named(*_STORES)[centre[_STORAGE].upper()], converter]))
    if not centre["generator_list_name"]:
        document.remove([centre])
        return
    direct = centre["electrical_buss_type"].lower().startswith("direct")
    centre["electrical_buss_type"] = "DirectCurrentWithInverter" if direct else "AlternatingCurrent"
    centre[_STORAGE] = ""
    centre["storage_operation_scheme"] = ""
    del centre.fields[10:]  # the rest is the storage's control


def _simple(store: Row) -> _Size:
    # Joules pass the size that `Row.number` takes for a number.
    capacity_j, initial_j = (
        _amount(store[field]) for field in ("maximum_storage_capacity", "initial_state_of_charge")
    )
    power_w = min(store.number(f"maximum_power_for_{s}", 0) for s in ("charging", "discharging"))
    round_trip = store.number("nominal_energetic_efficiency_for_charging", 1)
    round_trip *= store.number("nominal_discharging_energetic_efficiency", 1)
    return _Size(capacity_j / 3.6e6, power_w / 1000, round_trip, initial_j / (capacity_j or 1))


def _kinetic(store: Row) -> _Size:
    """The loss is that in the modules' resistance, at half of the highest current."""
    modules = math.prod(
        store.number(f"number_of_battery_modules_in_{way}", 1) for way in ("parallel", "series")
    )
    full_v, empty_v = (
        store.number(f"fully_{state}_module_open_circuit_voltage", 0)
        for state in ("charged", "discharged")
    )
    volts, amp_hours = (full_v + empty_v) / 2, store.number("maximum_module_capacity", 0)
    ohms = store.number("module_internal_electrical_resistance", 0)
    amps = min(
        _C_RATE * amp_hours,
        store.number("maximum_module_discharging_current", math.inf),
        (volts - store.number("module_cut_off_voltage", 0)) / ohms if ohms else math.inf,
    )
    drop_v = ohms * amps
    return _Size(
        modules * amp_hours * volts / 1000,
        modules * amps * (volts - drop_v) / 1000,
        (volts - drop_v / 2) / (volts + drop_v / 2) if volts > 0 else 0.0,
        store.number("initial_fractional_state_of_charge", 1),
    )


def _lithium(store: Row) -> _Size:
    """Blank fields have the engine's defaults."""
    cells = store.number("number_of_cells_in_series", 0)
    cells *= store.number("number_of_strings_in_parallel", 0)
    cell_wh = store.number("default_nominal_cell_voltage", 3.342)
    cell_wh *= store.number("fully_charged_cell_capacity", 3.2)
    return _Size(
        cells * cell_wh / 1000,
        _C_RATE * cells * cell_wh / 1000,
        store.number("dc_to_dc_charging_efficiency", 0.95),
        store.number("initial_fractional_state_of_charge", 0.5),
    )


def _conversion(document: Document, centre: Row) -> float:
    """Return the share of a kWh from the grid that the converter and the inverter hand back.

    Without a converter the battery takes the generators' output alone, which passes the inverter
    with or without it.
    """
    converters = document.named("ElectricLoadCenter:Storage:Converter")
    if not (converter := converters.get(centre["storage_converter_object_name"].upper())):
        return 1.0
    share = converter.number("simple_fixed_efficiency", 0.95)
    if centre["electrical_buss_type"].lower().endswith("dcstorage"):
        for kind, field in _INVERTERS.items():
            inverters = document.named(f"ElectricLoadCenter:Inverter:{kind}")
            if inverter := inverters.get(centre["inverter_name"].upper()):
                share *= inverter.number(field, 0.96)
    return share


def _amount(field: str) -> float:
    try:
        return value if math.isfinite(value := float(field)) else 0.0
    except ValueError:
        return 0.0
