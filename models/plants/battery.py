"""A battery on a household's meter as a kind of plant."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.boundary import household_data
from buildings.boundary.conditions import BoundaryConditions, Inputs, build_boundary
from buildings.boundary.schedules import Schedules
from buildings.contracts import Action, Observation, Plant, Site
from buildings.plants.electrics import Electrics
from buildings.plants.parts import (
    BoundaryBuilder,
    Forecaster,
    InputReader,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.schema.unused_keys import ZONE_KEYS
from buildings.timeline import Timeline
from models.forecasting.household import HouseholdForecaster


@dataclass(frozen=True)
class HouseholdBoundary(BoundaryConditions):
    """The boundary conditions of a battery case, with its forecaster."""

    forecaster: HouseholdForecaster  #: fitted once for all controllers; it keeps no state


class MeterPlant(Plant):
    """A plant with no thermal zones: only load, PV and a battery behind one meter."""

    def __init__(self, boundary: BoundaryConditions) -> None:
        self._boundary, self._step = boundary, pd.Timedelta(seconds=boundary.case.plant.step_s)

    def reset(self) -> Observation:
        self._time, self._electrics = self._boundary.timeline.start, Electrics(self._boundary)
        return Observation(self._time, np.zeros(0), battery_soc=self._electrics.soc)

    def step(self, action: Action) -> Observation:
        self._time += self._step
        return Observation(self._time, np.zeros(0), **self._electrics.step(action, 0.0))


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Check the PV keys of `case`, and return a site and schedules with no zones."""
    household_data.check_pv(case)
    site = Site((), "output", "a household meter", 0)
    return site, Schedules.without_zones(timeline.steps + case.horizon_steps)


def complete(bare: BoundaryConditions) -> HouseholdBoundary:
    """Return `bare` with a synthetic series for each that it lacks, and a fitted forecaster."""
    data = household_data.with_synthetic_series(bare)
    boundary = build_boundary(bare.case, data, bare.site, bare.timeline, bare.schedules)
    # A study shares the inputs between seeds, so they must not hold what one seed drew.
    boundary = dataclasses.replace(boundary, inputs=bare.inputs)
    forecaster = HouseholdForecaster(boundary, data)
    notes = (
        *household_data.site_notes(boundary.case, data.clock),
        *boundary.notes,
        *forecaster.notes,
    )
    return HouseholdBoundary(
        **vars(dataclasses.replace(boundary, notes=notes)), forecaster=forecaster
    )


def make_forecaster(boundary: BoundaryConditions) -> Forecaster:
    """Return the forecaster that `complete` has fitted."""
    assert isinstance(boundary, HouseholdBoundary)
    return boundary.forecaster


PLANT_KIND = PlantKind(
    inputs=InputReader(read_data=household_data.read_household, unused_keys=ZONE_KEYS),
    boundary=BoundaryBuilder(
        describe=describe,
        complete=complete,
        is_seeded=lambda case: any(household_data.synthetic_parts(case)),
        make_forecaster=make_forecaster,
    ),
    plant=PlantFactory(make=MeterPlant),
)
