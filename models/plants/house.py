"""The bundled house as a plant that needs no engine."""

import numpy as np
import pandas as pd

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Action, Observation, Plant, Site
from buildings.plants.electrics import Electrics
from buildings.plants.house_site import HOUSE_MODELLING, describe_house, start_temps_c
from buildings.plants.parts import (
    BoundaryBuilder,
    InputReader,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.schema.unused_keys import UNUSED_BY_HOUSE
from buildings.timeline import Timeline


class HousePlant(Plant):
    """Exact for weather and heat that are held over each of its steps."""

    def __init__(self, boundary: BoundaryConditions) -> None:
        house, step_s = boundary.case.house, boundary.case.plant.step_s
        assert house
        self._boundary, self._house = boundary, house
        self._step = pd.Timedelta(seconds=step_s)
        weather = boundary.inputs.weather.sample(boundary.timeline.edges(step_s=step_s))
        gains_kw = boundary.schedules.gains_kw[: boundary.timeline.steps].repeat(boundary.substeps)
        inputs = np.column_stack([gains_kw, weather["outdoor_c"], weather["ghi"] / 1000])
        self._cop = house.cop(inputs[:, 1])
        self._a, b = house.discrete(step_s / 3600)
        self._k_per_kw, self._unheated_k = b[:, 0], inputs @ b.T

    def reset(self) -> Observation:
        self._count, self._electrics = 0, Electrics(self._boundary)
        self.temps_c = start_temps_c(self._boundary)  #: air, inner wall and outer wall
        states = self._electrics.states()
        self._time = self._boundary.timeline.start
        return Observation(self._time, self.temps_c[:1], zone_heat_kw=np.zeros(1), **states)

    def step(self, action: Action) -> Observation:
        count, room_c = self._count, self.temps_c.item(0)
        output = 0.0 if action.zone_output is None else float(action.zone_output[0])
        power_kw = min(max(output, 0.0), 1.0) * self._house.heat_pump_kw
        heat_kw = power_kw * self._cop[count : count + 1]
        self.temps_c = self._a @ self.temps_c + self._k_per_kw * heat_kw + self._unheated_k[count]
        self._time, self._count = self._time + self._step, count + 1
        readings = self._electrics.step(action, power_kw, room_c)
        return Observation(self._time, self.temps_c[:1], zone_heat_kw=heat_kw, **readings)


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Return the house's one zone, and its schedules up to a horizon past `timeline`."""
    return describe_house(case, timeline, "the three-state RC house")


PLANT_KIND = PlantKind(
    inputs=InputReader(unused_keys=UNUSED_BY_HOUSE),
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(make=HousePlant),
    modelling=HOUSE_MODELLING,
)
