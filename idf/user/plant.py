"""A user's IDF in EnergyPlus, as a plant."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, Plant, flow, state
from buildings.errors import RunError
from buildings.plants.electrics import Electrics
from buildings.plants.loop_signals import LoopObservation
from buildings.points.named import clipped
from idf import rewinding
from idf.engine import IdfEngine, RunPeriod
from idf.protocol import IdfWiring
from idf.user.energy import load_centres, meters
from idf.user.model import UserModel
from idf.user.points.supervision import Supervision
from idf.user.survey import SurveyedSchedules
from idf.user.thermostats.commands import SetpointCommands
from idf.user.thermostats.description import SIDES
from idf.user.thermostats.override import add_overrides


@dataclass(frozen=True)
class IdfObservation(LoopObservation):
    """An observation of a user's IDF, in which `zone_temp_c` is what the thermostats sense."""

    #: The air temperature, if any thermostat senses something else.
    zone_air_temp_c: Floats | None = state("°C", "zone")
    billed_kw: Floats | None = flow("fuel")  #: The model's use of each fuel that is on the bill.
    unbilled_kw: Floats | None = flow("fuel")  #: The base load that is left off the bill.
    #: Only the run's last observation has it: the engine's facility meters over the scored days.
    facility_kwh: Floats | None = state("kWh", "fuel")


class UserIdfPlant(Plant):
    """The model of `boundary` with its HVAC and its controls. Commands replace zone set-points.

    `document` is what the engine runs. Each part of the plant brings its own share of `wiring`,
    and reads its points from the engine by name.
    """

    def __init__(self, boundary: BoundaryConditions) -> None:
        model, schedules = UserModel(boundary.case, boundary.inputs), boundary.schedules
        assert isinstance(schedules, SurveyedSchedules)
        self._boundary, self._model, self._schedules = boundary, model, schedules
        self._step = pd.Timedelta(seconds=boundary.case.plant.step_s)
        self._period = RunPeriod.holding(boundary.timeline, boundary.inputs.weather)
        self.document = model.for_run(self._period)
        meters.request_facility_meters(self.document)
        thermostats = {zone.key: zone.thermostat for zone in model.zones}
        points = add_overrides(
            self.document, thermostats, set(schedules.always_dual), model.source.file
        )
        self.setpoints = SetpointCommands(model.zones, points)
        self._meters = meters.EndUseMeters()
        self._shares = meters.tariff_shares(model.source.district_cop)
        self._heat = tuple(
            (f"Zone Air System Sensible {side} Rate", zone)
            for side in SIDES
            for zone in thermostats
        )
        self.wiring = IdfWiring(flows=self._heat) | self.setpoints.wiring | self._meters.wiring
        self._supervision = Supervision(self.document, model, schedules.by_zone_step)
        self.wiring |= self._supervision.wiring | load_centres.WIRING
        self.engine: IdfEngine | None = None
        self._marks, self._steps = False, boundary.timeline.steps * boundary.substeps
        self._kw_per_w = model.multipliers / 1000
        self._unbilled_kw = None if boundary.case.tariff.bill_base_load else schedules.base_kw()

    def expect_resets(self) -> bool:
        self._marks = rewinding.POSSIBLE
        return self._marks

    def reset(self) -> Observation:
        """Start the engine, warm it up, and return the states at the timeline's start."""
        if not (self.engine and self.engine.rewind()):
            self.close()
            self.engine = self._model.start(self.document, self._period, self.wiring)
            if self._marks:
                self.engine.mark()
        self._time, self._count = self._boundary.timeline.start, 0
        self._electrics = Electrics(self._boundary)
        return IdfObservation(
            self._time,
            zone_heat_kw=np.zeros(len(self._model.zones)),
            **self._temperatures(self.engine),
            **self._electrics.states(),
            **self._supervision.read(self.engine),
        )

    def step(self, action: Action) -> Observation:
        """Run one plant step under `action`. A command that the engine overrides is a RunError."""
        engine, boundary = self.engine, self._boundary
        if engine is None:
            raise RunError("the plant is not running; call reset() first")
        air_c = self.setpoints.sensors.air_temp_c(engine).tolist()
        room_c = sum(air_c) / len(air_c)
        wanted_c = self._wanted_c(action, self._count // boundary.substeps)
        points = clipped(action.points, boundary.site.actuators)
        values = {} if wanted_c is None else self.setpoints.actuator_values(wanted_c)
        engine.step_with(values | self._supervision.actuator_values(points) if points else values)
        if points:
            self._supervision.levers.require_used(engine, points, self._time)
        if wanted_c is not None and values:
            self.setpoints.require_used(engine, wanted_c, self._time)

        heating_w, cooling_w = engine.read(self._heat).reshape(2, -1)
        readings = self._temperatures(engine) | self._energy(engine, action, room_c)
        readings |= self._supervision.read(engine)
        self._time, self._count = self._time + self._step, self._count + 1
        if self._count == self._steps:
            readings["facility_kwh"] = self._facility_kwh(engine)
        # The engine reports one zone's heat, and meters all that a multiplier makes of it.
        heat_kw = (heating_w - cooling_w) * self._kw_per_w
        return IdfObservation(self._time, zone_heat_kw=heat_kw, **readings)

    def labels(self) -> dict[str, Sequence[Any]]:
        """Return the names of the fuels, end uses and loops, as the engine has them."""
        return {"fuel": meters.FUELS, "end_use": meters.SYSTEM_USES} | self._supervision.labels()

    def close(self) -> None:
        """End the engine."""
        if self.engine:
            self.engine.close()
            self.engine = None

    def _wanted_c(self, action: Action, step: int) -> Floats | None:
        """Under `comfort.flex_k`, a zone that is left alone still gets the wider set-points."""
        left_alone = action.heating_setpoint_c is None and action.cooling_setpoint_c is None
        if left_alone and not self._boundary.case.comfort.flex_k:
            return None
        usual_c = np.array(self._schedules.setpoints_c(step))
        wanted_c = self.setpoints.wanted_c(action, usual_c)
        if not self._boundary.case.comfort.flex_k:
            return wanted_c
        file_c = np.array([side[step] for side in self._schedules.file_setpoints_c])
        widened = np.isnan(wanted_c) & (usual_c != file_c).any(axis=0)
        return np.where(widened, usual_c, wanted_c)

    def _temperatures(self, engine: IdfEngine) -> dict[str, Any]:
        sensors = self.setpoints.sensors
        air_c = None if sensors.senses_air else sensors.air_temp_c(engine)
        return {"zone_temp_c": sensors.sensed_temp_c(engine), "zone_air_temp_c": air_c}

    def _energy(self, engine: IdfEngine, action: Action, room_c: float) -> dict[str, Any]:
        """All that the engine meters is billed, but for the built-in control's base load.

        So whatever a controller adds to lights and appliances, or takes from them, counts too.
        """
        power = self._meters.read(engine)
        billed_kw = total_kw = power.systems_kw + power.base_kw
        if self._unbilled_kw is None:
            unbilled_kw = np.zeros(len(total_kw))
        else:
            unbilled_kw = np.minimum(self._unbilled_kw[self._count], total_kw)
            billed_kw = total_kw - unbilled_kw
        electric_kw, gas_kw = self._shares.dot(billed_kw).tolist()
        hvac_kw = float(self._shares[0].dot(power.systems_kw))
        pv_kw, other_kw = load_centres.produced_kw(engine)
        base_kw = electric_kw - hvac_kw - other_kw
        electrical = self._electrics.step(action, hvac_kw, room_c, base_kw, pv_kw)
        by_use_kw = self._shares.dot(power.by_use_kw.T)
        electrical |= {"end_use_electric_kw": by_use_kw[0], "end_use_gas_kw": by_use_kw[1]}
        return electrical | {"gas_kw": gas_kw, "billed_kw": billed_kw, "unbilled_kw": unbilled_kw}

    def _facility_kwh(self, engine: IdfEngine) -> Floats:
        """The meter file is whole only once the engine has ended, and may begin with warm-up."""
        timeline, per_step = self._boundary.timeline, self._model.engine_steps_per_step
        scored, beyond = (timeline.end - timeline.scored_start) // self._step, engine.finish()
        steps = slice(-(scored + beyond) * per_step, -beyond * per_step or None)
        return meters.facility_kwh(engine.output_file("eplusout.mtr"), steps)
