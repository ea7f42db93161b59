"""The controllers of a household battery (Jovanović et al. 2022)."""

import bisect
import dataclasses
import datetime as dt
import functools
from typing import ClassVar

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.schema.case import Case
from buildings.tables import Table, key
from buildings.timeline import Timeline, on_clock
from controllers.base import BaseController, Briefing
from controllers.battery.terminal_charge import Target, TargetBattery, TargetSituation
from controllers.blocks.device import Situation
from controllers.mpc.branch import Branch
from controllers.mpc.receding_horizon import RecedingHorizon, RecedingHorizonOptions
from controllers.optimization.program import Solver
from controllers.optimization.solvers import solve_simplex

#: Of the typical price, for each hour ahead. Of equal plans it picks the one that buys and sells
#: last, when more is known.
PATIENCE = 1e-4
MARGIN_HOURS = 2.0

_SPIKE_TERM = "Plan on the expected price with its spikes, and not on the base alone."
_PROGRESSIVE = (
    "End each plan at the next `quiet_hour`, with `battery.final_soc` or else `initial_soc`."
)


class SelfConsumption(BaseController):
    """Stores surplus PV and covers the load from the battery, whatever the price."""

    is_baseline = True
    suits = ("battery",)

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        return Action(grid_target_kw=0.0)


class FixedHorizonOptions(RecedingHorizonOptions):
    spike_term: bool = key(False, _SPIKE_TERM)
    progressive: bool = key(False, _PROGRESSIVE)
    quiet_hour: int = key(0, "Hour of the clock at which a progressive plan ends.", ge=0, le=23)
    charge_penalty_per_kwh: float = key(0.002, "Added in the plan to each kWh charged.", ge=0)
    load_margin: float = key(
        0.3, "Share added in the plan to an uncertain load in the two hours after this step.", ge=0
    )


class ProgressiveOptions(FixedHorizonOptions):
    spike_term: bool = key(True, _SPIKE_TERM)
    progressive: bool = key(True, _PROGRESSIVE)


def charge_targets(
    case: Case, timeline: Timeline, options: FixedHorizonOptions
) -> tuple[list[int], float]:
    """Return the steps at whose start a state of charge is due, and that state (0 to 1)."""
    if not (battery := case.battery):
        return [], 0.0
    steps = set() if battery.final_soc is None else {timeline.steps}
    if options.progressive:
        first, clock = timeline.start.date(), timeline.start.tz
        days = (first + dt.timedelta(days=n) for n in range(case.settling_days + case.days + 1))
        steps |= {timeline.index(on_clock(day, 60 * options.quiet_hour, clock)) for day in days}
    soc = battery.initial_soc if battery.final_soc is None else battery.final_soc
    return sorted(s for s in steps if s > 0), min(max(soc, battery.min_soc), battery.max_soc)


class FixedHorizonMpc(RecedingHorizon):
    """Conventional MPC: a horizon of fixed length, planned on the base price."""

    Options: ClassVar[type[Table]] = FixedHorizonOptions
    suits = ("battery",)

    def __init__(self, briefing: Briefing, options: FixedHorizonOptions | None = None) -> None:
        super().__init__(briefing, options)
        self._target_steps, self._target_soc = charge_targets(
            briefing.case, briefing.timeline, self.options
        )

    @property
    def solver(self) -> Solver:
        """The simplex method. It ends on a vertex, so it breaks ties and meets targets exactly."""
        return solve_simplex

    def equip(self, branch: Branch) -> None:
        terms = {"case": self.briefing.case, "penalty_per_kwh": self.options.charge_penalty_per_kwh}
        branch.add_battery_and_pv(functools.partial(TargetBattery, **terms))

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        """Return the one situation, with the prices and load to plan on and the next target."""
        (plain,) = super().situations(observation, forecast)
        target, lead = self._next_target(observation), np.arange(len(forecast))
        premium = 0.0 if self.options.spike_term else getattr(forecast, "spike_premium", 0.0)
        sells_at_spot = self.briefing.case.tariff.export_price == "spot"
        tilt = PATIENCE * plain.typical_price * lead * self.horizon.step_h
        planned = dataclasses.replace(
            forecast,
            price=forecast.price - premium - tilt,
            export_price=forecast.export_price - sells_at_spot * premium + tilt,
            # A load past the plan's end must not count against the grid limit or the peak.
            base_load_kw=self._load_kw(forecast) * (lead < (target.steps if target else np.inf)),
        )
        return [
            TargetSituation(**vars(dataclasses.replace(plain, forecast=planned)), target=target)
        ]

    def _load_kw(self, forecast: Forecast) -> Floats:
        """Return the load with its margin. A mean is smoother than any real day, so a plan on it
        alone keeps too little in store.
        """
        choice, load_kw = self.briefing.case.forecast, forecast.base_load_kw.copy()
        if choice.kind != "perfect" and "gains" in choice.errors:
            soon = slice(1, 1 + round(MARGIN_HOURS / self.horizon.step_h))
            load_kw[soon] += self.options.load_margin * np.maximum(load_kw[soon], 0)
        return load_kw

    def _next_target(self, observation: Observation) -> Target | None:
        """Return the next target, or None while it lies beyond the horizon."""
        now = self.briefing.timeline.index(observation.time)
        coming = self._target_steps[bisect.bisect_right(self._target_steps, now) :][:1]
        in_view = coming and coming[0] - now <= self.horizon.steps
        return Target(coming[0] - now, self._target_soc) if in_view else None


class ProgressiveMpc(FixedHorizonMpc):
    """Progressive MPC: the horizon shrinks to a quiet hour, and the price includes spikes."""

    Options = ProgressiveOptions
