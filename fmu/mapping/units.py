"""An FMU's units, and the product's: °C, kW, kWh and W/m²."""

from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["temperature", "power", "energy", "irradiance"]


@dataclass(frozen=True)
class FmuUnit:
    """A unit, as the rule: the product's value = `factor` × the FMU's value + `offset`."""

    kind: Kind
    factor: float = 1.0
    offset: float = 0.0

    def to_ours(self, value: float) -> float:
        """Return the FMU's `value` in °C, kW, kWh or W/m²."""
        return self.factor * value + self.offset

    def to_theirs(self, value: Any) -> Any:
        """Return `value`, which is in °C, kW, kWh or W/m², in the FMU's unit."""
        return (value - self.offset) / self.factor


_BTU_KWH = 1055.05585262 / 3.6e6
UNITS = {
    "K": FmuUnit("temperature", 1, -273.15),
    "degC": FmuUnit("temperature"),
    "degF": FmuUnit("temperature", 5 / 9, -160 / 9),
    "W": FmuUnit("power", 1e-3),
    "kW": FmuUnit("power"),
    "MW": FmuUnit("power", 1e3),
    "Btu/h": FmuUnit("power", _BTU_KWH),
    "J": FmuUnit("energy", 1 / 3.6e6),
    "kJ": FmuUnit("energy", 1 / 3.6e3),
    "MJ": FmuUnit("energy", 1 / 3.6),
    "Wh": FmuUnit("energy", 1e-3),
    "kWh": FmuUnit("energy"),
    "W/m2": FmuUnit("irradiance"),
    "kW/m2": FmuUnit("irradiance", 1e3),
}
_SPELLINGS = {
    **dict.fromkeys(("°C", "C", "Celsius", "Cel"), "degC"),
    **dict.fromkeys(("°F", "F"), "degF"),
    **dict.fromkeys(("W/m²", "W/m^2", "W.m-2", "W/(m2)"), "W/m2"),
    **{"Kelvin": "K", "kelvin": "K", "J/s": "W", "W.h": "Wh", "kW.h": "kWh", "kW/m²": "kW/m2"},
}


def unit_named(name: str | None) -> FmuUnit | None:
    """Return the unit that an FMU spells as `name`, or None if it is not known."""
    name = (name or "").replace(" ", "")
    return UNITS.get(_SPELLINGS.get(name, name))


def names_of(*kinds: Kind) -> list[str]:
    """Return the names of the known units of `kinds`."""
    return [name for name, unit in UNITS.items() if unit.kind in kinds]
