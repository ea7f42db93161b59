"""A case in this process, with no folder of results: one run, or a plant to step by hand."""

import time
from dataclasses import dataclass
from typing import Any, Self

import xarray as xr

from buildings.contracts import Action, Observation
from buildings.errors import InputError, RunError
from buildings.forecast import Forecast
from buildings.runtime.progress import Progress, silent
from buildings.schema.loading import CaseLike, load_case
from controllers.base import Briefing
from cosim.evaluation.by_plant import compute_kpis
from cosim.evaluation.kpis import step_kpis
from cosim.identification.experiment import obtain_model
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import Exchanges, checked, copied, exchanges
from cosim.runs.controller_registry import ControllerLike, choose_controllers, needs_model
from cosim.runs.execution import Run, execute
from models.plants.factory import load_inputs, make_boundary, make_forecaster, make_plant
from models.plants.registry import plant_kind


@dataclass(frozen=True)
class RunResult:
    """`scores` has the fields of a run in `summary.json`, and `record` every signal."""

    scores: dict[str, Any]
    record: xr.Dataset


def run(
    case: CaseLike,
    controller: ControllerLike,
    *,
    use_cache: bool = True,
    progress: Progress = silent,
) -> RunResult:
    """Run one controller just as `bench` would, and return its results without writing them."""
    case = load_case(case)
    chosen = choose_controllers(case, [controller])
    boundary = make_boundary(case, load_inputs(case, use_cache=use_cache))
    model = obtain_model(boundary, use_cache, progress) if needs_model(case, chosen) else None
    latest: dict[str, xr.Dataset] = {}
    job = Run(boundary, chosen[0], model, use_cache)
    scores = execute(job, progress, lambda record: latest.update(record=record))
    return RunResult(scores, latest["record"])


class Simulation:
    """A case's plant, stepped by hand through the loop that `bench` uses. A context manager.

    Each `step` holds an action for one control step. The settling days come first. `with_model`
    identifies the building, for `briefing.model`.
    """

    def __init__(self, case: CaseLike, *, with_model: bool = False) -> None:
        case = load_case(case)
        if plant_kind(case).plant.make_shared:
            raise InputError(f"{case.name}: its controllers share one plant. Use `run` or `bench`.")
        self._boundary = make_boundary(case)
        wanted = case.runs_on_identified_model or (with_model and case.has_zones)
        self._model = obtain_model(self._boundary) if wanted else None
        self._recorder = Recorder(self._boundary)
        self._exchanges: Exchanges | None = None

    @property
    def briefing(self) -> Briefing:
        """What a controller is told before the run."""
        return Briefing(
            self._boundary.case, self._boundary.site, self._boundary.timeline, self._model
        )

    @property
    def forecast(self) -> Forecast:
        """The one made at the present step."""
        self._running()
        return self._forecast

    @property
    def finished(self) -> bool:
        return self._recorder.steps == self._boundary.timeline.steps

    def reset(self, *, seed: int | None = None, start: Any = None) -> Observation:
        """Start again. A `seed` or a `start` date replaces the case's from now on."""
        self.close()
        case = self._boundary.case
        changes = {key: v for key, v in (("seed", seed), ("start", start)) if v is not None}
        if (changed := load_case(case, changes)) != case:
            same_files = changed.start.year == case.start.year  # a moved series follows the year
            self._boundary = make_boundary(changed, self._boundary.inputs if same_files else None)
        boundary, self._recorder = self._boundary, Recorder(self._boundary)
        plant, forecast_at = make_plant(boundary, self._model), make_forecaster(boundary)
        self._exchanges = exchanges(boundary, plant, forecast_at, self._recorder)
        return self._advance(None)

    def step(self, action: Action) -> Observation:
        """Returns the states at the step's end, and the flows' means over it."""
        self._running()
        try:
            action = checked(action, self._observation)
        except (TypeError, ValueError) as error:
            raise InputError(f"the action at {self._observation.time}: {error}") from None
        return self._advance((action, time.perf_counter() - self._asked_at))

    def step_scores(self) -> dict[str, float]:
        """The last step's `cost`, `discomfort_kh`, and `shortfall_kwh` of the car and hot water."""
        if self._boundary.case.intraday:
            raise RunError("a market has more bills than one meter's; use scores() or record()")
        if not self._recorder.steps:
            raise RunError("no step has been taken yet")
        return step_kpis(self._recorder, self._boundary)

    def record(self) -> xr.Dataset:
        """Every signal of the steps so far."""
        return self._recorder.dataset().assign_attrs(case=self._boundary.case.name)

    def scores(self) -> dict[str, Any]:
        """The scores of a finished run. Planning time is the time between two steps."""
        if not self.finished:
            raise RunError("scores need the whole run; step until `finished` is true")
        return compute_kpis(self.record(), self._boundary)

    def close(self) -> None:
        """End the engine's process, if there is one. The record stays."""
        running, self._exchanges = self._exchanges, None
        if running:
            running.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _running(self) -> Exchanges:
        if self._exchanges is None:
            cause = "has reached its end" if self.finished else "is not running"
            raise RunError(f"the simulation {cause}; call reset()")
        return self._exchanges

    def _advance(self, decision: Any) -> Observation:
        try:
            self._observation, self._forecast = self._running().send(decision)
        except StopIteration as end:
            self._exchanges, self._observation = None, end.value
        except BaseException:
            self._exchanges = None
            raise
        self._asked_at = time.perf_counter()
        return copied(self._observation)
