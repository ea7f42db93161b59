"""The three ways in which a group of homes can be run."""

import dataclasses
import time
from typing import ClassVar, Literal

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.markets.outlook import Outlook, Periods, unadvised_charge_kwh
from buildings.markets.peers import (
    CommunityAction,
    CommunityForecast,
    CommunityObservation,
    Scenarios,
)
from buildings.schema.case import Kind
from buildings.tables import Range, Table, key
from controllers.base import BaseController, Briefing
from controllers.blocks.device import IDLE_KW, Horizon, Situation
from controllers.community.home_program import HomePlanner, Prices
from controllers.optimization.solver_log import SolverLog
from controllers.optimization.solvers import SolverFailure
from models.thermal.reference import Reference


class _OfGroup(BaseController):
    suits: ClassVar[tuple[Kind, ...]] = ("community",)
    every_plant_step = True

    def __init__(self, briefing: Briefing, options: Table | None = None) -> None:
        super().__init__(briefing, options)
        assert briefing.case.community
        self.community, self.battery = briefing.case.community, briefing.case.battery
        self.periods = Periods.of(briefing.case)

    def outlook(self, forecast: Forecast) -> Outlook:
        """Return the homes' forecast, by market period."""
        assert isinstance(forecast, CommunityForecast)
        return self.periods.outlook(forecast.home_load_kw, forecast.home_pv_kw, forecast.price)


class NoAdvisor(_OfGroup):
    """Homes offer their predicted deficit or surplus at once, and try the quota market first."""

    is_baseline = True

    class Options(Table):
        market_soc: float | None = key(
            None, "In place of `community.market_soc`, for this group alone.", ge=0, le=1
        )

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        assert isinstance(observation, CommunityObservation)
        soc, offer_kwh = np.nan_to_num(observation.home_soc), np.zeros(1)
        if self.battery and not observation.minutes_since_auction:
            stock_kwh = np.maximum(soc - self.battery.min_soc, 0) * observation.capacity_kwh
            offer_kwh = self.outlook(forecast).offer_kwh(stock_kwh)
        market_soc = self.options.market_soc
        market_soc = self.community.market_soc if market_soc is None else market_soc
        charge_kwh = unadvised_charge_kwh(soc, market_soc)
        return CommunityAction(offer_kwh=offer_kwh, charge_kwh=charge_kwh, discharge_kwh=0.0)


class MpcAdvisor(_OfGroup):
    """Each home plans its offers and its battery on the mean of the earlier days' markets."""

    class Options(Table):
        liquidity: Literal["utility", "printed"] = key(
            "utility",
            "With `utility`, a bid's unmatched share costs the utility's price, and an offer in the"
            " present auction loses nothing by going unmatched. Or eq. 8 as `printed`.",
        )
        end_soc: Range = key((0.4, 0.6), "State of charge to plan for at the horizon's end.")
        battery_backs_up: bool = key(
            False, "Discharge beyond the plan before buying from the utility."
        )
        time_limit_s: float = key(
            600.0, "For the group's plans. A home without one then uses its own PV.", gt=0
        )

    def __init__(self, briefing: Briefing, options: Table | None = None) -> None:
        super().__init__(briefing, options)
        self.solver_log = SolverLog()
        self._planners: dict[float, HomePlanner] = {}
        self._action = CommunityAction()
        #: What the plans started from, until their offers' fate is known.
        self._pending: tuple[CommunityObservation, CommunityForecast] | None = None

    def scenarios(self, earlier: Scenarios) -> Scenarios:
        """Return the scenarios to plan for: here one, the mean of the `earlier` days (eq. 9)."""
        return Scenarios(*(each.mean(axis=0, keepdims=True) for each in vars(earlier).values()))

    def prices(self, earlier: Scenarios, utility: Floats) -> Prices:
        """Return the plan's prices per kWh, from the `earlier` days and the `utility`'s price.

        One plan serves all scenarios and its cost is linear, so their prices can be averaged.
        """
        days = self.scenarios(earlier)
        price, matched = days.package_price, days.buy_liquidity
        buying, selling = (1 - matched) * price, price * days.sell_liquidity
        if self.options.liquidity == "utility":
            # Cheaper energy from the utility cannot be stored (A.4), so it replaces no package.
            buying = matched * price + (1 - matched) * np.maximum(utility, price)
            # What the present auction does not take stays in the battery, and is planned again.
            selling[:, 0] = price[:, 0]
        by_day = buying, selling, days.quota_price
        return Prices(utility, *(each.mean(axis=0) for each in by_day))

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        assert isinstance(observation, CommunityObservation)
        assert isinstance(forecast, CommunityForecast)
        if not observation.minutes_since_auction:
            self._pending, homes = (observation, forecast), len(observation.home_soc)
            self._moves = np.zeros((3, homes))
            self._failed = np.zeros(homes, dtype=bool)
            self._plan(observation, forecast, dict.fromkeys(range(homes)))
        elif self._pending:
            matched_kwh = observation.matched_kwh
            unmatched = np.flatnonzero(abs(matched_kwh - self._moves[0]) > IDLE_KW).tolist()
            self._plan(*self._pending, {home: matched_kwh[home] for home in unmatched})
            self._pending = None
        if self.battery and self.battery.final_soc is not None:
            return dataclasses.replace(self._action, home_battery_kw=self._top_up_kw(observation))
        return self._action

    def _top_up_kw(self, observation: CommunityObservation) -> Floats:
        """A bid may go unmatched, so at the last moment the utility makes up `final_soc`."""
        spec, step_h = self.battery, self.briefing.case.plant.step_s / 3600
        assert spec and spec.final_soc is not None
        hours = (self.briefing.timeline.end - observation.time).total_seconds() / 3600
        short_kwh = (spec.final_soc - observation.home_soc) * observation.capacity_kwh
        short_kwh /= spec.efficiency
        # One more step of discharge, and one with a sale not yet known, must still leave time.
        spare_h = (1 + 2 / spec.efficiency**2) * step_h
        due_kwh = observation.buy_commitment_kwh - observation.sell_commitment_kwh
        package_kw = due_kwh / (self.periods.hours - observation.minutes_since_auction / 60)
        urgent = short_kwh > spec.power_kw * (hours - spare_h)
        return np.where(urgent, np.maximum(short_kwh, 0) / hours - package_kw, np.nan)

    def _plan(
        self,
        observation: CommunityObservation,
        forecast: CommunityForecast,
        matched_kwh: dict[int, float | None],
    ) -> None:
        """Plan for the homes in `matched_kwh`, where None means that the auction is to come."""
        deadline, timeline = time.perf_counter() + self.options.time_limit_s, self.briefing.timeline
        outlook = self.outlook(forecast)
        prices = self.prices(forecast.scenarios, outlook.price)
        periods_left = (timeline.steps - timeline.index(observation.time)) // self.periods.steps
        for home, matched in matched_kwh.items():
            if not (capacity_kwh := observation.capacity_kwh[home]):
                continue
            own = Observation(observation.time, np.zeros(0), battery_soc=observation.home_soc[home])
            situation = Situation(own, forecast, Reference.without_zones(0), periods_left)
            try:
                move = self._planner(capacity_kwh).plan(
                    situation, outlook.balance_kwh[:, home], prices, deadline, matched
                )
            except SolverFailure as failure:
                self.solver_log.failed(observation.time, failure)
                self._failed[home], self._moves[:, home] = True, (0, np.inf, np.inf)
            else:
                self._moves[:, home] = move.offer_kwh, move.charge_kwh, move.discharge_kwh
                if move.cut_short:
                    self.solver_log.cut_short_at.add(observation.time)
        offer_kwh, charge_kwh, discharge_kwh = self._moves.copy()
        self._action = CommunityAction(
            offer_kwh=offer_kwh,
            charge_kwh=charge_kwh,
            discharge_kwh=discharge_kwh,
            battery_backs_up=self.options.battery_backs_up,
            fallback=bool(self._failed.any()),
        )

    def _planner(self, capacity_kwh: float) -> HomePlanner:
        if capacity_kwh not in self._planners:
            assert self.battery
            self._planners[capacity_kwh] = HomePlanner(
                Horizon(self.periods.ahead, self.periods.hours),
                self.battery.model_copy(update={"capacity_kwh": float(capacity_kwh)}),
                self.community.packages.max_kwh,
                self.options.end_soc,
            )
        return self._planners[capacity_kwh]


class ScenarioAdvisor(MpcAdvisor):
    """Each home plans for the least mean cost over the markets of all the earlier days."""

    def scenarios(self, earlier: Scenarios) -> Scenarios:
        """Return each of the `earlier` days as a scenario (eq. 25)."""
        return earlier
