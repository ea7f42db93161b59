"""The receding horizon that every MPC runs."""

import dataclasses
import time
from typing import ClassVar

import pandas as pd

from buildings.contracts import Action, Observation
from buildings.forecast import Forecast, Request
from buildings.tables import Table, key
from controllers.base import BaseController, Briefing
from controllers.blocks.device import Horizon, Plan, Situation
from controllers.mpc.bill_outlook import BillOutlook
from controllers.mpc.branch import Branch
from controllers.mpc.planner import Planner
from controllers.optimization.program import Solver
from controllers.optimization.solver_log import SolverLog
from controllers.optimization.solvers import SolverFailure, solve_piqp
from models.thermal.reference import Reference


class RecedingHorizonOptions(Table):
    request_margin: float = key(0.05, "Share of a request's cap kept for model error.", ge=0, lt=1)
    time_limit_s: float = key(600.0, "After this, the last plan or the baseline acts.", gt=0)


class RecedingHorizon(BaseController):
    """What all MPCs share: least violation, then least cost, for the devices that `equip` adds."""

    Options: ClassVar[type[Table]] = RecedingHorizonOptions

    def __init__(self, briefing: Briefing, options: RecedingHorizonOptions | None = None) -> None:
        super().__init__(briefing, options)
        self.horizon = Horizon(briefing.case.horizon_steps, briefing.timeline.step_h)
        self.planner = Planner(
            briefing,
            self.horizon,
            self.equip,
            self.solver,
            self.scenarios,
            self.options.request_margin,
            self.detail_hours,
        )
        self.plan: Plan | None = None  #: the last that succeeded
        self._drawn_kwh: dict[Request, float] = {}
        self._peak_kw = 0.0
        self._outlook = BillOutlook(briefing) if briefing.case.tariff.is_monthly else None
        self.solver_log = SolverLog()

    @property
    def scenarios(self) -> int:
        """The number of scenarios in a plan."""
        return 1

    @property
    def detail_hours(self) -> float | None:
        """The lead after which a large plan merges its steps, or None if it never does."""
        return None

    @property
    def solver(self) -> Solver:
        """The solver for the problems that have no integer variables."""
        return solve_piqp

    def equip(self, branch: Branch) -> None:
        """Add the devices and constraints of one scenario."""
        branch.add_battery_and_pv()
        branch.add_flexible_loads()

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        """Plan from `observation` over `forecast`, and return the first step's action.

        If the solver fails, or has no feasible plan by `time_limit_s`, the action comes from the
        last plan, or else from `without_plan`, and has `fallback` set.
        """
        deadline = time.perf_counter() + self.options.time_limit_s
        self.observe(observation, forecast)
        try:
            situations = self.situations(observation, forecast)
            if self._outlook:
                situations = [self._outlook.priced(situation) for situation in situations]
            self.plan = self.planner.plan(situations, deadline)
        except SolverFailure as failure:
            self.solver_log.failed(observation.time, failure)
            return dataclasses.replace(self._fall_back(observation, forecast), fallback=True)
        if self.planner.program.cut_short:
            self.solver_log.cut_short_at.add(observation.time)
        return self.plan.action(0, observation)

    def observe(self, observation: Observation, forecast: Forecast) -> None:
        """Take in the step just ended: its energy in any request's window, and its peak."""
        import_kw, now = max(observation.grid_kw, 0.0), observation.time
        self._drawn_kwh = {
            request: self._drawn_kwh.get(request, 0.0) + import_kw * self.horizon.step_h
            for request in forecast.requests
            if request.start < now
        }
        if self._outlook:
            self._outlook.observe(observation, self.plan)
        new_bill = now == self.briefing.timeline.scored_start
        self._peak_kw = 0.0 if new_bill else max(self._peak_kw, import_kw)

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        """Return what to plan for, as one situation for each scenario."""
        return [self.starting_from(observation, forecast, Reference.without_zones(len(forecast)))]

    def starting_from(
        self, observation: Observation, forecast: Forecast, reference: Reference
    ) -> Situation:
        """Return a situation with these parts, and the bill's and requests' running totals."""
        timeline = self.briefing.timeline
        steps_left = timeline.steps - timeline.index(observation.time)
        return Situation(
            observation, forecast, reference, steps_left, self._drawn_kwh, self._peak_kw
        )

    def without_plan(self, observation: Observation, forecast: Forecast) -> Action:
        """What to do if the solver fails and no earlier plan reaches this far."""
        return Action(grid_target_kw=0.0)

    def _fall_back(self, observation: Observation, forecast: Forecast) -> Action:
        if self.plan:
            age = observation.time - self.plan.situation.observation.time
            step = round(age / pd.Timedelta(hours=self.horizon.step_h))
            if step < self.horizon.steps:
                return self.plan.action(step, observation)
        return self.without_plan(observation, forecast)
