"""A building of which there is nothing but a saved model, such as one fitted on measurements."""

from pathlib import Path

import numpy as np

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.schedules import Schedules, ZoneSeries, comfort_bounds
from buildings.contracts import Plant, Site
from buildings.errors import InputError
from buildings.plants.parts import (
    BoundaryBuilder,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.timeline import Timeline
from models.building import BuildingModel
from models.plants.identified import ModelPlant


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """The model's zones, with the case's comfort bounds and no internal gains."""
    model, path = _load(case), case.identification.model_file
    if model.hvac.kind == "hydronic":
        raise InputError(
            f"{path}: has a heat pump and {case.name} has none. Use the case that it was"
            " identified on."
        )
    if model.step_s != case.step_s:
        raise InputError(
            f"{path}: has a step of {model.step_s // 60} minutes and {case.name} one of"
            f" {case.step_minutes}. Set step_minutes = {model.step_s // 60}, or identify again."
        )
    stamps = timeline.edges(case.horizon_steps)[:-1]
    nothing = ZoneSeries(np.zeros((len(stamps), 1)), np.zeros(model.zones.zones, dtype=np.int64))
    notes = [
        "The plant is the model itself, so a controller that plans with it has no model error."
        " Expect less on the real building.",
        model.source.get("warnings"),
    ]
    bounds = comfort_bounds(case.comfort, model.site, stamps)
    return model.site, Schedules(
        *bounds, nothing, np.zeros(len(stamps)), tuple(filter(None, notes))
    )


def make_plant(boundary: BoundaryConditions) -> Plant:
    """Make a plant that simulates the case's saved model."""
    return ModelPlant(boundary, _load(boundary.case))


def _load(case: Case) -> BuildingModel:
    assert case.identification.model_file
    return BuildingModel.load(Path(case.identification.model_file))


PLANT_KIND = PlantKind(
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(make=make_plant),
)
