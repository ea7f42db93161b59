"""Two-step economic MPC (Bianchini et al. 2019)."""

import dataclasses
import time
from typing import ClassVar

import pandas as pd

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast, Request
from buildings.schema import Table, key
from controllers.base import BaseController, Briefing
from controllers.baselines import Thermostat
from controllers.blocks.device import Horizon, Situation
from controllers.blocks.hydronic import WaterLoop
from controllers.estimator import Estimator
from controllers.grouping import choose_groups
from controllers.planner import Plan, Planner
from controllers.solvers import SolverFailure, solve_highs, solve_piqp
from models.direct import Direct
from models.reference import head_start, least_heat
from models.zones import disturbances_of

HEAD_START_HOURS = 3.0
REACH_SHARE = 0.9  # of a fan coil's capacity, so that the plan is free to run its water cooler


class PlanningOptions(Table):
    offset_hours: float = key(6.0, "Time over which a steady prediction error is learnt.", gt=0)
    request_margin: float = key(0.05, "Share of a request's cap kept for model error.", ge=0, lt=1)
    time_limit_s: float = key(600.0, "After this, the last plan or the thermostat acts.", gt=0)


class MpcOptions(PlanningOptions):
    groups: int = key(6, "Groups of zones in a plan. At least one for each use.", ge=1)


class Mpc(BaseController):
    """Least comfort violation, then least cost, planned on groups of zones."""

    Options: ClassVar[type[Table]] = MpcOptions
    needs_model = True

    def __init__(self, briefing: Briefing, options: PlanningOptions | None = None) -> None:
        super().__init__(briefing, options)
        self.horizon = Horizon(briefing.case.horizon_steps, briefing.timeline.step_h)
        self.estimator = Estimator(
            self.model.zones, self.options.offset_hours / self.horizon.step_h
        )
        self.planner = self.make_planner()
        self.plan: Plan | None = None  #: the last that succeeded
        self._thermostat = Thermostat(briefing)
        self._drawn_kwh: dict[Request, float] = {}
        self._peak_kw = 0.0

    def make_planner(self, scenarios: int = 1) -> Planner:
        uses = [zone.use for zone in self.briefing.site.zones]
        groups = choose_groups(self.model.zones, uses, self.options.groups, self.horizon.step_h)
        margin = self.options.request_margin
        return Planner(self.briefing, self.horizon, groups, solve_piqp, scenarios, margin)

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        deadline = time.perf_counter() + self.options.time_limit_s
        self.observe(observation, forecast)
        try:
            self.plan = self.planner.plan(self.situations(observation, forecast), deadline)
        except SolverFailure:
            return dataclasses.replace(self._fall_back(observation, forecast), fallback=True)
        return self.plan.action(0, observation)

    def observe(self, observation: Observation, forecast: Forecast) -> None:
        """Take in the step just ended."""
        self.estimator.update(observation, forecast)
        import_kw, now = max(observation.grid_kw, 0.0), observation.time
        self._drawn_kwh = {
            request: self._drawn_kwh.get(request, 0.0) + import_kw * self.horizon.step_h
            for request in forecast.requests
            if request.start < now
        }
        new_bill = now == self.briefing.timeline.scored_start
        self._peak_kw = 0.0 if new_bill else max(self._peak_kw, import_kw)

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        """What to plan for: here the forecast alone, within `bounds`."""
        return [self.situation(observation, forecast, self.bounds(forecast))]

    def bounds(self, forecast: Forecast) -> tuple[Floats, Floats]:
        return forecast.bounds_at_step_ends()

    def situation(
        self, observation: Observation, forecast: Forecast, bounds_c: tuple[Floats, Floats]
    ) -> Situation:
        timeline = self.briefing.timeline
        zones, sign, branch = self.model.zones, self.briefing.site.sign, self.planner.branches[0]
        given = zones, self.estimator.state, self.estimator.offset_k, disturbances_of(forecast)
        reference = least_heat(*given, bounds_c, sign)
        grouped = branch.zones.groups.count < zones.zones
        if grouped and self.briefing.case.tank and isinstance(branch.hvac, WaterLoop):
            # A plan can only preheat whole groups, or keep the tank hot for their neediest zones.
            # This starts those zones early by themselves.
            most_kw = REACH_SHARE * branch.hvac.expected_reach_kw(reference.temp_c)
            steps = round(HEAD_START_HOURS / self.horizon.step_h)
            if aims_c := head_start(zones, reference, most_kw, sign, steps):
                reference = least_heat(*given, bounds_c, sign, aims_c)
        if isinstance(hvac := self.model.hvac, Direct) and hvac.thermostats:
            reference = hvac.thermostats.reference(
                self.model.zones, reference, forecast, self.briefing.site.keeps_own_comfort
            )
        steps_left = timeline.steps - timeline.index(observation.time)
        return Situation(
            observation, forecast, reference, steps_left, self._drawn_kwh, self._peak_kw
        )

    def _fall_back(self, observation: Observation, forecast: Forecast) -> Action:
        if self.plan:
            age = observation.time - self.plan.situation.observation.time
            step = round(age / pd.Timedelta(hours=self.horizon.step_h))
            if step < self.horizon.steps:
                return self.plan.action(step, observation)
        return self._thermostat.act(observation, forecast)


class FullMpc(Mpc):
    """The paper's full problem, every zone at every step, on HiGHS: the reference for `mpc`."""

    Options = PlanningOptions

    def make_planner(self, scenarios: int = 1) -> Planner:
        zones = self.model.zones
        groups = choose_groups(zones, [], zones.zones, self.horizon.step_h)
        margin = self.options.request_margin
        return Planner(self.briefing, self.horizon, groups, solve_highs, scenarios, margin)
