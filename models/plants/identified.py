"""The identified model as a fast plant."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, Plant
from buildings.plants.electrics import Electrics
from models.building import BuildingModel
from models.equipment.black_box import BlackBoxHvac
from models.equipment.hydronic import Hydronic
from models.equipment.local_loop import output_of
from models.equipment.part_load import LoadHistory, side_loads
from models.equipment.thermostats import Conditions, held_heat_kw
from models.thermal.reference import min_heat
from models.zone_model import disturbances, disturbances_of


class ModelPlant(Plant):
    """Air and tank move at the plant's step; the slower states, at the model's own step.

    Heat that is constant over a control step gives exactly the model's prediction.
    """

    def __init__(self, boundary: BoundaryConditions, model: BuildingModel) -> None:
        self._boundary, self._case, self._model = boundary, boundary.case, model
        self._step = pd.Timedelta(seconds=boundary.case.plant.step_s)
        self._kept = np.clip(model.zones.a.diagonal()[: model.zones.zones], 1e-6, 1 - 1e-9)
        self._kept_in_substep = self._kept ** (1 / boundary.substeps)
        self._substep_share = (1 - self._kept_in_substep) / (1 - self._kept)
        self._pv_kw = None
        if (boundary.case.pv or boundary.site.has_own_pv) and model.pv:
            self._pv_kw = model.pv.available_kw(boundary.sun_w_m2, boundary.outdoor_c)

    def reset(self) -> Observation:
        case, zones = self._case, self._model.zones
        self._count, self._electrics = 0, Electrics(self._boundary, self._pv_kw)
        self._history = LoadHistory(self._boundary.timeline.step_h)
        # Repeat the first day, as the engine's warm-up does.
        day = self._boundary.window(0, 86400 // case.step_s)
        day = dataclasses.replace(day, gains_kw=self._model.gains_at(day.time, day.gains_kw))
        inputs, bounds_c = disturbances_of(day), day.bounds_at_step_ends()
        self.state = zones.start(zones.typical_temp_c, inputs.mean(axis=0))
        for _ in range(case.plant.warmup_days):
            no_offset = np.zeros(zones.zones)
            warmed = min_heat(
                zones, self.state, no_offset, inputs, bounds_c, self._boundary.site.sign
            )
            self.state = warmed.end_state
            self._history.lags_kw[:] = side_loads(warmed.heat_kw).mean(axis=0)[:, None]
        self._last = Observation(
            self._boundary.timeline.start,
            self.state[: zones.zones].copy(),
            zone_heat_kw=np.zeros(zones.zones),
            **self._electrics.states(),
        )
        if case.heat_pump:
            tank_c = case.tank.initial_temp_c if case.tank else None
            supply_c = tank_c or case.heat_pump.outlet_c(None)
            self._last = dataclasses.replace(
                self._last, tank_temp_c=tank_c, supply_temp_c=supply_c, heat_pump_heat_kw=0.0
            )
        return self._last

    def step(self, action: Action) -> Observation:
        boundary, zones, hvac, last = (
            self._boundary,
            self._model.zones,
            self._model.hvac,
            self._last,
        )
        step, substep = divmod(self._count, boundary.substeps)
        room_c = float(last.zone_temp_c.sum()) / zones.zones
        if substep == 0:
            rows = slice(step, step + 1)
            gains_kw = boundary.schedules.gains_kw[rows]
            if self._model.daily_gains is not None:
                gains_kw = self._model.gains_at(boundary.time[rows], gains_kw)
            self._gains_kw = gains_kw[0]
            inputs = disturbances(boundary.outdoor_c[rows], boundary.sun_w_m2[rows], gains_kw)[0]
            self._drift = zones.a @ self.state + zones.e @ inputs
            self._pull_c = self._drift[: zones.zones] - self._kept * last.zone_temp_c
            self._heat_kw = np.zeros(zones.zones)
            if isinstance(hvac, BlackBoxHvac):
                self._supply_terms = self._history.present_terms(room_c)
        unheated_c = self._kept_in_substep * last.zone_temp_c + self._substep_share * self._pull_c
        rise = self._substep_share * zones.rise_k_per_kw
        if isinstance(hvac, Hydronic):
            mean_c = (last.zone_temp_c + unheated_c) / 2
            heat_kw, readings = self._water_loop(hvac, action, step, mean_c, rise / 2)
        else:
            assert isinstance(hvac, BlackBoxHvac)
            heat_kw, readings = self._black_box(hvac, action, step, unheated_c, rise)
        temp_c = unheated_c + rise * heat_kw
        self._heat_kw += heat_kw / boundary.substeps
        if substep == boundary.substeps - 1:
            # Uneven heat moves the air off the prediction. A Kalman gain would blame the walls.
            drift = self._drift + zones.b @ self._heat_kw
            self.state = zones.settle(drift, drift[: zones.zones])
            self.state[: zones.zones] = temp_c
            if isinstance(hvac, BlackBoxHvac):
                self._history.advance(side_loads(self._heat_kw))

        readings |= self._electrics.step(action, readings["hvac_kw"], room_c)
        self._count += 1
        self._last = Observation(last.time + self._step, temp_c, zone_heat_kw=heat_kw, **readings)
        return self._last

    def _black_box(
        self,
        hvac: BlackBoxHvac,
        action: Action,
        step: int,
        unheated_c: Floats,
        rise_k_per_kw: Floats,
    ) -> tuple[Floats, dict[str, Any]]:
        """Each zone's heat, given where it would end without heat and what a kW adds to that."""
        boundary, site, schedules = self._boundary, self._boundary.site, self._boundary.schedules
        if action.zone_output is not None:
            output = (site.sign or 1) * action.zone_output
            if hvac.modulation:
                return self._modulated(hvac, output, step)
            heat_kw = output * np.where(output > 0, hvac.most_heating_kw, hvac.most_cooling_kw)
        elif site.command == "setpoint" or site.has_own_control:
            heating_c, cooling_c = action.heating_setpoint_c, action.cooling_setpoint_c
            own_c = schedules.setpoints_c(step)
            heating_c = own_c[0] if heating_c is None else heating_c
            cooling_c = own_c[1] if cooling_c is None else cooling_c
            if hvac.through_loop:
                setpoint_c = heating_c if hvac.sign > 0 else cooling_c
                output = output_of(setpoint_c, self._last.zone_temp_c, hvac.sign)
                return self._modulated(hvac, hvac.sign * output, step)
            if own := hvac.thermostats:
                now = Conditions(boundary.outdoor_c[step], self._gains_kw, *own_c)
                rise = np.maximum(rise_k_per_kw, 1e-9)
                loop = own.ventilation_line(now), own.most_kw, own.droop_k_per_kw
                heat_kw = held_heat_kw(unheated_c, rise, (heating_c, cooling_c), *loop)
                hvac_kw, gas_kw = own.fuels_kw(heat_kw, unheated_c + rise * heat_kw, now)
                return heat_kw, {"hvac_kw": float(hvac_kw), "gas_kw": float(gas_kw)}
            wanted_k = np.clip(unheated_c, heating_c, cooling_c) - unheated_c
            heat_kw = wanted_k / np.maximum(rise_k_per_kw, 1e-9)
        else:
            heat_kw = np.zeros_like(unheated_c)
        heat_kw = np.clip(heat_kw, -hvac.most_cooling_kw, hvac.most_heating_kw)
        return heat_kw, self._fuels(hvac, heat_kw, step)

    def _modulated(
        self, hvac: BlackBoxHvac, output: Floats, step: int
    ) -> tuple[Floats, dict[str, Any]]:
        made_kw = hvac.made_kw(output, self._boundary.outdoor_c[step], self._supply_terms)
        kept = hvac.kept ** (1 / self._boundary.substeps)
        heat_kw = kept * self._last.zone_heat_kw + (1 - kept) * made_kw
        return heat_kw, self._fuels(hvac, made_kw, step)

    def _fuels(self, hvac: BlackBoxHvac, made_kw: Floats, step: int) -> dict[str, Any]:
        inputs = made_kw, self._boundary.outdoor_c[step], self._gains_kw, None, self._supply_terms
        fuels = {"hvac_kw": hvac.electricity, "gas_kw": hvac.gas}
        return {name: float(fuel.predict_kw(*inputs)) for name, fuel in fuels.items()}

    def _water_loop(
        self, hvac: Hydronic, action: Action, step: int, unheated_c: Floats, rise_k_per_kw: Floats
    ) -> tuple[Floats, dict[str, Any]]:
        """Each zone's heat, given its mean temperature without heat and what a kW adds to that."""
        boundary, heat_pump = self._boundary, self._case.heat_pump
        assert heat_pump
        output = np.zeros_like(unheated_c) if action.zone_output is None else action.zone_output
        kw_per_k = hvac.fan_coils.kw_per_k(np.minimum(np.maximum(output, 0), 1))
        kw_per_k = kw_per_k / (1 + kw_per_k * rise_k_per_kw)
        supply_c = setpoint_c = heat_pump.outlet_c(action.supply_setpoint_c)
        if hvac.tank and (start_c := self._last.tank_temp_c) is not None:
            supply_c, all_kw_per_k, back_kw = start_c, kw_per_k.sum(), kw_per_k @ unheated_c
            for _ in range(3):  # the draw and the tank's mean temperature depend on each other
                drawn_c, drawn_kw = supply_c, float(all_kw_per_k * supply_c - back_kw)
                end_c, output_kw = hvac.tank.step(
                    start_c, setpoint_c, drawn_kw, heat_pump.capacity_kw, 1 / boundary.substeps
                )
                supply_c = (start_c + end_c) / 2
            heat_kw = kw_per_k * (drawn_c - unheated_c)
            readings = {"tank_temp_c": end_c, "supply_temp_c": end_c}
        else:
            heat_kw = kw_per_k * (supply_c - unheated_c)
            heat_kw /= max(abs(heat_kw.sum()) / heat_pump.capacity_kw, 1)
            output_kw, readings = abs(heat_kw.sum()), {"supply_temp_c": supply_c}
        rate = hvac.heat_pump.kw_per_kw(
            supply_c, boundary.outdoor_c[step], boundary.dew_point_c[step]
        )
        return heat_kw, readings | {
            "heat_pump_heat_kw": output_kw,
            "hvac_kw": float(output_kw * rate),
        }
