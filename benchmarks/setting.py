"""What the benchmarks share: the case from the command line, and its model."""

import argparse
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Controller, Plant
from buildings.schema.loading import load_case, parse_value
from controllers.base import Briefing
from cosim.identification.experiment import obtain_model
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.building import BuildingModel
from models.plants.factory import make_boundary, make_forecaster


def boundaries(description: str | None, case: str = "tower") -> Callable[..., BoundaryConditions]:
    """Parse the command line, and return a function that makes the case's boundary conditions.

    That function takes changes to the case, in which `a__b=1` sets the key `a.b`.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("case", nargs="?", default=case)
    parser.add_argument("--weather")
    parser.add_argument("--prices")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    flags = {name: value for name in ("weather", "prices") if (value := getattr(given, name))}
    flags |= {key: parse_value(text) for key, _, text in (s.partition("=") for s in given.set)}
    threadpool_limits(1)

    def make(**changes: Any) -> BoundaryConditions:
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        return make_boundary(load_case(given.case, flags | dotted))

    return make


def identified(make: Callable[..., BoundaryConditions]) -> BuildingModel:
    """The model that `cosim bench` uses for the case."""
    return obtain_model(make())


def briefed(boundary: BoundaryConditions, model: BuildingModel | None) -> Briefing:
    """Return what a controller is told before a run under `boundary`."""
    return Briefing(boundary.case, boundary.site, boundary.timeline, model)


def recorded(boundary: BoundaryConditions, plant: Plant, controller: Controller) -> Recorder:
    """Run `controller` on `plant` under `boundary`, and return the recorder."""
    recorder = Recorder(boundary)
    run_loop(boundary, plant, controller, make_forecaster(boundary), recorder)
    return recorder
