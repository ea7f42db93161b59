"""What a worker does. Each task carries all that it needs and reads none of the client's files."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr
from distributed import get_worker

from buildings.boundary.conditions import Inputs
from buildings.errors import InputError, RunError
from buildings.schema.case import Case
from cosim.identification.experiment import obtain_model
from cosim.runs.controller_registry import ControllerRef
from cosim.runs.execution import Run, execute_together, tuned_options
from models.building import BuildingModel
from models.plants.factory import make_boundary

Failure = InputError | RunError

# Pyomo and a user's controller are not safe in threads, so a worker with several takes turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Order:
    """A `Run` whose boundary conditions are still to be built, which keeps it small."""

    case: Case
    inputs: Inputs
    controller: ControllerRef
    model: BuildingModel | None
    use_cache: bool

    def run(self) -> Run:
        """Build the boundary conditions, and return the run."""
        return Run(
            make_boundary(self.case, self.inputs), self.controller, self.model, self.use_cache
        )


@dataclass(frozen=True)
class Ended:
    """A run's entry or its error, and its steps."""

    outcome: dict[str, Any] | Failure
    record: xr.Dataset | None


def identify(case: Case, inputs: Inputs) -> BuildingModel | Failure:
    """Return the case's model or the error. It uses no cache, since the client keeps that."""
    return _guarded(lambda: obtain_model(make_boundary(case, inputs), False, _stop_if_cancelled))


def tune_baseline(order: Order) -> dict[str, Any] | Failure:
    """A baseline's table of options, with nothing left open."""
    return _guarded(
        lambda: tuned_options(order.run(), _stop_if_cancelled).model_dump(exclude_none=True)
    )


def carry_out(orders: list[Order]) -> list[Ended]:
    """Carry out the runs of one simulation, whose orders differ in the controller alone."""
    latest: dict[int, xr.Dataset] = {}
    places = range(len(orders))

    def work() -> list[dict[str, Any]]:
        first = orders[0].run()
        runs = [replace(first, controller=order.controller) for order in orders]
        keeps = [partial(latest.__setitem__, place) for place in places]
        return execute_together(runs, _stop_if_cancelled, keeps)

    ended = _guarded(work)
    return [Ended(ended[at] if isinstance(ended, list) else ended, latest.get(at)) for at in places]


def _guarded(work: Callable[[], Any]) -> Any:
    """Errors come back as values of the product's own types, which the client can unpickle."""
    try:
        with _ONE_AT_A_TIME:
            return work()
    except InputError as error:
        return InputError(str(error))
    except RunError as error:
        return RunError(str(error))
    except (Exception, SystemExit) as error:  # Dask would end the worker on SystemExit
        return RunError(repr(error))


def _stop_if_cancelled(task: str, done: int, total: int) -> None:
    """Dask cannot interrupt a task, so one whose client has left has to notice that itself."""
    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())
    if state is None or state.state == "cancelled":
        raise RunError("cancelled")
