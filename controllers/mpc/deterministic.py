"""Two-step economic MPC (Bianchini et al. 2019)."""

import functools
from typing import ClassVar

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.tables import Table, key
from controllers.base import Briefing
from controllers.baselines import Thermostat
from controllers.blocks.device import Situation
from controllers.blocks.hvac.grouping import Groups, choose_groups
from controllers.blocks.hvac.hydronic import WaterLoop
from controllers.mpc.branch import Branch
from controllers.mpc.estimator import Estimator
from controllers.mpc.receding_horizon import RecedingHorizon, RecedingHorizonOptions
from controllers.optimization.program import Solver
from controllers.optimization.solvers import solve_highs
from models.equipment.black_box import BlackBoxHvac
from models.thermal.reference import head_start, min_heat
from models.zone_model import disturbances_of

HEAD_START_HOURS = 3.0
REACH_SHARE = 0.9  # of a fan coil's capacity, so that the plan is free to run its water cooler


class FullOptions(RecedingHorizonOptions):
    offset_hours: float = key(6.0, "Time over which a steady prediction error is learnt.", gt=0)


class MpcOptions(FullOptions):
    groups: int = key(6, "Groups of zones in a plan. At least one for each use.", ge=1)


class Mpc(RecedingHorizon):
    """Least comfort violation, then least cost, planned on groups of zones.

    At each control step, `act` updates the state estimate, plans over the horizon and returns the
    first step's commands. Override `equip` to add devices or constraints.

    Args:
        briefing: What is known before the run. It must hold the identified model.
        options: An instance of `Options`, the keys of `[controllers.mpc]`. None takes the defaults.
    """

    Options: ClassVar[type[Table]] = MpcOptions
    needs_model = True
    suits = ("building",)

    def __init__(self, briefing: Briefing, options: FullOptions | None = None) -> None:
        super().__init__(briefing, options)
        self.estimator = Estimator(
            self.model.zones, self.options.offset_hours / self.horizon.step_h
        )
        self._thermostat = Thermostat(briefing)

    @functools.cached_property
    def groups(self) -> Groups:
        """The groups of zones that a plan moves together."""
        uses = [zone.use for zone in self.briefing.site.zones]
        return choose_groups(self.model.zones, uses, self.options.groups, self.horizon.step_h)

    def equip(self, branch: Branch) -> None:
        """Add the zones, their HVAC and the case's other devices to one scenario's `branch`.

        It is called once for each scenario, during `__init__`. An override calls
        `super().equip(branch)`, and then `branch.add` for each device of its own.
        """
        branch.add_zones(self.groups)
        super().equip(branch)

    def observe(self, observation: Observation, forecast: Forecast) -> None:
        self.estimator.update(observation, forecast)
        super().observe(observation, forecast)

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        """Return one situation: the forecast itself, within `bounds`."""
        return [self.situation(observation, forecast, self.bounds(forecast))]

    def bounds(self, forecast: Forecast) -> tuple[Floats, Floats]:
        """Return the lower and upper temperature to plan within, in °C, as (steps, zones)."""
        return forecast.bounds_at_step_ends()

    def situation(
        self, observation: Observation, forecast: Forecast, bounds_c: tuple[Floats, Floats]
    ) -> Situation:
        """Return a scenario's situation, with a reference trajectory within `bounds_c`."""
        zones, sign, branch = self.model.zones, self.briefing.site.sign, self.planner.branches[0]
        given = zones, self.estimator.state, self.estimator.offset_k, disturbances_of(forecast)
        reference = min_heat(*given, bounds_c, sign)
        grouped = self.groups.count < zones.zones
        if grouped and self.briefing.case.tank and isinstance(branch.hvac, WaterLoop):
            # A plan can only preheat whole groups, or keep the tank hot for their neediest zones.
            # This starts those zones early by themselves.
            max_kw = REACH_SHARE * branch.hvac.expected_reach_kw(reference.temp_c)
            steps = round(HEAD_START_HOURS / self.horizon.step_h)
            if aims_c := head_start(zones, reference, max_kw, sign, steps):
                reference = min_heat(*given, bounds_c, sign, aims_c)
        if isinstance(hvac := self.model.hvac, BlackBoxHvac) and hvac.thermostats:
            reference = hvac.thermostats.reference(
                self.model.zones, reference, forecast, self.briefing.site.keeps_own_comfort
            )
        return self.starting_from(observation, forecast, reference)

    def without_plan(self, observation: Observation, forecast: Forecast) -> Action:
        return self._thermostat.act(observation, forecast)


class FullMpc(Mpc):
    """The paper's full problem, every zone at every step, on HiGHS: the reference for `mpc`."""

    Options = FullOptions

    @property
    def solver(self) -> Solver:
        return solve_highs

    @functools.cached_property
    def groups(self) -> Groups:
        zones = self.model.zones
        return choose_groups(zones, [], zones.zones, self.horizon.step_h)
