"""The generated tower as a kind of plant."""

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Site
from buildings.plants.parts import (
    BoundaryBuilder,
    Modelling,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.timeline import Timeline
from idf.tower import layout
from idf.tower.plant import TowerPlant


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Return the tower's zones, and their schedules up to a horizon past `timeline`."""
    site = layout.site_of(case)
    return site, layout.schedules(case, site, timeline.edges(case.horizon_steps)[:-1])


def generated_files(boundary: BoundaryConditions) -> dict[str, str]:
    """Return the tower's IDF text, under the name that it has among the results."""
    return {"building.idf": TowerPlant(boundary).idf_text}


PLANT_KIND = PlantKind(
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(make=TowerPlant, generated_files=generated_files),
    modelling=Modelling(hvac_form="hydronic"),
)
