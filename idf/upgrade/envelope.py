"""Rewrites of constructions, and of the radiant systems that heat them."""

from idf.objects import field_names
from idf.upgrade.rules import Step

RADIANT_KINDS = (
    "ZoneHVAC:Baseboard:RadiantConvective:Steam",
    "ZoneHVAC:Baseboard:RadiantConvective:Water",
    "ZoneHVAC:LowTemperatureRadiant:ConstantFlow",
    "ZoneHVAC:LowTemperatureRadiant:VariableFlow",
)
#: The fields of these that 9.5 moved into design objects.
DESIGN_FIELDS = (
    r"\w+_design_capacity_(method|per_floor_area)|fraction_\w+|convergence_tolerance"
    r"|fluid_to_\w+|hydronic_tubing_(\w+_diameter|conductivity)|\w+_control_type|running_mean_\w+"
    r"|(heating|cooling)_control_\w+|condensation_\w+|changeover_\w+|motor_efficiency"
)


def split_radiant_designs(step: Step) -> None:
    """From 9.5 on, what several radiant units may share stands in an object of its own."""
    for old, new in step.all(*RADIANT_KINDS):
        kind = f"{old.kind}:Design"
        shared = (old[name] for name in field_names(step.version, kind)[1:])
        new["design_object"] = step.add(kind, f"{old['name']} Design Object", *shared)["name"]


def split_internal_sources(step: Step) -> None:
    """From 9.5 on, a construction with pipes or wires is a plain one with a property."""
    for old, new in step.all("Construction:InternalSource"):
        layers_at = field_names(old.version, old.kind).index("outside_layer")
        new.kind, new.fields = "Construction", [old["name"], *old.fields[layers_at:]]
        source = old.fields[:layers_at]
        step.add("ConstructionProperty:InternalHeatSource", f"{old['name']} Heat Source", *source)


def note_air_boundaries(step: Step) -> None:
    """9.5 kept only one of the ways in which light and heat cross an air boundary."""
    for old, _ in step.all("Construction:AirBoundary"):
        for method in (old["solar_and_daylighting_method"], old["radiant_exchange_method"]):
            if method.lower() not in ("", "groupedzones"):
                step.caveats.append(
                    f"Construction:AirBoundary {old['name']!r} asks for {method}, which EnergyPlus"
                    " 9.5 removed. The zones on its two sides now form one enclosure."
                )
