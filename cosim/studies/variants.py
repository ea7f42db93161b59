"""Which runs a study consists of. Every variant is checked here, before any of them runs."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.errors import InputError
from buildings.runtime.cache import digest
from buildings.schema.case import Case, ForecastChoice
from buildings.schema.loading import load_case
from cosim.evaluation.summary import input_hashes
from cosim.identification.experiment import key_of_model, obtain_model
from cosim.runs.controller_registry import (
    ControllerRef,
    Controllers,
    choose_controllers,
    needs_model,
)
from cosim.runs.execution import simulations
from models.plants.factory import load_inputs, make_boundary
from models.plants.registry import plant_kind

MAX_RUNS = 100_000
#: Bundled controllers that read only the comfort bounds of a forecast.
BLIND = ("thermostat", "pi")
#: Bundled controllers that draw no random numbers. Any other is run under every seed.
DETERMINISTIC = (*BLIND, "mpc", "mpc-full", "smpc", "rmpc")


@dataclass(frozen=True)
class Variant:
    """The case under one combination of swept values.

    Its boundary conditions are built where they are needed.
    """

    settings: dict[str, Any]
    case: Case
    inputs: Inputs
    hashes: dict[str, str]
    model_key: str | None  #: None if no run needs a model

    def boundary(self) -> BoundaryConditions:
        return make_boundary(self.case, self.inputs)


@dataclass(frozen=True)
class StudyJob:
    """One distinct run, which may stand for several seeds and settings."""

    key: str
    controller: ControllerRef
    case: Case
    variant: Variant
    group: tuple[ControllerRef, ...]  #: the controllers of its simulation, itself among them
    simulation: str  #: the same for the jobs that are carried out together


@dataclass(frozen=True)
class Cell:
    """One place in the study's grid, and the key of the job that fills it."""

    controller: str
    seed: int
    settings: dict[str, Any]
    job: str

    @property
    def name(self) -> str:
        return f"{self.controller} ({describe({'seed': self.seed} | self.settings)})"


@dataclass
class StudyPlan:
    """A study's grid of `cells`, and the distinct `jobs` that fill them."""

    seeds: list[int]
    sweep: dict[str, list[Any]]
    controllers: list[str]
    variants: list[Variant] = field(default_factory=list)
    jobs: dict[str, StudyJob] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def plan_study(
    case: Case,
    controllers: Controllers,
    seeds: int,
    sweep: Mapping[str, Iterable[Any]],
    use_cache: bool = True,
) -> StudyPlan:
    """Check every variant and list the distinct runs. The arguments are those of `study`."""
    swept = {key: _checked_values(key, values) for key, values in sweep.items()}
    chosen = choose_controllers(case, controllers)
    if not isinstance(seeds, int) or seeds < 1:
        raise InputError(f"--seeds {seeds}: give the number of seeds, 1 or more.")
    if (runs := seeds * len(chosen) * math.prod(map(len, swept.values()))) > MAX_RUNS:
        raise InputError(f"The study has {runs} runs; the limit is {MAX_RUNS}. Split it up.")
    plan = StudyPlan(list(range(case.seed, case.seed + seeds)), swept, [ref.name for ref in chosen])
    reader, currencies = _Reader(), set()
    for values in itertools.product(*swept.values()):
        settings = dict(zip(swept, values, strict=True))
        try:
            varied = load_case(case, settings)
            choose_controllers(varied, controllers)
            boundary = make_boundary(varied, reader.inputs(varied, use_cache))
            key = _model_key(boundary, chosen)
        except InputError as error:
            raise InputError(f"With {describe(settings)}: {error}" if swept else error) from None
        variant = Variant(settings, varied, boundary.inputs, input_hashes(boundary), key)
        plan.variants.append(variant)
        plan.notes += [note for note in boundary.notes if note not in plan.notes]
        currencies.add(boundary.currency)
        groups = {ref: group for group in simulations(varied, chosen) for ref in group}
        for ref, seed in itertools.product(chosen, plan.seeds):
            job = _job(variant, ref, groups[ref], seed)
            plan.jobs.setdefault(job.key, job)
            plan.cells.append(Cell(ref.name, seed, settings, job.key))
    if len(currencies) > 1:
        raise InputError(
            f"The swept prices are in {' and '.join(sorted(currencies))}, so their costs cannot be"
            " compared. Make one study for each currency."
        )
    plan.notes += _idle_dimensions(plan)
    if len({digest(each.model_key, each.hashes) for each in plan.variants}) > 1:
        plan.notes.append(
            "The settings differ in their input data or their model. The building, data and model"
            f" described here are those of the first, {describe(plan.variants[0].settings)}."
        )
    return plan


def label(value: Any) -> str:
    """A swept value as text."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def describe(settings: Mapping[str, Any]) -> str:
    """Return the settings as `key=value`, separated by commas."""
    return ", ".join(f"{key}={label(value)}" for key, value in settings.items())


def _checked_values(key: str, values: Iterable[Any]) -> list[Any]:
    """`values` as plain data, as `summary.json` will hold them."""
    if instead := {"seed": "--seeds N", "compare": "-c NAME for each controller"}.get(key):
        raise InputError(f"--sweep {key}: use {instead} instead.")
    listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    plain = json.loads(json.dumps(list(values), default=_plain)) if listed else []
    if not plain:
        raise InputError(f"--sweep {key}: give a list of one or more values.")
    for position, value in enumerate(plain):
        if any(value == other or label(value) == label(other) for other in plain[:position]):
            raise InputError(f"--sweep {key}: {label(value)} is there twice; remove one.")
    return plain


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)  # numpy; dates and paths


class _Reader:
    """Variants that name the same file share one reading of it."""

    def __init__(self) -> None:
        self._read: dict[str, Any] = {}
        self._contents: dict[bytes, bytes] = {}

    def inputs(self, case: Case, use_cache: bool) -> Inputs:
        # A building's reader is given the whole case; these tables mean nothing to any.
        read_with = case.model_dump(exclude={"controllers", "forecast", "battery", "pv"})
        key = digest(read_with, case.forecast.calibration_file)
        if key not in self._read:
            inputs = load_inputs(case, self._once, use_cache)
            files = {
                name: self._contents.setdefault(content, content)
                for name, content in inputs.building_files.items()
            }
            self._read[key] = replace(inputs, building_files=files)
        return self._read[key]

    def _once(self, read: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        key = repr((read, arguments, options))
        if key not in self._read:
            self._read[key] = read(*arguments, **options)
        return self._read[key]


def _model_key(boundary: BoundaryConditions, chosen: list[ControllerRef]) -> str | None:
    case = boundary.case
    if not needs_model(case, chosen):
        return None
    if case.identification.model_file:
        obtain_model(boundary)  # raises if the file does not suit this variant
        return input_hashes(boundary)["model"]
    return key_of_model(case, boundary.inputs)


def _job(
    variant: Variant, ref: ControllerRef, group: tuple[ControllerRef, ...], seed: int
) -> StudyJob:
    """Whatever cannot change the run is reset, so that cells that differ in it share one."""
    case, hashes, name = variant.case, dict(variant.hashes), ref.name
    known = name if ref.source is None and not plant_kind(case).boundary.is_seeded(case) else None
    changes: dict[str, Any] = {"seed": seed, "compare": tuple(each.name for each in group)}
    changes["controllers"] = {each: case.controllers.get(each, {}) for each in changes["compare"]}
    # Only a building knows its prices ahead whatever the forecast.
    faultless = case.has_zones and not case.forecast.errors
    exact = known in BLIND or case.forecast.kind == "perfect" or faultless
    if exact:
        changes["forecast"] = ForecastChoice()
        hashes.pop("forecast_errors", None)
    if known in DETERMINISTIC and (exact or case.forecast.kind == "persistence"):
        changes["seed"] = 0
    case = case.model_copy(update=changes)
    simulation = digest(case.model_dump(), hashes)
    return StudyJob(digest(simulation, name), ref, case, variant, group, simulation)


def _idle_dimensions(plan: StudyPlan) -> list[str]:
    """A note for the seed and for each swept key that changes no run."""

    def idle(dimension: str) -> bool:
        jobs: dict[str, set[str]] = {}
        for cell in plan.cells:
            place = cell.settings | {"controller": cell.controller, "seed": cell.seed}
            jobs.setdefault(label(place | {dimension: None}), set()).add(cell.job)
        return len(jobs) < len(plan.cells) and all(len(keys) == 1 for keys in jobs.values())

    notes = [
        f"{key} changes none of these controllers' runs in this case, so each was made once."
        for key in plan.sweep
        if idle(key)
    ]
    if idle("seed"):
        notes.append(
            "The seed changes none of these runs, so each was made once. It draws the errors of"
            " --forecast noisy."
        )
    return notes
