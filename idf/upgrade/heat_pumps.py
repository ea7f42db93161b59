"""Rewrites of water-source heat pumps and their coils."""

import math

from idf.objects import Row, field_names
from idf.upgrade.rules import Step, number

EQUATION_FITS = (
    "Coil:Cooling:WaterToAirHeatPump:EquationFit",
    "Coil:Heating:WaterToAirHeatPump:EquationFit",
    "HeatPump:WaterToWater:EquationFit:Cooling",
    "HeatPump:WaterToWater:EquationFit:Heating",
)
CYCLING_UNITS = (
    "AirLoopHVAC:UnitaryHeatPump:WaterToAir",
    "AirLoopHVAC:UnitarySystem",
    "ZoneHVAC:WaterToAirHeatPump",
)
_CYCLING_COILS = (
    *(
        f"Coil:{mode}:WaterToAirHeatPump:{model}"
        for mode in ("Cooling", "Heating")
        for model in ("EquationFit", "ParameterEstimation")
    ),
    "Coil:Cooling:WaterToAirHeatPump:VariableSpeedEquationFit",
    "Coil:Cooling:DX:VariableSpeed",
)
#: Each field's name in the coil, its name in the unit, and its default there.
_CYCLING = {
    "maximum_cycling_rate": ("maximum_cycling_rate", "2.5"),
    "latent_capacity_time_constant": ("heat_pump_time_constant", "60"),
    "fan_delay_time": ("heat_pump_fan_delay_time", "60"),
}
_PART_LOAD_CURVE = "part_load_fraction_correlation_curve_name"


def coefficients_to_curves(step: Step) -> None:
    """From 9.5 on, each run of coefficients is a linear curve in four or five variables."""
    for old, new in step.all(*EQUATION_FITS):
        names = field_names(old.version, old.kind)
        for first in (name for name in names if name.endswith("_coefficient_1")):
            quantity = first.removesuffix("_coefficient_1")
            values = [old[n] or "0" for n in names if n.startswith(f"{quantity}_coefficient_")]
            kind = "Curve:QuadLinear" if len(values) == 5 else "Curve:QuintLinear"
            no_limits = [-100, 100] * (len(values) - 1)  # the variables are ratios near 1
            label = f"{old['name']} {quantity.replace('_', ' ').title()}"
            new[f"{quantity}_curve_name"] = step.add(kind, label, *values, *no_limits)["name"]


def move_cycling_to_coils(step: Step) -> None:
    """From 23.2 on, a coil holds its own cycling losses, as a curve of the part-load ratio."""
    units = {
        (unit[f"{side}_coil_object_type"].lower(), unit[f"{side}_coil_name"].lower()): unit
        for unit, _ in step.all(*CYCLING_UNITS)
        for side in ("heating", "cooling")
    }
    for old, new in step.all(*_CYCLING_COILS):
        names = field_names(step.version, new.kind)
        unit = units.get((old.kind.lower(), old["name"].lower()))
        cycling = {
            name: (unit[given] if unit else "") or default
            for name, (given, default) in _CYCLING.items()
        }
        if unit and "maximum_cycling_rate" in names:
            for name, value in cycling.items():
                new[name] = value
        if _PART_LOAD_CURVE in names:
            loss = _degradation(unit or old, cycling)
            line = (f"{1 - loss:.5f}", f"{loss:.5f}", 0, 1, 0, 1)
            curve = step.add("Curve:Linear", f"{old['name']} Part Load Fraction", *line)
            new[_PART_LOAD_CURVE] = curve["name"]


def _degradation(row: Row, cycling: dict[str, str]) -> float:
    """The share of efficiency lost at no load: A (1 − exp(−1/A)), with A = 4 τ N."""
    cycles_per_s = number(row, cycling["maximum_cycling_rate"]) / 3600
    a = 4 * number(row, cycling["latent_capacity_time_constant"]) * cycles_per_s
    return a * (1 - math.exp(-1 / a)) if a > 0 else 0.0
