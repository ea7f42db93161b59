"""An MPC that learns when spikes come, and plans on the spread of prices, load and PV."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.devices.battery import Battery
from buildings.forecast import Forecast
from buildings.schema.case import Case
from buildings.tables import key
from controllers.base import Briefing
from controllers.battery.charge_value import CELLS, Prospects, marginal_values
from controllers.battery.dispatchers import PATIENCE
from controllers.battery.terminal_charge import Target, TargetBattery, TargetSituation
from controllers.blocks.battery import TIE_BREAK
from controllers.blocks.device import Horizon, Plan, Situation
from controllers.mpc.branch import Branch
from controllers.mpc.receding_horizon import RecedingHorizon, RecedingHorizonOptions
from controllers.optimization.program import Program, Solver
from controllers.optimization.solvers import solve_simplex
from models.forecasting.household import SHOWN_DAYS, HouseholdForecast
from models.forecasting.net_load import net_load_scenarios
from models.forecasting.price_chain import PriceChain, PriceLearner

PEAK_HOURS = 2.0  # that a new peak is taken to last, over which its demand charge is spread
AT_RISK_KW = 1.0  # for one step: the least excess over which a request's reward is spread
DAYLIGHT_SHARE = 0.02  # of the PV's peak power, above which the day's weather has shown itself
SHORTFALL_PRICE = 100.0  # in typical prices, of a kWh that is missing from `final_soc`


class AdaptiveOptions(RecedingHorizonOptions):
    charge_penalty_per_kwh: float = key(0.002, "Added in the plan to each kWh charged.", ge=0)
    scenario_days: int = key(
        14, "Earlier days that serve as scenarios of the load and PV.", ge=1, le=SHOWN_DAYS
    )


class ValuedBattery(TargetBattery):
    """The battery, with a worth for the energy that it holds after the first step.

    To the equations of `TargetBattery` it adds, for equal cells j of the usable energy:

        stored_kwh(0) = min_soc·capacity_kwh + Σ cell_kwh(j),    0 ≤ cell_kwh(j) ≤ a cell's size
        cost -= Σ worth(j)·cell_kwh(j)

    `worth` gives those values for a situation. They fall with j, so the cells fill in order, and
    they take the place of the value at the horizon's end.
    """

    def __init__(
        self,
        block: pyo.Block,
        horizon: Horizon,
        spec: Battery,
        case: Case,
        penalty_per_kwh: float,
        worth: Callable[[Situation], Floats],
    ) -> None:
        super().__init__(block, horizon, spec, case, penalty_per_kwh)
        self._worth, self._values = worth, np.zeros(CELLS)
        self._cell_kwh = (spec.max_soc - spec.min_soc) * spec.capacity_kwh / CELLS
        block.cell_kwh = pyo.Var(range(CELLS))
        reserve_kwh = spec.min_soc * spec.capacity_kwh
        block.in_cells = pyo.Constraint(
            expr=block.stored_kwh[0] == reserve_kwh + sum(block.cell_kwh.values())
        )

    def update(self, program: Program, situation: Situation) -> None:
        super().update(program, situation)
        lower_kwh, upper_kwh = np.zeros(CELLS), np.full(CELLS, self._cell_kwh)
        # The outer cells also take a charge that is outside the limits.
        spec, soc = self._spec, self.start_soc(situation)
        lower_kwh[0] -= max(spec.min_soc - soc, 0) * spec.capacity_kwh
        upper_kwh[-1] += max(soc - spec.max_soc, 0) * spec.capacity_kwh
        program.bound(self.block.cell_kwh, lower_kwh, upper_kwh)
        program.unprice(self.block.stored_kwh)
        self._values = self._worth(situation)
        program.price(self.block.cell_kwh, -self._values)

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """Where the plan sells, a cloud must not make it buy for more than the charge is worth."""
        commands, spec = super().commands(plan, step, now), self._spec
        forecast, filled_kwh = plan.situation.forecast, plan.solution[self.block.cell_kwh].sum()
        worth = self._values[np.clip(int(filled_kwh / self._cell_kwh) - 1, 0, CELLS - 1)]
        dear = forecast.price[step] > max(forecast.export_price[step], worth / spec.efficiency)
        if dear and plan.grid_kw[step] < 0 and self.min_soc(plan.situation)[step] <= spec.min_soc:
            commands["grid_cap_kw"] = 0.0
        return commands


class AdaptiveMpc(RecedingHorizon):
    """Adaptive MPC: it learns the price's spikes as they come, and values charge against them.

    The plan pays for the present step's energy. Dynamic programming over the price's states and the
    scenarios of load and PV gives the worth of the charge that it leaves. The plan's later steps
    only keep the grid limit, the peak, any requests and the terminal charge in view.
    """

    Options = AdaptiveOptions
    suits = ("battery",)

    def __init__(self, briefing: Briefing, options: AdaptiveOptions | None = None) -> None:
        super().__init__(briefing, options)
        self._learner = PriceLearner(self.horizon.step_h)
        #: The prices that the last plan expected. It is None while they are taken as certain.
        self.chain: PriceChain | None = None

    @property
    def solver(self) -> Solver:
        """The simplex method. It ends on a vertex, so it breaks ties and meets targets exactly."""
        return solve_simplex

    def equip(self, branch: Branch) -> None:
        case = self.briefing.case
        terms: dict[str, Any] = {
            "case": case,
            "penalty_per_kwh": self.options.charge_penalty_per_kwh,
        }
        if case.forecast.kind == "perfect":  # nothing is uncertain, so the plan itself is exact
            branch.add_battery_and_pv(functools.partial(TargetBattery, **terms))
        else:
            branch.add_battery_and_pv(functools.partial(ValuedBattery, **terms, worth=self._worth))
            branch.meter.priced_steps = 1

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        """Learn from the present price, and return the one situation, on the base price."""
        (plain,) = super().situations(observation, forecast)
        case, lead = self.briefing.case, np.arange(len(forecast))
        history, self.chain = getattr(forecast, "history", None), None
        if history and history.spot_price is not None and len(forecast) > 1:
            self.chain = self._learner.ahead(
                history.spot_price, forecast.time[1:], history.base_price_ahead
            )
        target, battery = None, case.battery
        if battery and battery.final_soc is not None and plain.steps_left <= len(forecast):
            target = Target(plain.steps_left, max(battery.final_soc, battery.min_soc))
        premium = getattr(forecast, "spike_premium", 0.0)
        planned = dataclasses.replace(
            forecast,
            price=forecast.price - premium,
            export_price=forecast.export_price - self._sells_at_spot * premium,
            # A load past the plan's end must not count against the grid limit or the peak.
            base_load_kw=forecast.base_load_kw * (lead < (target.steps if target else np.inf)),
        )
        return [
            TargetSituation(**vars(dataclasses.replace(plain, forecast=planned)), target=target)
        ]

    @property
    def _sells_at_spot(self) -> bool:
        tariff = self.briefing.case.tariff
        return tariff.export_price == "spot" or tariff.charges.net_metering

    def _worth(self, situation: Situation) -> Floats:
        """Return the worth of a kWh in each cell of the battery at the end of the present step."""
        battery, typical = self.briefing.case.battery, situation.typical_price
        assert battery and isinstance(situation, TargetSituation)
        left = battery.efficiency * max(situation.stored_value - battery.wear_cost_per_kwh, 0)
        final, steps = np.full(CELLS, left), self.horizon.steps
        if target := situation.target:
            # The plan's own ramp sees to the part of a cell that is rounded away.
            share = (target.soc - battery.min_soc) / (battery.max_soc - battery.min_soc)
            final = SHORTFALL_PRICE * typical * (np.arange(CELLS) < int(share * CELLS + 1e-9))
            steps = target.steps
        tie_break = TIE_BREAK * typical  # as the block has it, or the present would look dearer
        return marginal_values(
            battery,
            self._prospects(situation, slice(1, steps)),
            self.horizon.step_h,
            final,
            charge_cost=self.options.charge_penalty_per_kwh + tie_break,
            discharge_cost=battery.wear_cost_per_kwh + tie_break,
        )

    def _prospects(self, situation: Situation, later: slice) -> Prospects:
        case, forecast = self.briefing.case, situation.forecast
        assert isinstance(forecast, HouseholdForecast)
        tariff, steps = case.tariff, later.stop - 1
        departure, transitions = np.zeros((steps, 1)), np.ones((steps, 1, 1))
        if self.chain:
            departure, transitions = self.chain.departure[:steps], self.chain.transitions[:steps]
        price = forecast.price[later, None] + departure
        export_price = forecast.export_price[later, None] + self._sells_at_spot * departure
        max_import_kw, excess_price = (each[later] for each in self._import_limits(situation))
        max_export_kw = (tariff.grid_limit_kw or np.inf) if tariff.exports else 0.0
        limited = np.isfinite(max_import_kw).any() or np.isfinite(max_export_kw)
        if limited or not np.allclose(price, export_price):
            net_load_kw = net_load_scenarios(
                forecast,
                86400 // case.step_s,
                self.options.scenario_days,
                tuple(case.forecast.errors),
                learned=case.forecast.kind != "noisy",
            )[later]
        else:  # at one price both ways, the load has no bearing on the battery
            net_load_kw = np.zeros((steps, 1))
        # Of equal plans, this picks the one that buys last and uses what it has first.
        tilt = PATIENCE * situation.typical_price * self.horizon.step_h * np.arange(1, later.stop)
        daylight = forecast.pv_available_kw > DAYLIGHT_SHARE * (case.pv.peak_kw if case.pv else 1)
        return Prospects(
            price=price - tilt[:, None],
            export_price=export_price - tilt[:, None],
            transitions=transitions,
            net_load_kw=net_load_kw,
            lasts=daylight[later],
            max_import_kw=max_import_kw,
            excess_price=excess_price,
            max_export_kw=max_export_kw,
        )

    def _import_limits(self, situation: Situation) -> tuple[Floats, Floats]:
        """Return the import in kW above which a kWh costs more in each step, and how much more.

        A kWh above the grid limit counts twice. One above the peak so far bears its demand charge,
        and one above a request's cap its share of the reward.
        """
        tariff, steps = self.briefing.case.tariff, self.horizon.steps
        max_kw = np.full(steps, tariff.grid_limit_kw or np.inf)
        excess_price = np.full(steps, situation.typical_price * bool(tariff.grid_limit_kw))
        peaks = [(np.ones(steps, bool), situation.peak_kw, tariff.demand_charge_per_kw)]
        peaks += [(t.steps, t.floor_kw, t.price_per_kw) for t in situation.peak_terms or ()]
        for seen, floor_kw, price_per_kw in peaks:
            if price_per_kw:
                max_kw[seen] = np.minimum(max_kw[seen], floor_kw)
                excess_price[seen] += price_per_kw / PEAK_HOURS
        forecast, step_h = situation.forecast, self.horizon.step_h
        for request in forecast.requests:
            seen = np.asarray((forecast.time >= request.start) & (forecast.time < request.end))
            left_kwh = request.cap_kwh - situation.drawn_kwh.get(request, 0.0)
            if seen.any() and left_kwh > -1e-6:
                hours = (request.end - max(request.start, forecast.time[0])).total_seconds() / 3600
                cap_kw = max(left_kwh - self.options.request_margin * request.cap_kwh, 0) / hours
                over_kw = max(float(np.mean(forecast.base_load_kw[seen])) - cap_kw, 0)
                max_kw[seen] = np.minimum(max_kw[seen], cap_kw)
                excess_price[seen] += request.reward / max(over_kw * hours, AT_RISK_KW * step_h)
        return max_kw, excess_price

    def _fall_back(self, observation: Observation, forecast: Forecast) -> Action:
        """An older plan is of no use, as its later steps knew no prices."""
        return self.without_plan(observation, forecast)
