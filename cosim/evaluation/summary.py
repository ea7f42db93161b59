"""`summary.json`: what was run, on what, and what it comes to."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from buildings.boundary.conditions import BoundaryConditions
from buildings.runtime.cache import digest, versions
from buildings.schema.case import Case
from buildings.schema.loading import case_toml
from cosim.evaluation.attribution import attribution, saving_steps
from cosim.evaluation.by_plant import evaluation_of
from cosim.evaluation.energy_balance import open_balances
from cosim.evaluation.findings import Findings
from cosim.evaluation.store import FORMAT_VERSION, GENERATED
from cosim.evaluation.structure_heat import short_run_warnings
from models.building import BuildingModel

POOR_FIT_PERCENT = 50.0
NOTABLE_VIOLATION_K = 0.02


def input_hashes(boundary: BoundaryConditions) -> dict[str, str]:
    """Hash each input as it was read, so that the hashes do not depend on where the files lie."""
    inputs = boundary.inputs
    epw = inputs.weather.epw
    hashes = {"weather": digest(epw.location, epw.records.tobytes())}
    for name in ("prices", "load", "pv_output", "carbon"):
        if series := getattr(inputs, name):
            hashes[name] = digest(series.edges.asi8.tobytes(), series.values.tobytes())
    if inputs.building_files:
        hashes["building"] = digest(*inputs.building_files.values())
    if inputs.forecast_errors:
        hashes["forecast_errors"] = digest(repr(inputs.forecast_errors))
    if model_file := boundary.case.identification.model_file:
        hashes["model"] = (
            digest(Path(model_file).read_bytes()) if Path(model_file).is_file() else ""
        )
    return hashes


def case_header(boundary: BoundaryConditions) -> str:
    """The resolved `case.toml`. Two commands with the same one have the same results."""
    hashes = "".join(f"# {name}: {value}\n" for name, value in input_hashes(boundary).items())
    return f"{GENERATED}{hashes}\n{case_toml(boundary.case)}"


def describe_setting(boundary: BoundaryConditions, model: BuildingModel | None) -> dict[str, Any]:
    """Return the fields of `summary.json` that do not depend on any run."""
    case, timeline = boundary.case, boundary.timeline
    return {
        "format_version": FORMAT_VERSION,
        "case": case.name,
        "complete": True,
        "kind": case.kind,
        "description": case.description,
        "engine": boundary.site.engine,
        "zones": len(boundary.site.zones),
        "floor_area_m2": round(sum(zone.area_m2 for zone in boundary.site.zones), 1),
        "start": timeline.scored_start.isoformat(),
        "end": timeline.end.isoformat(),
        "timezone": boundary.inputs.clock,
        "weather": boundary.inputs.weather.name,
        "prices": boundary.inputs.prices.label if boundary.inputs.prices else case.tariff.title,
        "forecast": case.forecast.kind,
        "seed": case.seed,
        "currency": boundary.currency,
        "notes": list(boundary.notes),
        "versions": versions(),
        "input_hashes": input_hashes(boundary),
        "identification": model and model.validation.scores | model.source,
    }


def summarise(
    boundary: BoundaryConditions,
    model: BuildingModel | None,
    runs: list[dict[str, Any]],
    failures: dict[str, str],
    findings: Findings | None = None,
) -> dict[str, Any]:
    """Return `summary.json`, from the finished runs' entries and each failed run's cause.

    `findings` replaces those of the kind of plant, for runs that were joined from several.
    """
    findings = findings or evaluation_of(boundary.case).findings(boundary, runs)
    runs = findings.runs
    baselines = [run for run in runs if run["baseline"]]
    best = min(baselines, key=lambda run: run["net_cost"], default=None)
    runs = [
        run | {"saving_percent": {b["controller"]: saving_percent(run, b) for b in baselines}}
        for run in runs
    ]
    conclusions = [text for run in runs for text in open_balances(run)]
    conclusions += [
        _conclusion(run, best, boundary) for run in runs if best and not run["baseline"]
    ]
    conclusions += attribution(runs, boundary.case, boundary.currency)
    for run in runs:
        conclusions += [f"{run['controller']} {text}" for text in run.get("conclusions", ())]
        if best and not run["baseline"]:
            conclusions += short_run_warnings(run, best, boundary.currency)
    conclusions += findings.conclusions
    conclusions += [text for run in runs for text in _breaches(run, boundary.case)]
    conclusions += _poor_fits(model.validation.scores, best) if model else []
    return describe_setting(boundary, model) | {
        "cheapest_baseline": best and best["controller"],
        "saving_steps": saving_steps(runs),
        "verdicts": conclusions,
        "runs": runs,
        "tables": [dataclasses.asdict(table) for table in findings.tables],
        "failures": failures,
    }


def saving_percent(run: dict[str, Any], baseline: dict[str, Any]) -> float | None:
    """Return the net cost that `run` saves, in percent of the baseline's.

    It is None where either run earns money or the baseline costs nothing, as a share then means
    little.
    """
    base = baseline["net_cost"]
    return 100 * (1 - run["net_cost"] / base) if base > 1e-6 and run["net_cost"] >= 0 else None


def comfort_is_worse(run: dict[str, Any], baseline: dict[str, Any]) -> bool:
    """Return whether comfort is worse, in the worst zone or overall, beyond a small allowance."""
    worse_k = run["worst_zone_violation_k"] - baseline["worst_zone_violation_k"]
    more_kh = run["discomfort_kh"] - 1.05 * baseline["discomfort_kh"]
    return worse_k > NOTABLE_VIOLATION_K or more_kh > 0.01


def _breaches(run: dict[str, Any], case: Case) -> Iterator[str]:
    """What makes a run's cost no fair figure to compare with."""
    name, limit_k = run["controller"], run["options"].get("max_violation_k")
    if run["over_grid_limit_kwh"] > 0.01 * run["energy_kwh"]:
        yield f"{name} drew {run['over_grid_limit_kwh']:.1f} kWh over the grid limit, at no charge."
    if (cause := run.get("first_fallback")) and (steps := run["fallback_steps"]):
        yield f"{name} fell back in {steps} step(s). Its first plan to fail was at {cause}."
    if steps := run.get("time_limited_steps"):
        yield f"{name} met its time limit in {steps} step(s), and used the best plan found by then."
    if abs(own_kwh := run.get("own_devices_kwh", 0)) > 1e-3:
        yield f"{name}'s cost includes {own_kwh:.1f} kWh for devices of its own, on its word."
    for device in case.devices.values():
        yield from device.warnings(run)
    tuned = run["baseline"] and limit_k and run["options"].get("preheat_minutes") is not None
    if tuned and run["worst_zone_violation_k"] > 1.5 * limit_k:
        yield f"{name} misses the comfort limit of {limit_k:g} K, so it costs less than it should."


def _poor_fits(fits: dict[str, float], baseline: dict[str, Any] | None) -> list[str]:
    """A sentence for each part of the model that matters and is too poor to trust."""
    parts = {"the zones at 6 h": fits.get("fit_6h", 100)}
    if baseline:
        used_kwh = {"electricity": baseline["hvac_kwh"], "gas": baseline["gas_kwh"]}
        for fuel, kwh in used_kwh.items():
            if kwh > sum(used_kwh.values()) / 5:
                parts[f"the {fuel} use"] = fits.get(f"{fuel}_fit", 100)
    return [
        f"The model of {part} is too poor to trust (FIT {fit:.0f} %). The KPIs are measured on"
        " the plant and stand, but a better model may save more."
        for part, fit in parts.items()
        if fit < POOR_FIT_PERCENT
    ]


def _conclusion(run: dict[str, Any], baseline: dict[str, Any], boundary: BoundaryConditions) -> str:
    saved, share = baseline["net_cost"] - run["net_cost"], saving_percent(run, baseline)
    amount = f"{abs(saved):.2f} {boundary.currency}" + (
        "" if share is None else f" ({abs(share):.1f} %)"
    )
    money = (
        f"saves {amount} against" if saved > 0 else f"saves nothing: it costs {amount} more than"
    )
    if share is not None and abs(share) < 0.1:
        money = "saves nothing: it costs the same as"
    comfort = (
        "and comfort is worse" if comfort_is_worse(run, baseline) else "at much the same comfort"
    )
    if all(run[name] <= baseline[name] for name in ("worst_zone_violation_k", "discomfort_kh")):
        comfort = "and comfort is no worse"
    against = f"{run['controller']} {money} {baseline['controller']}, the cheapest baseline"
    return f"{against}, {comfort}." if boundary.site.zones else f"{against}."
