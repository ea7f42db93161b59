"""From a case to its inputs, its boundary conditions, its plant and its forecasts."""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any

from buildings.boundary.conditions import BoundaryConditions, Inputs, build_boundary
from buildings.boundary.day_ahead import with_day_ahead_prices
from buildings.contracts import Plant
from buildings.errors import InputError
from buildings.plants.parts import Forecaster
from buildings.schema.case import Case
from buildings.timeline import Timeline
from models.building import BuildingModel
from models.equipment.air_source import AirSource
from models.forecasting import disturbances
from models.plants.house import HousePlant
from models.plants.identified import ModelPlant
from models.plants.identified_loops import LoopPlant
from models.plants.registry import plant_kind

MODEL_ENGINE = "identified model"


def load_inputs(
    case: Case, call: Callable[..., Any] = operator.call, use_cache: bool = True
) -> Inputs:
    """Read every file that `case` names.

    Each reader is run through `call`, which lets a study read a file once. With `use_cache`, what
    an engine found in those files before may be taken from the cache.
    """
    reader = plant_kind(case).inputs
    inputs = reader.read_data(case, call=call)
    files = inputs.building_files | reader.read_building(case)
    return dataclasses.replace(inputs, building_files=files, use_cache=use_cache)


def make_boundary(
    case: Case, inputs: Inputs | None = None, timeline: Timeline | None = None
) -> BoundaryConditions:
    """Place the conditions of `case` on its steps, or on those of `timeline` if that is given.

    Without `inputs`, its files are read first.
    """
    inputs = inputs or load_inputs(case)
    timeline = timeline or Timeline.of_days(
        case.start, case.days, case.settling_days, inputs.clock, case.step_s
    )
    inputs.weather.require(timeline.start, timeline.end)
    builder = plant_kind(case).boundary
    site, schedules = builder.describe(case, inputs, timeline)
    if case.runs_on_identified_model:
        site = dataclasses.replace(site.with_levers_alone(), engine=MODEL_ENGINE)
    if case.comfort.flex_k and case.has_zones:
        schedules = schedules.widened(case.comfort.flex_k, case.step_s)
    return builder.complete(build_boundary(case, inputs, site, timeline, schedules))


def make_plant(boundary: BoundaryConditions, model: BuildingModel | None = None) -> Plant:
    """Make the case's plant. A case that runs on the identified model needs `model`."""
    if boundary.case.runs_on_identified_model:
        assert model
        return make_model_plant(boundary, model)
    return plant_kind(boundary.case).plant.make(boundary)


def make_model_plant(boundary: BoundaryConditions, model: BuildingModel) -> Plant:
    """Make a plant that simulates `model` under `boundary`, with no engine."""
    if isinstance(model.hvac, AirSource):  # that model is the house's own equations
        return HousePlant(boundary)
    if boundary.site.loops.levers and model.loops:
        return LoopPlant(boundary, model)
    if boundary.site.loops.levers and boundary.case.runs_on_identified_model:
        raise InputError(
            f"{boundary.case.name}: its model knows nothing of the levers, so it cannot be their"
            " plant. Remove [idf.levers], or run on the engine."
        )
    return ModelPlant(boundary, model)


def make_forecaster(boundary: BoundaryConditions) -> Forecaster:
    """Make the function that gives a controller its forecast at each control step."""
    make = plant_kind(boundary.case).boundary.make_forecaster or disturbances.make_forecaster
    return with_day_ahead_prices(make(boundary), boundary)


def plant_files(boundary: BoundaryConditions) -> dict[str, str]:
    """Return the text of each file that is written for the engine, by its name."""
    case = boundary.case
    return {} if case.runs_on_identified_model else plant_kind(case).plant.generated_files(boundary)
