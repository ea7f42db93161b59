"""Short runs of a baseline on the identified model, many of them on the same days."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action
from buildings.devices.declaration import ROOM_C, RunSteps
from buildings.forecast import Forecast
from buildings.tables import Table
from controllers.base import BaseController, Briefing
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.building import BuildingModel
from models.plants.factory import make_model_plant


class Trials:
    """Runs controllers on `model` under `boundary`, with perfect forecasts of `steps` steps.

    The project's own baselines change nothing that they are given, and their actions are checked in
    the scored run. So they share their forecasts, and go without the loop's copies and checks.
    """

    def __init__(
        self, boundary: BoundaryConditions, model: BuildingModel, steps: int | None = None
    ) -> None:
        self.boundary, self._model = boundary, model
        self._briefing = Briefing(boundary.case, boundary.site, boundary.timeline, model)
        self._fresh: Callable[[int], Forecast] = functools.partial(
            boundary.window, steps=steps or boundary.case.horizon_steps
        )
        self._shared = functools.cache(self._fresh)

    def record(self, kind: type[BaseController], options: Table | None = None) -> xr.Dataset:
        """Run a controller of the class `kind` with `options`, and return the record."""
        recorder, plant = Recorder(self.boundary), make_model_plant(self.boundary, self._model)
        trusted = kind.__module__.startswith("controllers.")
        forecast_at = self._shared if trusted else self._fresh
        controller = kind(self._briefing, options)
        run_loop(self.boundary, plant, controller, forecast_at, recorder, trusted=trusted)
        return recorder.dataset()


def with_fixed_loads(boundary: BoundaryConditions) -> BoundaryConditions:
    """Return `boundary` with the load of its uncommanded car, appliances and so on in their place.

    That load is the same in every trial of a controller that commands the zones alone.
    """
    case = boundary.case
    steps = RunSteps(boundary.timeline, boundary.time, boundary.substeps)
    sides = {name: side for name, each in case.devices.items() if (side := each.simulate(steps))}
    if not sides:
        return boundary
    load_kw, idle = boundary.meter_load_kw.copy(), Action(grid_target_kw=0.0)
    for count in range(boundary.timeline.steps * boundary.substeps):
        for side in sides.values():
            for kw in side.step(idle, count, ROOM_C).values():
                load_kw[count] += kw.sum() if isinstance(kw, np.ndarray) else kw
    absent = {name: type(case).model_fields[name].default for name in sides}
    return dataclasses.replace(boundary, case=case.model_copy(update=absent), meter_load_kw=load_kw)
