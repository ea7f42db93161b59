"""One controller under one set of boundary conditions, from the start to the KPIs."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.errors import RunError
from buildings.runtime.progress import Progress, silent
from buildings.runtime.threads import one_thread
from buildings.schema.case import Case
from buildings.tables import Table
from controllers.base import Briefing
from controllers.baselines import BaselineOptions
from controllers.levers.reset import ResetOptions
from controllers.timer import TimerOptions
from cosim.evaluation.by_plant import compute_kpis
from cosim.evaluation.findings import Entry
from cosim.evaluation.structure_heat import estimate_structure_heat
from cosim.loop.multi_agent import Agent, run_agents
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from cosim.runs.baseline_tuning import PREHEAT_MINUTES, tune_baseline
from cosim.runs.controller_registry import ControllerRef
from cosim.runs.reset_tuning import tune_reset
from cosim.runs.timer_tuning import tune_timer
from models.building import BuildingModel
from models.plants.factory import make_boundary, make_forecaster, make_plant
from models.plants.registry import plant_kind

#: A run saves its steps this often, or less often where that would take over this share of it.
CHECKPOINT_S, CHECKPOINT_SHARE = 5.0, 0.03


@dataclass(frozen=True)
class Run:
    """All that a run needs. It can be pickled and carried out on another machine."""

    boundary: BoundaryConditions
    controller: ControllerRef
    model: BuildingModel | None = None
    use_cache: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "boundary", _far_sighted(self.boundary, self.controller))


def simulations(case: Case, chosen: Sequence[ControllerRef]) -> list[tuple[ControllerRef, ...]]:
    """The controllers of each simulation: one each, unless the case's runs share their plant."""
    if plant_kind(case).plant.make_shared:
        # In a fixed order, so that the order of -c changes no result.
        return [tuple(sorted(chosen, key=lambda ref: ref.name))]
    return [(ref,) for ref in chosen]


def execute(
    run: Run, progress: Progress = silent, keep: Callable[[xr.Dataset], None] | None = None
) -> Entry:
    """Carry out `run` and return its entry for `summary.json`.

    `keep` gets the record every few seconds and at the end, even of a run that fails or is stopped.
    """
    return execute_together([run], progress, [keep] if keep else [])[0]


def execute_together(
    runs: Sequence[Run],
    progress: Progress = silent,
    keeps: Sequence[Callable[[xr.Dataset], None]] = (),
) -> list[Entry]:
    """Carry out the runs of one of `simulations`, and return their entries.

    `keeps` is empty, or holds for each run what `execute` takes as `keep`.
    """
    first, names, started = runs[0], [run.controller.name for run in runs], time.perf_counter()
    kind, task, due = plant_kind(first.boundary.case), ", ".join(names), started + CHECKPOINT_S
    for run in runs:
        run.controller.forget()
    with one_thread():
        boundary = kind.boundary.prepare(first.boundary, first.use_cache, progress)
        options = [tuned_options(run, progress) for run in runs]
        progress(task, 0, boundary.timeline.steps)
        briefing = Briefing(boundary.case, boundary.site, boundary.timeline, first.model)
        agents = [
            Agent(
                run.controller.build(briefing, own), make_forecaster(boundary), Recorder(boundary)
            )
            for run, own in zip(runs, options, strict=True)
        ]

        def kept_records() -> list[xr.Dataset]:
            records = [
                agent.recorder.dataset().assign_attrs(controller=name, case=boundary.case.name)
                for agent, name in zip(agents, names, strict=True)
            ]
            for keep, record in zip(keeps, records, strict=False):
                if record.sizes["time"]:
                    keep(record)
            return records

        def after_step(done: int) -> None:
            nonlocal due
            progress(task, done, boundary.timeline.steps)
            if keeps and (now := time.perf_counter()) > due:
                with contextlib.suppress(RunError):  # the file may be free, or the disk, by the end
                    kept_records()
                due = now + max(CHECKPOINT_S, (time.perf_counter() - now) / CHECKPOINT_SHARE)

        try:
            if kind.plant.make_shared:
                run_agents(boundary, kind.plant.make_shared(boundary, names), agents, after_step)
            else:
                (agent,), plant = agents, make_plant(boundary, first.model)
                run_loop(
                    boundary, plant, agent.controller, agent.forecast_at, agent.recorder, after_step
                )
        finally:
            records = kept_records()
    return [
        {
            "controller": name,
            **estimate_structure_heat(
                record, boundary, first.model, compute_kpis(record, boundary)
            ),
            **_conclusions(agent.controller),
            **_solver_fields(agent.controller, boundary),
            "wall_s": time.perf_counter() - started,
            "baseline": getattr(agent.controller, "is_baseline", False),
            "options": own.model_dump(mode="json"),
        }
        for name, record, agent, own in zip(names, records, agents, options, strict=True)
    ]


def _conclusions(controller: object) -> Entry:
    """The field for what a controller has to say of how it acted, if there is anything."""
    said = getattr(controller, "conclusions", None)
    return {"conclusions": list(said)} if said else {}


def _solver_fields(controller: object, boundary: BoundaryConditions) -> Entry:
    log = getattr(controller, "solver_log", None)
    return log.fields(boundary.timeline.scored_start) if log else {}


def _far_sighted(boundary: BoundaryConditions, controller: ControllerRef) -> BoundaryConditions:
    """A baseline sees its schedule as far ahead as it may preheat, whatever the MPC's horizon."""
    case = boundary.case
    options = controller.options(case)
    if isinstance(options, BaselineOptions):
        hours = ((options.preheat_minutes or PREHEAT_MINUTES[-1]) + 2 * case.step_minutes) / 60
        if hours > case.horizon_hours:
            return make_boundary(case.model_copy(update={"horizon_hours": hours}), boundary.inputs)
    return boundary


def tuned_options(run: Run, progress: Progress = silent) -> Table:
    """Return the controller's options from the case, with a baseline's open ones tuned."""
    ref, boundary = run.controller, run.boundary
    options = ref.options(boundary.case)
    if not (isinstance(options, BaselineOptions | ResetOptions) and run.model):
        return options

    def named(task: str, done: int, total: int) -> None:
        progress(f"{ref.name}: {task}", done, total)

    if isinstance(options, TimerOptions):
        return tune_timer(options, boundary, run.model, run.use_cache, named)
    if isinstance(options, ResetOptions):
        return tune_reset(ref.load(), options, boundary, run.model, run.use_cache, named)
    return tune_baseline(ref.load(), options, boundary, run.model, run.use_cache, named)
