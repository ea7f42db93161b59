"""What a study comes to: its `summary.json` and its labelled dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from cosim.evaluation.energy_balance import open_balances
from cosim.evaluation.store import FORMAT_VERSION
from cosim.studies.comparing import compare
from cosim.studies.formatting import conclusions, tables
from cosim.studies.variants import Cell, StudyPlan, describe, label

RUNS = "runs"


def place_of(cell: Cell, folders: Mapping[str, str]) -> dict[str, Any]:
    """What a study adds to a run's entry."""
    place = {"seed": cell.seed, "settings": cell.settings, "folder": folders[cell.job]}
    return place | {"label": ", ".join(map(label, cell.settings.values()))}


def summarise_study(
    setting: dict[str, Any],
    plan: StudyPlan,
    outcomes: Mapping[str, Any],
    folders: Mapping[str, str],
) -> dict[str, Any]:
    """Return a study's `summary.json`, which extends `setting`.

    By the job's key, `outcomes` holds its entry or error, and `folders` where its files are.
    """
    runs, failures = [], {}
    for cell in plan.cells:
        outcome = outcomes[cell.job]
        if isinstance(outcome, dict):
            runs.append(outcome | place_of(cell, folders))
        else:
            failures[cell.name] = str(outcome)
    study = {
        "controllers": plan.controllers,
        "seeds": plan.seeds,
        "sweep": plan.sweep,
        "thermal_zones": bool(setting["zones"]),
        "variants": [{"settings": v.settings, "input_hashes": v.hashes} for v in plan.variants],
        "distinct_runs": len(plan.jobs),
        **compare(runs, plan.variants[0].settings),
    }
    # One for each controller: the runs of a sweep differ only in its figures.
    warned: dict[Any, Any] = {
        run["controller"]: run for run in reversed(runs) if run.get("warnings")
    }
    warnings = [
        f"{text} That is with {describe({'seed': run['seed']} | run['settings'])}; summary.json"
        " has each run's warnings."
        for run in warned.values()
        for text in run["warnings"]
    ]
    unclosed = {run["controller"]: text for run in runs for text in open_balances(run)}
    return setting | {
        "study": study,
        "verdicts": [*unclosed.values(), *conclusions(study, setting["currency"]), *warnings],
        "tables": tables(study, setting["currency"]),
        "runs": runs,
        "failures": failures,
    }


def study_dataset(summary: dict[str, Any]) -> xr.Dataset:
    """Every KPI by controller, seed and swept key. A failed run is NaN and not `finished`."""
    study = summary["study"]
    axes = {"controller": study["controllers"], "seed": study["seeds"], **study["sweep"]}
    positions = {name: {label(v): i for i, v in enumerate(values)} for name, values in axes.items()}
    shape = tuple(map(len, axes.values()))
    arrays: dict[str, np.ndarray] = {"finished": np.zeros(shape, dtype=bool)}
    for run in summary["runs"]:
        place = run | run["settings"]
        at = tuple(positions[name][label(place[name])] for name in axes)
        arrays["finished"][at] = True
        for name, value in run.items():
            if _is_number(value) and name not in axes:
                if name not in arrays:
                    arrays[name] = np.full(shape, np.nan)
                arrays[name][at] = value
    coords = {
        name: values if all(map(_is_number, values)) else [label(value) for value in values]
        for name, values in axes.items()
    }
    attrs = {name: summary[name] for name in ("case", "engine", "currency")}
    return xr.Dataset(
        {name: (tuple(axes), values) for name, values in arrays.items()},
        coords,
        attrs | {"format_version": FORMAT_VERSION},
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
