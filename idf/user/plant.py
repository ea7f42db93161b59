"""A user's own model in EnergyPlus, as a plant."""

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, Plant
from buildings.errors import RunError
from buildings.plants.electrics import Electrics
from idf.engine import IdfEngine, RunPeriod
from idf.protocol import IdfWiring
from idf.user.model import METERS, UserModel

_SIDES = ("Heating", "Cooling")
SAME_K = 1e-6


class UserIdfPlant(Plant):
    """The building keeps its HVAC and its controls. Only the zones' set-points are overridden."""

    def __init__(self, boundary: BoundaryConditions) -> None:
        self._boundary, self._model = boundary, UserModel(boundary.case, boundary.inputs)
        self._step = pd.Timedelta(seconds=boundary.case.plant.step_s)
        keys = [zone.key for zone in self._model.zones]
        self._wiring = IdfWiring(
            states=tuple(("Zone Air Temperature", key) for key in keys),
            flows=tuple((f"Zone Air System Sensible {s} Rate", k) for s in _SIDES for k in keys),
            actuators=tuple(
                ("Zone Temperature Control", f"{side} Setpoint", k) for side in _SIDES for k in keys
            ),
            meters=METERS,
        )
        self.engine: IdfEngine | None = None

    def reset(self) -> Observation:
        self.close()
        boundary, model = self._boundary, self._model
        period = RunPeriod.holding(boundary.timeline, boundary.inputs.weather)
        self.engine = model.start(model.for_run(period), period, self._wiring)
        self._time, self._count, self._electrics = boundary.timeline.start, 0, Electrics(boundary)
        temp_c = self.engine.states
        states = self._electrics.states()
        return Observation(self._time, temp_c, zone_heat_kw=np.zeros_like(temp_c), **states)

    def step(self, action: Action) -> Observation:
        engine, model = self.engine, self._model
        if engine is None:
            raise RunError("the plant is not running; call reset() first")
        room_c = float(engine.states.mean())
        engine.step(self._setpoints(action))
        heating_w, cooling_w, meters_w = np.split(engine.flows, np.cumsum([len(model.zones)] * 2))
        hvac_kw, gas_kw = model.billed_kw(meters_w).tolist()
        self._time, self._count = self._time + self._step, self._count + 1
        return Observation(
            self._time,
            engine.states,
            # The engine reports one zone's heat, and meters all that a multiplier makes of it.
            zone_heat_kw=(heating_w - cooling_w) * model.multipliers / 1000,
            gas_kw=gas_kw,
            **self._electrics.step(action, hvac_kw, room_c),
        )

    def close(self) -> None:
        if self.engine:
            self.engine.close()
            self.engine = None

    def _setpoints(self, action: Action) -> Floats:
        """The actuators' values. Heating above cooling would be fatal, so one gives way."""
        schedules, step = self._boundary.schedules, self._count // self._boundary.substeps
        own_c = np.array(schedules.setpoints_c(step))
        wanted_c = own_c.copy()
        if action.heating_setpoint_c is not None:
            wanted_c[0] = action.heating_setpoint_c
            wanted_c[1] = wanted_c.max(axis=0)
        if action.cooling_setpoint_c is not None:
            wanted_c[1] = action.cooling_setpoint_c
            wanted_c[0] = wanted_c.min(axis=0)
        # A zone that is asked for its own set-points is let go, so that its optimum start and EMS
        # act. Both sides go together, or those could cross the side that is held.
        untouched = (abs(wanted_c - own_c) < SAME_K).all(axis=0)
        return np.where(untouched, np.nan, wanted_c).ravel()
