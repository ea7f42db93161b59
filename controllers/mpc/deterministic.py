"""Two-step economic MPC (Bianchini et al. 2019)."""

import dataclasses
import functools
from typing import ClassVar

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.tables import Table, key
from controllers.base import Briefing
from controllers.baselines import Baseline, Pi, Thermostat
from controllers.blocks.device import Situation
from controllers.blocks.hvac.grouping import Groups, choose_groups
from controllers.blocks.hvac.hydronic import WaterLoop
from controllers.blocks.hvac.setpoints import SetpointHvac
from controllers.mpc.branch import Branch
from controllers.mpc.error_spread import tightened
from controllers.mpc.estimator import Estimator
from controllers.mpc.margin import Margin
from controllers.mpc.receding_horizon import RecedingHorizon, RecedingHorizonOptions
from controllers.optimization.program import Solver
from controllers.optimization.solvers import solve_highs
from models.equipment.black_box import BlackBoxHvac
from models.thermal.reference import head_start, min_heat
from models.zone_model import disturbances_of

ZONE_COMMANDS = ("zone_output", "heating_setpoint_c", "cooling_setpoint_c")
HEAD_START_HOURS = 3.0
DETAIL_HOURS = 0.5
REACH_SHARE = 0.9  # of a fan coil's capacity, so that the plan is free to run its water cooler


class FullOptions(RecedingHorizonOptions):
    offset_hours: float = key(6.0, "Time over which a steady prediction error is learnt.", gt=0)
    margin_sigmas: float = key(
        0.5,
        "On your own building, the distance kept from each comfort bound, in multiples of the"
        " model's validated error. It grows while a bound is broken; 0 keeps none.",
        ge=0,
    )
    min_fit_percent: float = key(
        50.0,
        "On your own building, a model with a lower FIT is not trusted, and the zones are left to"
        " their thermostats, the built-in control or PI loops.",
        le=100,
    )


class MpcOptions(FullOptions):
    groups: int = key(6, "Groups of zones in a plan. At least one for each use.", ge=1)
    detail_hours: float | None = key(
        None,
        "After this lead, a large plan of several zones takes longer steps, of up to three hours."
        " Default: 0.5; never with your own `equip`, or for an uncertain MPC with a group a zone.",
        gt=0,
    )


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
        #: What the results should say of how it acted, as sentences that follow its name.
        self.conclusions: list[str] = []
        self._stand_in: Baseline | None = None
        poor = self.model.validation.poor_fits(self.options.min_fit_percent)
        if poor and self._allows_for_error:
            parts = " and of ".join(f"{part} (FIT {fit:.0f} %)" for part, fit in poor.items())
            self.conclusions.append(
                f"{self._distrust()}, as the model of {parts} is too poor to plan on. Lower its"
                " min_fit_percent to plan all the same."
            )

    def _distrust(self) -> str:
        """Keep the zones near the control that needs no model, and return how, in words."""
        held = [b.hvac for b in self.planner.branches if isinstance(b.hvac, SetpointHvac)]
        if held and self.model.zones.reaction[0].min() == 1:
            for hvac in held:
                hvac.distrust()
            return "left the zones to their own thermostats and stored no heat or cold"
        self._stand_in, who = stand_in(self.briefing)
        return f"left the zones to {who}"

    @property
    def detail_hours(self) -> float | None:
        if not isinstance(self.options, MpcOptions) or self.groups.count == 1:
            return None
        return self.options.detail_hours or (None if self._plans_each_step else DETAIL_HOURS)

    @property
    def _plans_each_step(self) -> bool:
        """A user's own constraints must hold in each step, unless the options say otherwise."""
        return type(self).equip is not Mpc.equip

    @property
    def _allows_for_error(self) -> bool:
        """The papers' buildings keep the papers' MPC, and a model makes no error on itself."""
        is_users = isinstance(self.model.hvac, BlackBoxHvac)
        return is_users and not self.briefing.case.runs_on_identified_model

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        if self.model.daily_gains is not None:
            gains_kw = self.model.gains_at(forecast.time, forecast.gains_kw)
            forecast = dataclasses.replace(forecast, gains_kw=gains_kw)
        action = super().act(observation, forecast)
        if self._stand_in is None:
            return action
        safe = self._stand_in.act(observation, forecast)
        return dataclasses.replace(action, **{name: getattr(safe, name) for name in ZONE_COMMANDS})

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
        self.margin.observe(observation.zone_temp_c, forecast)
        super().observe(observation, forecast)

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        """Return one situation: the forecast itself, within `bounds`."""
        return [self.situation(observation, forecast, self.bounds(forecast))]

    def bounds(self, forecast: Forecast) -> tuple[Floats, Floats]:
        """Return the lower and upper temperature to plan within, in °C, as (steps, zones)."""
        bounds_c = forecast.bounds_at_step_ends()
        return (
            tightened(bounds_c, self.margin.distances_k(forecast))
            if self._allows_for_error
            else bounds_c
        )

    @functools.cached_property
    def validated_error_k(self) -> Floats:
        """The model's RMS error on the validation days, as (steps, zones)."""
        rmse_k = self.model.validation.rmse_k
        return rmse_k[np.minimum(np.arange(self.horizon.steps), len(rmse_k) - 1)]

    @functools.cached_property
    def margin(self) -> Margin:
        """The distance kept from the bounds. Bounds that are built-in set-points need none."""
        hvac, site = self.model.hvac, self.briefing.site
        kept = self._allows_for_error and not site.keeps_own_comfort
        held = isinstance(hvac, BlackBoxHvac) and hvac.thermostats is not None
        sigmas, fast = self.options.margin_sigmas * kept, self.model.zones.reaction[0] == 1
        return Margin(self.validated_error_k, sigmas, self.horizon.step_h, held & fast)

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


def stand_in(briefing: Briefing) -> tuple[Baseline, str]:
    """Return the control that holds the zones without a plan, and what to call it."""
    if briefing.site.has_own_control:
        return Thermostat(briefing), "the built-in control"
    # It acts only at control steps, so it is tuned for them.
    case = briefing.case
    plant = case.plant.model_copy(update={"steps_per_hour": 3600 // case.step_s})
    slower = dataclasses.replace(briefing, case=case.model_copy(update={"plant": plant}))
    return Pi(slower), "PI loops"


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
