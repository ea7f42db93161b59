"""Which plant a case means, and the world that it runs in."""

import dataclasses

from buildings.case import Case
from buildings.contracts import Plant, Site
from buildings.errors import InputError
from buildings.timeline import Timeline
from buildings.world import Inputs, World, build_world
from idf.tower import layout
from idf.tower.plant import TowerPlant
from models.building import BuildingModel
from models.plant import ModelPlant

MODEL_ENGINE = "identified model"


def describe(case: Case) -> Site:
    if case.plant.kind == "fmu":
        raise InputError(f"{case.name}: plant.kind 'fmu' is not available yet")
    site = layout.describe(case)
    return dataclasses.replace(site, engine=MODEL_ENGINE) if case.plant.kind == "model" else site


def make_world(case: Case, inputs: Inputs) -> World:
    site = describe(case)
    timeline = Timeline.of_days(
        case.start, case.days, case.settling_days, inputs.clock, case.step_s
    )
    schedules = layout.schedules(case, site, timeline.edges(case.horizon_steps)[:-1])
    return build_world(case, inputs, site, timeline, schedules)


def make_plant(world: World, model: BuildingModel | None = None) -> Plant:
    if world.case.plant.kind == "model":
        assert model
        return ModelPlant(world, model)
    return TowerPlant(world)


def plant_files(world: World) -> dict[str, str]:
    """What was generated for the engine, by file name, to keep with the results."""
    return {"building.idf": TowerPlant(world).idf_text} if world.case.plant.kind != "model" else {}
