"""A model's own generators and storage: what they put on the meter, and its battery's nameplate."""

import math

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


def nameplate(document: Document, name: str) -> Battery | None:
    """Return the battery `name` as a `[battery]`, or None if that would not be the same device."""
    store, centre = document.named(_STORES[0]).get(escaped(name).upper()), batteries(document)[name]
    watched = (f.upper() for row in document.all("EnergyManagementSystem:") for f in row.fields[1:])
    if not store or {store["name"].upper(), centre["name"].upper()} & set(watched):
        return None
    converters = document.named("ElectricLoadCenter:Storage:Converter")
    converter = converters.get(centre["storage_converter_object_name"].upper())
    round_trip = store.number("nominal_energetic_efficiency_for_charging", 1)
    round_trip *= store.number("nominal_discharging_energetic_efficiency", 1)
    round_trip *= converter.number("simple_fixed_efficiency", 0.95) if converter else 1
    # Joules pass the size that `Row.number` takes for a number.
    capacity_j, initial_j = (
        _amount(store[field]) for field in ("maximum_storage_capacity", "initial_state_of_charge")
    )
    power_w = min(store.number(f"maximum_power_for_{s}", 0) for s in ("charging", "discharging"))
    min_soc, max_soc = (
        centre.number(f"{side}_storage_state_of_charge_fraction", default)
        for side, default in (("minimum", 0), ("maximum", 1))
    )
    if not (capacity_j > 0 and power_w > 0 and 0 < round_trip <= 1 and 0 <= min_soc < max_soc <= 1):
        return None
    return Battery(
        capacity_kwh=round(capacity_j / 3.6e6, 3),
        power_kw=power_w / 1000,
        efficiency=round(math.sqrt(round_trip), 4),
        initial_soc=round(min(max(initial_j / capacity_j, min_soc), max_soc), 4),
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


def _amount(field: str) -> float:
    try:
        return value if math.isfinite(value := float(field)) else 0.0
    except ValueError:
        return 0.0
