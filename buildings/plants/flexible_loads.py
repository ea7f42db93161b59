"""The plant's side of the loads that can wait: each obeys a command as far as its rules allow."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action
from buildings.devices.appliances import Appliance, Programme
from buildings.devices.car import Car
from buildings.devices.water_heater import WaterHeater

ROOM_C = 20.0  # around the tank, where the plant gives no temperature


class FlexibleLoad:
    def states(self) -> dict[str, Any]:
        """Its state fields of an `Observation`."""
        raise NotImplementedError

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        """Take the plant's step number `count`. Returns its power, as a field of `Observation`."""
        raise NotImplementedError


def flexible_loads(boundary: BoundaryConditions) -> list[FlexibleLoad]:
    case = boundary.case
    loads: list[FlexibleLoad] = [Chores(boundary, case.appliances)] if case.appliances else []
    loads += [HotWater(boundary, case.water_heater)] if case.water_heater else []
    return loads + ([Charger(boundary, case.car)] if case.car else [])


class HotWater(FlexibleLoad):
    def __init__(self, boundary: BoundaryConditions, spec: WaterHeater) -> None:
        self._boundary, self._spec, self._temp_c = boundary, spec, spec.initial_temp_c
        self._draw_l_h = spec.draw_l_h(boundary.time, boundary.case.step_minutes)

    def states(self) -> dict[str, Any]:
        return {"water_temp_c": self._temp_c}

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        spec, hours = self._spec, self._boundary.case.plant.step_s / 3600
        draw_l_h = self._draw_l_h[count // self._boundary.substeps]
        kept, k_per_kw, rest_c = spec.response(draw_l_h, room_c, hours)
        unheated_c = kept * self._temp_c + rest_c
        holding_kw, cut_out_kw = ((limit_c - unheated_c) / k_per_kw for limit_c in spec.range_c)
        wanted_kw = holding_kw if action.water_heater_kw is None else action.water_heater_kw
        power_kw = max(min(wanted_kw, cut_out_kw, spec.power_kw), 0.0)
        self._temp_c = float(unheated_c + k_per_kw * power_kw)
        return {"water_heater_kw": float(power_kw)}


class Charger(FlexibleLoad):
    def __init__(self, boundary: BoundaryConditions, spec: Car) -> None:
        self._boundary, self._spec, self._battery = boundary, spec, spec.battery
        self._plugged, self._driven_kwh = spec.timetable(boundary.time, boundary.case.step_minutes)
        self._soc, self._shortfall_kwh = spec.initial_soc, 0.0

    def states(self) -> dict[str, Any]:
        return {"car_soc": self._soc, "car_shortfall_kwh": self._shortfall_kwh}

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        spec, substeps = self._spec, self._boundary.substeps
        (step, substep), hours = divmod(count, substeps), self._boundary.case.plant.step_s / 3600
        power_kw = 0.0
        if self._plugged[step]:
            to_target_kw = self._missing_kwh() / spec.efficiency / hours
            wanted_kw = to_target_kw if action.car_kw is None else max(action.car_kw, 0.0)
            power_kw = min(wanted_kw, self._battery.power_range_kw(self._soc, hours)[1])
        driven = self._driven_kwh[step] / substeps / spec.capacity_kwh
        self._soc = float(max(self._battery.soc_after(self._soc, power_kw, hours) - driven, 0))
        if substep == substeps - 1 and self._plugged[step] and not self._plugged[step + 1]:
            self._shortfall_kwh += self._missing_kwh()
        return {"car_kw": power_kw}

    def _missing_kwh(self) -> float:
        return max(self._spec.target_soc - self._soc, 0.0) * self._spec.capacity_kwh


class Chores(FlexibleLoad):
    """A phase starts at a control step's start: when told to, if it may, and else when it must.

    So under any controller each job runs once, in order and in time.
    """

    def __init__(self, boundary: BoundaryConditions, appliances: Sequence[Appliance]) -> None:
        self._boundary, self._programme = (
            boundary,
            Programme(appliances, boundary.case.step_minutes),
        )
        start = boundary.timeline.start
        self._jobs = [self._programme.next_job(index, start) for index in range(len(appliances))]
        self._left = np.array([stage.steps for stage in self._programme.stages])
        self._take_stock(start)

    def states(self) -> dict[str, Any]:
        return {"jobs": tuple(self._jobs), "appliances_due_kwh": self._due_kwh}

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        step, substep = divmod(count, self._boundary.substeps)
        if substep == 0:
            self._run(action, self._boundary.time[step])
        if substep == self._boundary.substeps - 1:
            self._take_stock(self._boundary.time[step + 1])
        return {"appliance_kw": self._power_kw}

    def _run(self, action: Action, now: pd.Timestamp) -> None:
        jobs, self._power_kw = self._jobs, np.zeros(len(self._jobs))
        earliest, latest = self._programme.start_ranges(jobs, now)
        wanted = np.ones(len(jobs)) if action.appliance_start is None else action.appliance_start
        for index, stage in enumerate(self._programme.stages):
            job = jobs[stage.appliance]
            if earliest[index] == 0 and (wanted[stage.appliance] >= 0.5 or latest[index] == 0):
                job = jobs[stage.appliance] = dataclasses.replace(job, starts=(*job.starts, now))
            if stage.position < len(job.starts) and self._left[index]:
                self._power_kw[stage.appliance] += stage.power_kw
                self._left[index] -= 1

    def _take_stock(self, now: pd.Timestamp) -> None:
        """Give each finished chain its next job, and add up what open windows have yet to draw."""
        programme, stages = self._programme, self._programme.stages
        chain = np.array([programme.leaders[stage.appliance] for stage in stages])
        for index in np.flatnonzero(~np.isin(chain, chain[self._left > 0])):
            self._jobs[stages[index].appliance] = programme.next_job(stages[index].appliance, now)
            self._left[index] = stages[index].steps
        open_kw = [stage.power_kw * (self._jobs[stage.appliance].opens < now) for stage in stages]
        self._due_kwh = float(self._left @ open_kw) * self._boundary.timeline.step_h
