"""A case in this process, with no folder of results: one run, or a plant to step by hand."""

import dataclasses
import functools
import time
from typing import Any, Self

import xarray as xr

from buildings.contracts import Action, Observation, Plant
from buildings.errors import InputError, RunError
from buildings.forecast import Forecast
from buildings.runtime.progress import Progress, silent
from buildings.schema.loading import CaseLike, load_case
from controllers.base import Briefing
from cosim.evaluation.by_plant import compute_kpis
from cosim.evaluation.kpis import StepKpis
from cosim.identification.experiment import obtain_model
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import Steps, checked, copied, steps_of
from cosim.runs.controller_registry import ControllerLike, choose_controllers, needs_model
from cosim.runs.execution import Run, execute
from models.plants.factory import load_inputs, make_boundary, make_forecaster, make_plant
from models.plants.registry import plant_kind

FORECASTS_KEPT = 48


@dataclasses.dataclass(frozen=True)
class RunResult:
    """What `run` returns.

    Attributes:
        scores: The KPIs of the scored period, with the fields of a run in `summary.json`.
        record: Every signal of the run, with the warm-up period. Its stamps are in UTC.
    """

    scores: dict[str, Any]
    record: xr.Dataset


def run(
    case: CaseLike,
    controller: ControllerLike,
    *,
    use_cache: bool = True,
    progress: Progress = silent,
) -> RunResult:
    """Run one controller just as `bench` would, and return its results without writing them.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        controller: An installed name, `path/to/file.py:Class`, a class, or an object to copy.
        use_cache: Whether cached models and baseline tuning may be used.
        progress: Is called as `progress(task, done, total)` while the work goes on.

    Returns:
        The run's KPIs (`scores`) and its `record`.

    Raises:
        InputError: The case, one of its files or the controller cannot be used.
        RunError: The plant or the controller failed.
    """
    case = load_case(case)
    chosen = choose_controllers(case, [controller])
    boundary = make_boundary(case, load_inputs(case, use_cache=use_cache))
    model = obtain_model(boundary, use_cache, progress) if needs_model(case, chosen) else None
    latest: dict[str, xr.Dataset] = {}
    job = Run(boundary, chosen[0], model, use_cache)
    scores = execute(job, progress, lambda record: latest.update(record=record))
    return RunResult(scores, latest["record"])


class Simulation:
    """A case's plant, stepped by hand through the loop that `bench` uses.

    Call `reset`, and then `step` until `finished`. The warm-up period comes first. As a context
    manager, it closes the plant on leaving. Until then an EnergyPlus on Linux keeps its warmed-up
    state, so that another `reset` to the same day takes no time.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        with_model: Whether to identify the building, for `briefing.model`.

    Raises:
        InputError: The case cannot be used, or its controllers share one plant, as in a community.
    """

    def __init__(self, case: CaseLike, *, with_model: bool = False) -> None:
        case = load_case(case)
        if plant_kind(case).plant.make_shared:
            raise InputError(f"{case.name}: its controllers share one plant. Use `run` or `bench`.")
        self._boundary = make_boundary(case)
        wanted = case.runs_on_identified_model or (with_model and case.has_zones)
        self._model = obtain_model(self._boundary) if wanted else None
        self._recorder = Recorder(self._boundary)
        self._steps: Steps | None = None
        self._plant: Plant | None = None
        self._keeps_plant = False

    @property
    def briefing(self) -> Briefing:
        """What a controller is told before the run."""
        return Briefing(
            self._boundary.case, self._boundary.site, self._boundary.timeline, self._model
        )

    @property
    def forecast(self) -> Forecast:
        """The forecast made at the present step. Raises RunError unless a run is under way."""
        self._running()
        return self._forecast_at(self._recorder.steps)

    @property
    def finished(self) -> bool:
        """Whether the run's last control step has been taken."""
        return self._recorder.steps == self._boundary.timeline.steps

    def reset(self, *, seed: int | None = None, start: Any = None) -> Observation:
        """Start the run from its beginning, and return the first observation.

        Args:
            seed: A seed that replaces the case's from now on.
            start: A first scored day, as a date or as "2018-01-24", that replaces the case's from
                now on.

        Raises:
            InputError: The case cannot run with that seed or on that date.
            RunError: The plant failed to start.
        """
        self._end_run()
        case = self._boundary.case
        changes = {key: v for key, v in (("seed", seed), ("start", start)) if v is not None}
        changed, seeded = load_case(case, changes), plant_kind(case).boundary.is_seeded(case)
        if changed.start != case.start or (seeded and changed.seed != case.seed):
            self.close()
            same_files = changed.start.year == case.start.year  # a moved series follows the year
            self._boundary = make_boundary(changed, self._boundary.inputs if same_files else None)
        boundary = self._boundary = dataclasses.replace(self._boundary, case=changed)
        self._recorder, self._step_kpis = Recorder(boundary), StepKpis(boundary)
        if self._plant is None:
            self._plant = make_plant(boundary, self._model)
            self._keeps_plant = self._plant.expect_resets()
        self._forecast_at = functools.lru_cache(FORECASTS_KEPT)(make_forecaster(boundary))
        self._steps = steps_of(boundary, self._plant, self._forecast_at, self._recorder)
        self._advance(None)
        return copied(self._observation)

    def step(self, action: Action) -> Observation:
        """Hold `action` for one control step.

        Returns:
            The states at the step's end, and the flows' means over it.

        Raises:
            InputError: `action` is no `Action`, has a wrong shape or holds a value that is not
                finite.
            RunError: No run is under way, the plant takes other commands, or it failed.
        """
        self._running()
        try:
            action = checked(action, self._observation)
        except (TypeError, ValueError) as error:
            raise InputError(f"the action at {self._observation.time}: {error}") from None
        self._advance((action, time.perf_counter() - self._asked_at))
        return copied(self._observation)

    def step_scores(self) -> dict[str, float]:
        """Return the KPIs of the last step.

        They are its bill (`cost`), `discomfort_kh` as a mean over zones, and `shortfall_kwh` of
        devices such as the car and the hot water. Raises RunError before the first step, and in an
        intraday case.
        """
        if self._boundary.case.intraday:
            raise RunError("a market has more bills than one meter's; use scores() or record()")
        if not self._recorder.steps:
            raise RunError("no step has been taken yet")
        return self._step_kpis.of(self._recorder.steps - 1, self._recorder.last_seen)

    def record(self) -> xr.Dataset:
        """Return every signal of the steps so far, with stamps in UTC."""
        return self._recorder.dataset().assign_attrs(case=self._boundary.case.name)

    def scores(self) -> dict[str, Any]:
        """Return the KPIs of the scored period, under their names in `summary.json`.

        Planning time is the time between two steps. Raises RunError until the run is `finished`.
        """
        if not self.finished:
            raise RunError("scores need the whole run; step until `finished` is true")
        return compute_kpis(self.record(), self._boundary)

    def close(self) -> None:
        """End the engine's process, if there is one. The record stays."""
        self._keeps_plant = False
        self._end_run()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _end_run(self) -> None:
        running, self._steps = self._steps, None
        if running:
            running.close()
        if self._plant and not self._keeps_plant:
            plant, self._plant = self._plant, None
            plant.close()

    def _running(self) -> Steps:
        if self._steps is None:
            cause = "has reached its end" if self.finished else "is not running"
            raise RunError(f"the simulation {cause}; call reset()")
        return self._steps

    def _advance(self, decision: Any) -> None:
        steps = self._running()
        try:
            self._observation = steps.send(decision)
        except StopIteration as end:
            self._observation = end.value
            self._end_run()
        except BaseException:
            self.close()
            raise
        self._asked_at = time.perf_counter()
