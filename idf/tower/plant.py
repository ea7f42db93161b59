"""The tower in EnergyPlus, as a plant."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, Plant
from buildings.devices.inverter import dispatch, without_spill
from buildings.errors import RunError
from idf import rewinding
from idf.engine import IdfEngine, RunPeriod
from idf.protocol import Actuator, IdfWiring, Variable
from idf.tower import electric, hvac
from idf.tower.document import tower_idf
from idf.tower.envelope import LOAD_KINDS
from idf.tower.layout import load_shares, uses

HEAT_PUMP_POWER = ("Heat Pump Electricity Rate", hvac.HEAT_PUMP)
HEAT_PUMP_HEAT = ("Heat Pump Load Side Heat Transfer Rate", hvac.HEAT_PUMP)
BASE_LOAD = ("Facility Total Building Electricity Demand Rate", "Whole Building")
CHILLER_OUTLET = ("Heat Pump Load Side Outlet Temperature", hvac.HEAT_PUMP)
TANK_TEMP = ("Water Heater Final Tank Temperature", hvac.TANK)
CHARGE = ("Electric Storage Simple Charge State", electric.BATTERY)
CHARGING = ("Electric Storage Charge Power", electric.BATTERY)
DISCHARGING = ("Electric Storage Discharge Power", electric.BATTERY)
PV_POWER = ("Inverter AC Output Electricity Rate", electric.PV_INVERTER)
PV_SUN = ("Surface Outside Face Incident Solar Radiation Rate per Area", electric.PV_SURFACE)


def _schedule(name: str) -> Actuator:
    return "Schedule:Constant", "Schedule Value", name


class TowerPlant(Plant):
    """Fan coils by air flow, the heat pump by outlet set-point, battery and PV by the inverter.

    `watch` names further output variables; their means over the last step are in `watched`.
    """

    def __init__(self, boundary: BoundaryConditions, watch: Iterable[Variable] = ()) -> None:
        case = boundary.case
        assert case.heat_pump
        self._boundary, self._case, self._heat_pump = boundary, case, case.heat_pump
        self._period = RunPeriod.holding(boundary.timeline, boundary.inputs.weather)
        self._step = pd.Timedelta(seconds=case.plant.step_s)
        areas = np.array([zone.area_m2 for zone in boundary.site.zones])
        self._full_flow_kg_s = areas * case.building.fan_flow_kg_s_m2
        self._shares = load_shares(case, boundary.site, boundary.time).reshape(
            len(boundary.time), -1
        )
        self._watch = tuple(watch)
        self._wiring = self._wire()
        self.engine: IdfEngine | None = None
        self.watched: dict[Variable, float] = {}
        self._marks, zones = False, len(boundary.site.zones)
        self._zone_temps, self._zone_heat = self._wiring.states[:zones], self._wiring.flows[:zones]
        self._others = self._wiring.states[zones:] + self._wiring.flows[zones:]

    def expect_resets(self) -> bool:
        self._marks = rewinding.POSSIBLE
        return self._marks

    @functools.cached_property
    def idf_text(self) -> str:
        return tower_idf(self._case, self._period)

    def reset(self) -> Observation:
        case, boundary = self._case, self._boundary
        self._time, self._count = boundary.timeline.start, 0
        self._soc = case.battery.initial_soc if case.battery else None
        lead = self._period.lead_s // case.plant.step_s
        engine = self.engine if self.engine and self.engine.rewind() else self._start(lead)
        # The engine resets tank and battery after its warm-up, so their last readings are stale.
        read = self._scalars()
        tank_c = case.tank.initial_temp_c if case.tank and not lead else read.get(TANK_TEMP)
        zone_temp_c = engine.read(self._zone_temps, at_end=True)
        return Observation(
            self._time,
            zone_temp_c,
            supply_temp_c=read.get(CHILLER_OUTLET, tank_c),
            tank_temp_c=tank_c,
            battery_soc=self._soc,
            zone_heat_kw=np.zeros_like(zone_temp_c),
            heat_pump_heat_kw=0.0,
        )

    def step(self, action: Action) -> Observation:
        case = self._case
        engine = self._run(action, self._count // self._boundary.substeps, self._count)
        read = self._scalars()
        self.watched = {variable: read[variable] for variable in self._watch}
        if case.battery:
            self._soc = read[CHARGE] / 3.6e6 / case.battery.capacity_kwh
        base_load_kw = self._boundary.meter_load_kw[self._count] + read.get(BASE_LOAD, 0.0) / 1000
        self._time, self._count = self._time + self._step, self._count + 1
        observation = Observation(
            self._time,
            engine.read(self._zone_temps, at_end=True),
            supply_temp_c=read.get(CHILLER_OUTLET, read.get(TANK_TEMP)),
            tank_temp_c=read.get(TANK_TEMP),
            battery_soc=self._soc,
            zone_heat_kw=engine.read(self._zone_heat) * (self._heat_pump.sign / 1000),
            heat_pump_heat_kw=read[HEAT_PUMP_HEAT] / 1000,
            hvac_kw=read[HEAT_PUMP_POWER] / 1000,
            base_load_kw=base_load_kw,
            own_devices_kw=action.own_devices_kw or 0.0,
            pv_kw=read.get(PV_POWER, 0.0) / 1000,
            pv_available_kw=self._pv_available_kw(read.get(PV_SUN, 0.0)),
            battery_charge_kw=read.get(CHARGING, 0.0) / 1000,
            battery_discharge_kw=read.get(DISCHARGING, 0.0) / 1000,
        )
        if base_load_kw < 0:
            kept_kw = without_spill(base_load_kw, observation.grid_kw - base_load_kw, case.tariff)
            return dataclasses.replace(observation, base_load_kw=kept_kw)
        return observation

    def close(self) -> None:
        if self.engine:
            self.engine.close()
            self.engine = None

    def _start(self, lead: int) -> IdfEngine:
        """Return a new engine, warmed up and run for the `lead` steps before the timeline."""
        self.close()
        boundary = self._boundary
        engine = self.engine = IdfEngine(
            self.idf_text, boundary.inputs.weather, self._period, self._wiring
        )
        day, warmup_steps = min(86400 // self._case.step_s, len(boundary.time)), 0
        while engine.warming_up:
            self._hold((warmup_steps - lead) // boundary.substeps % day)
            warmup_steps += 1
        for count in range(-lead, 0):
            self._hold(count // boundary.substeps % day)
        if self._marks:
            engine.mark()
        return engine

    def _wire(self) -> IdfWiring:
        case, site, mode = self._case, self._boundary.site, self._heat_pump.mode
        heat = "Heating Coil Heating Rate" if case.tank else "Cooling Coil Sensible Cooling Rate"
        states = [("Zone Air Temperature", name) for name in site.zone_names]
        states.append(TANK_TEMP if case.tank else CHILLER_OUTLET)
        flows = [(heat, hvac.coil(name, mode)) for name in site.zone_names]
        flows += [HEAT_PUMP_POWER, HEAT_PUMP_HEAT, *self._watch]
        probes, followers = [HEAT_PUMP_POWER], []
        if case.tariff.bill_base_load:
            flows.append(BASE_LOAD)
        if case.battery:
            states.append(CHARGE)
            flows += [CHARGING, DISCHARGING]
            for control in ("Power Charge Rate", "Power Draw Rate"):
                followers.append(("Electrical Storage", control, electric.BATTERY_BUS))
        if case.pv:
            flows += [PV_POWER, PV_SUN]
            probes.append(PV_SUN)
            followers.append(_schedule(electric.PV_SCHEDULE))
        actuators = [("Fan", "Fan Air Mass Flow Rate", hvac.fan(name)) for name in site.zone_names]
        actuators.append(_schedule(hvac.SUPPLY_SCHEDULE))
        actuators += [_schedule(f"{use} {kind}") for use in uses(site) for kind in LOAD_KINDS]
        return IdfWiring(*map(tuple, (states, flows, actuators, probes, followers)))  # type: ignore[arg-type]

    def _scalars(self) -> dict[Variable, float]:
        """The last readings, but for those of the zones."""
        assert self.engine
        return dict(zip(self._others, self.engine.read(self._others).tolist(), strict=True))

    def _hold(self, step: int) -> None:
        """One step before the run, under a plain proportional thermostat."""
        assert self.engine
        schedules, sign = self._boundary.schedules, self._heat_pump.sign
        output = None
        if self.engine.has_readings:
            target_c = (schedules.lower_c if sign > 0 else schedules.upper_c)[step]
            output = 0.5 * sign * (target_c - self.engine.read(self._zone_temps, at_end=True)) + 0.2
        tank = self._case.tank
        supply_c = tank.initial_temp_c if tank else self._heat_pump.supply_range_c[0]
        self._run(Action(zone_output=output, supply_setpoint_c=supply_c), step, 0)

    def _run(self, action: Action, step: int, count: int) -> IdfEngine:
        if self.engine is None:
            raise RunError("the plant is not running; call reset() first")
        case, boundary = self._case, self._boundary
        output: Floats | float = 0.0 if action.zone_output is None else action.zone_output
        supply_c = self._heat_pump.outlet_c(action.supply_setpoint_c)
        flows_kg_s = np.minimum(np.maximum(output, 0), 1) * self._full_flow_kg_s
        other_load_kw = boundary.meter_load_kw.item(count) + (action.own_devices_kw or 0.0)
        if case.tariff.bill_base_load:
            other_load_kw += boundary.schedules.base_load_kw[step]

        def follow(probes: list[float]) -> list[float]:
            available_kw = self._pv_available_kw(probes[-1])
            battery_kw, pv_kw = dispatch(
                action,
                load_kw=probes[0] / 1000 + other_load_kw,
                pv_available_kw=available_kw,
                battery=case.battery,
                soc=self._soc,
                tariff=case.tariff,
                hours=case.plant.step_s / 3600,
            )
            values = []
            if case.battery:
                values += [max(battery_kw, 0) * 1000, max(-battery_kw, 0) * 1000]
            if case.pv:
                values.append(electric.PV_EFFICIENCY * (pv_kw / available_kw if pv_kw else 0))
            return [float(value) for value in values]

        self.engine.step(
            [*flows_kg_s.tolist(), float(supply_c), *self._shares[step].tolist()], follow
        )
        return self.engine

    def _pv_available_kw(self, sun_w_m2: float) -> float:
        return self._case.pv.peak_kw * sun_w_m2 / 1000 if self._case.pv else 0.0
