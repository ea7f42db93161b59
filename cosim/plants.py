"""Which plant a case means, and the world that it runs in."""

import dataclasses
import importlib
import operator
from collections.abc import Callable
from typing import Any, Protocol, cast

from buildings.case import Case
from buildings.contracts import Plant, Site
from buildings.schedules import Schedules
from buildings.timeline import Timeline
from buildings.world import Inputs, World, build_world, read_inputs
from models.building import BuildingModel
from models.plant import ModelPlant

MODEL_ENGINE = "identified model"


class Source(Protocol):
    """A module that makes a plant of one kind of building description."""

    def read_files(self, case: Case) -> dict[str, bytes]:
        """The user's files that describe the building, for `Inputs.building_files`."""

    def describe(self, case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
        """The zones, and their timetable up to a horizon past the timeline's end."""

    def make_plant(self, world: World) -> Plant: ...

    def generated_files(self, world: World) -> dict[str, str]:
        """What was written for the engine, by file name, to keep with the results."""


def source_of(case: Case) -> Source:
    if case.fmu:
        name = "fmu.source"
    elif case.idf:
        name = "idf.own.source"
    elif case.plant.kind == "model" and case.identification.model_file and not case.heat_pump:
        name = "models.source"
    else:
        name = "idf.tower.source"
    return cast(Source, importlib.import_module(name))


def load_inputs(case: Case, call: Callable[..., Any] = operator.call) -> Inputs:
    """Read every file that the case names, each through `call`."""
    source = source_of(case)
    if own := getattr(source, "read_inputs", None):  # a building that brings weather or prices
        return cast(Inputs, own(case))
    return dataclasses.replace(read_inputs(case, call=call), building_files=source.read_files(case))


def make_world(case: Case, inputs: Inputs | None = None) -> World:
    inputs = inputs or load_inputs(case)
    timeline = Timeline.of_days(
        case.start, case.days, case.settling_days, inputs.clock, case.step_s
    )
    inputs.weather.require(timeline.start, timeline.end)
    site, schedules = source_of(case).describe(case, inputs, timeline)
    if case.plant.kind == "model":
        site = dataclasses.replace(site, engine=MODEL_ENGINE)
    return build_world(case, inputs, site, timeline, schedules)


def make_plant(world: World, model: BuildingModel | None = None) -> Plant:
    if world.case.plant.kind == "model":
        assert model
        return ModelPlant(world, model)
    return source_of(world.case).make_plant(world)


def plant_files(world: World) -> dict[str, str]:
    return {} if world.case.plant.kind == "model" else source_of(world.case).generated_files(world)
