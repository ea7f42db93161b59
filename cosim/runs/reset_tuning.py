"""Settings for the `reset` baseline: the cheapest that are as comfortable as the built-in control.

As for the other baselines, the trials run on the identified model and never see the scored days.
"""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

from buildings.boundary.conditions import BoundaryConditions
from buildings.runtime.cache import cached
from buildings.runtime.progress import Progress, silent
from controllers.baselines import Thermostat
from controllers.levers.reset import GUIDELINE_OUTDOOR_C, Reset, ResetOptions
from cosim.evaluation.by_plant import compute_kpis
from cosim.runs.baseline_tuning import trial_boundary, tuning_key
from cosim.runs.trials import Trials
from models.building import BuildingModel

#: The values that are tried for each option. The search starts from the first of each.
TRIED: dict[str, tuple[Any, ...]] = {
    "supply_air_share": (0.0, 1 / 3, 2 / 3, 1.0),
    "outdoor_c": (GUIDELINE_OUTDOOR_C, (10.0, 16.0), (0.0, 10.0)),
    "chilled_water_share": (0.0, 0.5, 1.0),
    "hot_water_share": (0.0, 0.5, 1.0),
}
EXPECTED_TRIALS = 16
ALLOWANCE_KH = 0.02  # of discomfort beyond the built-in control's, for each day


def tune_reset(
    kind: type[Reset],
    options: ResetOptions,
    boundary: BoundaryConditions,
    model: BuildingModel,
    use_cache: bool = True,
    progress: Progress = silent,
) -> ResetOptions:
    """Return `options` of the baseline `kind` with what they leave open filled in.

    `boundary` is that of the run to come. If `model` has no loops, nothing is tuned.
    """
    if not (model.loops and boundary.site.loops.levers):
        return options
    trial = trial_boundary(boundary, model)
    key = tuning_key(kind, options, trial, model)
    search = functools.partial(_search, kind, options, trial, model, progress)
    return options.model_copy(update=vars(cached(ResetOptions, key, search, use_cache)))


def _search(
    kind: type[Reset],
    given: ResetOptions,
    trial: BoundaryConditions,
    model: BuildingModel,
    progress: Progress,
) -> ResetOptions:
    trial = _at_control_steps(trial)
    trials = Trials(trial, model, steps=2)
    max_kh = compute_kpis(trials.record(Thermostat), trial)["discomfort_kh"]
    max_kh += ALLOWANCE_KH * trial.case.days

    @functools.cache
    def judge(options: ResetOptions) -> tuple[float, float]:
        progress("tuning", min(judge.cache_info().currsize, EXPECTED_TRIALS - 1), EXPECTED_TRIALS)
        found = compute_kpis(trials.record(kind, options), trial)
        return max(found["discomfort_kh"] - max_kh, 0), found["net_cost"]

    open_keys = [name for name in TRIED if getattr(given, name) is None]
    best = given.model_copy(update={name: TRIED[name][0] for name in open_keys})
    kinds = tuple(dict.fromkeys(lever.kind for lever in trial.site.loops.levers))
    # A kind that the case says nothing of stays with the built-in control unless a reset beats it.
    free = [each for each in kinds if given.released is None and f"{each}_share" in open_keys]
    best = best.model_copy(update={"released": given.released or tuple(free)})
    for lever_kind in kinds:
        others = tuple(each for each in best.released or () if each != lever_kind)
        used = best.model_copy(update={"released": given.released or others})
        tried = _variants(used, lever_kind, open_keys)
        best = min([best, *tried] if lever_kind in free else tried, key=judge)
    return given.model_copy(update=vars(best))


def _at_control_steps(trial: BoundaryConditions) -> BoundaryConditions:
    """The loops' model is static, so plant steps within a control step would only cost time."""
    case = trial.case
    plant = case.plant.model_copy(update={"steps_per_hour": 3600 // case.step_s})
    changes: dict[str, Any] = {
        name: values[:: trial.substeps]
        for name, values in vars(trial).items()
        if name.startswith("meter_") and values is not None
    }
    changes |= {"case": case.model_copy(update={"plant": plant})}
    return dataclasses.replace(trial, site=trial.site.with_levers_alone(), **changes)


def _variants(start: ResetOptions, lever_kind: str, open_keys: list[str]) -> Iterator[ResetOptions]:
    name = f"{lever_kind}_share"
    for share in TRIED[name] if name in open_keys else [getattr(start, name)]:
        varies = lever_kind == "supply_air" and share > 0 and "outdoor_c" in open_keys
        for outdoor_c in TRIED["outdoor_c"] if varies else [start.outdoor_c]:
            yield start.model_copy(update={name: share, "outdoor_c": outdoor_c})
