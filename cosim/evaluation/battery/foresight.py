"""The two ends of what a battery can earn: left idle, and planned with all the future known."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.devices.battery import Battery
from buildings.forecast import Forecast
from buildings.schema.case import ForecastChoice
from buildings.tariff.running import RunningBill
from controllers.base import Briefing
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.device import Horizon, Situation
from controllers.mpc.branch import Branch
from controllers.mpc.planner import Planner
from controllers.optimization.program import Program
from controllers.optimization.solvers import solve_simplex
from cosim.evaluation.findings import Entry
from cosim.evaluation.kpis import common_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.equipment.pv import Pvusa
from models.plants.factory import make_boundary, make_forecaster, make_plant
from models.thermal.reference import Reference

MAX_STEPS = 36_000  # two years of half hours
TIE_BREAK_SHARE = 0.01  # of the block's own, which would pass over the smallest gains


class _ScoredBattery(BatteryBlock):
    """A battery that ends at `final_soc`, or without one where it suits `net_cost`.

    It has the constraints of `BatteryBlock`, with a smaller tie-break. The energy left at the end
    is valued at `worth` per kWh, or at nothing under `final_soc`.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, spec: Battery, worth: float) -> None:
        super().__init__(block, horizon, spec)
        self._worth_per_kwh = worth if spec.final_soc is None else 0.0

    def update(self, program: Program, situation: Situation) -> None:
        super().update(program, situation)
        block, hours = self.block, self.horizon.step_h
        tie_break = TIE_BREAK_SHARE * program.cost[program.columns(block.charge_kw)]
        program.unprice(block.charge_kw)
        program.unprice(block.discharge_kw)
        program.price(block.charge_kw, tie_break)
        program.price(block.discharge_kw, tie_break + self._spec.wear_cost_per_kwh * hours)
        program.cost[program.columns(block.stored_kwh)[-1]] = -self._worth_per_kwh


@dataclass(frozen=True)
class _Script:
    """A controller that looks at nothing but the time."""

    action_at: Callable[[int, Observation], Action]
    boundary: BoundaryConditions

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        return self.action_at(self.boundary.timeline.index(observation.time), observation)


def scored_period(boundary: BoundaryConditions) -> BoundaryConditions:
    """Return the same days with no warm-up period before them, and the future known."""
    changes = {"settling_days": 0, "forecast": ForecastChoice()}
    return make_boundary(boundary.case.model_copy(update=changes), boundary.inputs)


def idle_kpis(boundary: BoundaryConditions) -> Entry:
    """Return the KPIs of a run with the battery idle.

    PV is curtailed wherever that pays, which takes no battery and so is not its income.
    """
    sun_kw = _pv_kw(boundary)
    limits_kw = np.array([sun_kw, np.clip(boundary.base_load_kw, 0, sun_kw), 0 * sun_kw])
    grid_kw = boundary.base_load_kw - limits_kw
    best = (grid_kw * np.where(grid_kw > 0, boundary.price, boundary.export_price)).argmin(axis=0)

    def action_at(step: int, now: Observation) -> Action:
        return Action(pv_limit_kw=limits_kw[best[step], step] if best[step] else None)

    return _kpis(_Script(action_at, boundary))


def foresight_kpis(boundary: BoundaryConditions) -> Entry:
    """Return the KPIs of one plan for the whole run, carried out on the plant.

    Under tiers it is the better of two plans: at the first tier's price, and at that of the tier in
    which each month would end without the battery. Raises SolverFailure if no plan is found.
    """
    tariff, steps = boundary.case.tariff, boundary.timeline.steps
    actual = dataclasses.replace(boundary.window(0, steps), requests=boundary.requests)
    netted, net_kw = tariff.charges.net_metering, (boundary.base_load_kw - _pv_kw(boundary))[:steps]
    billed_kw = float(np.mean(net_kw if netted else np.maximum(net_kw, 0)))
    forecasts = [actual]
    if (more := RunningBill(tariff, boundary.timeline).tier_surcharge(0, steps, billed_kw)).any():
        price, export_price = actual.price + more, actual.export_price + netted * more
        forecasts.append(dataclasses.replace(actual, price=price, export_price=export_price))
    return min((_planned(boundary, each) for each in forecasts), key=lambda run: run["net_cost"])


def _pv_kw(boundary: BoundaryConditions) -> Floats:
    if not (pv := boundary.case.pv):
        return np.zeros(len(boundary.price))
    return Pvusa.of(pv).available_kw(boundary.sun_w_m2, boundary.outdoor_c)


def _planned(boundary: BoundaryConditions, actual: Forecast) -> Entry:
    """Return the KPIs of the plan that is best at the prices of `actual`."""
    timeline, steps = boundary.timeline, boundary.timeline.steps
    battery = functools.partial(_ScoredBattery, worth=float(actual.price.mean()))

    def equip(branch: Branch) -> None:
        branch.add_battery_and_pv(battery)

    briefing, horizon = (
        Briefing(boundary.case, boundary.site, timeline),
        Horizon(steps, timeline.step_h),
    )
    planner = Planner(briefing, horizon, equip, solve_simplex, request_margin=0.0)
    with make_plant(boundary) as plant:
        start = Situation(plant.reset(), actual, Reference.without_zones(steps), steps)
    return _kpis(_Script(planner.plan([start]).action, boundary))


def _kpis(script: _Script) -> Entry:
    boundary, recorder = script.boundary, Recorder(script.boundary)
    run_loop(boundary, make_plant(boundary), script, make_forecaster(boundary), recorder)
    return common_kpis(recorder.dataset(), boundary)
