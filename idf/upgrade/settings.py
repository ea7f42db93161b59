"""Rewrites of the objects that set up a simulation."""

from idf.upgrade.rules import NoRule, Step

_SHADING = {
    "": "PolygonClipping",
    "internalcalculation": "PolygonClipping",
    "scheduledshading": "Scheduled",
    "importedshading": "Imported",
}
_UPDATING = {"": "", "averageoverdaysinfrequency": "Periodic", "timestepfrequency": "Timestep"}


def name_run_periods(step: Step) -> None:
    """From 9.2 on, a run period must have a name."""
    for count, (_, new) in enumerate(step.all("RunPeriod"), start=1):
        new["name"] = new["name"] or step.unused(f"Run Period {count}")


def reorder_shadow_calculation(step: Step) -> None:
    """9.3 put the method of shading first, and gave both methods other words."""
    for old, new in step.all("ShadowCalculation"):
        for before, after, words in (
            ("external_shading_calculation_method", "shading_calculation_method", _SHADING),
            ("calculation_method", "shading_calculation_update_frequency_method", _UPDATING),
        ):
            if old[before].lower() not in words:
                raise NoRule(old, f"has the unknown {before} {old[before]!r}")
            new[after] = words[old[before].lower()]
        new["shading_calculation_update_frequency"] = old["calculation_frequency"]


def merge_diagnostics(step: Step) -> None:
    """From 9.4 on, one object holds all keys."""
    rows = [new for _, new in step.all("Output:Diagnostics")]
    if rows[1:]:
        rows[0].fields = list(dict.fromkeys(key for row in rows for key in row.fields if key))
    for row in rows[1:]:
        step.remove(row)


def copy_sizing_output(step: Step) -> None:
    """From 24.2 on, the sizing of spaces has a file, which is wanted if that of zones is."""
    for old, new in step.all("OutputControl:Files"):
        if old["output_zone_sizing"]:
            new["output_space_sizing"] = old["output_zone_sizing"]
