"""Black-box HVAC whose fuel or heat is not in proportion to its command, such as a heat pump."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy

from buildings.arrays import Floats
from buildings.contracts import Observation, Site
from buildings.tariff.tariff_table import Tariff
from controllers.blocks.device import IDLE_KW, Horizon, Plan, Situation
from controllers.blocks.hvac.black_box import BlackBoxBlock
from controllers.blocks.hvac.zones import Zones
from controllers.optimization.program import Program, Solution
from models.equipment.black_box import BlackBoxHvac
from models.equipment.local_loop import setpoint_of
from models.equipment.modulation import conditions_of
from models.equipment.part_load import SIDES, LoadHistory, PartLoad, side_loads

#: The borders of the ranges of load above the best one, as shares of what is left to full load.
BORDERS = np.array([0.0, 0.07, 0.14, 0.21, 0.29, 0.38, 0.48, 0.59, 0.71, 0.85, 1.0])
#: The loads among which the best is sought, as shares of the way from the least to the full one.
TRIED_LOADS = np.linspace(0, 1, 21)
#: A unit that cycles rests for a step if that lowers the zones by no more than this.
SKIPPED_K = 0.02
#: It is run harder than planned only as far as that raises them by no more than this.
RIPPLE_K = 0.5
PULSE_HOURS = 12


class PartLoadBlock(BlackBoxBlock):
    """`BlackBoxBlock`, with the fuel of `PartLoad` and the capacity and commands of `Modulation`.

    A unit that draws power whenever it runs makes its cheapest kWh at some load Q*. Below that it
    is cycled between rest and Q*, which makes its fuel convex in the mean load Q:

        Q = Σ range,    0 ≤ range ≤ its width,    more power = Σ slope·range

    The first range ends at Q*. The product of Q and the supply terms is linearised about the last
    plan, and leaving that plan is priced by the product's curvature, so that the plans settle.
    """

    def __init__(
        self,
        block: pyo.Block,
        horizon: Horizon,
        zones: Zones,
        model: BlackBoxHvac,
        site: Site,
        tariff: Tariff,
    ) -> None:
        super().__init__(block, horizon, zones, model, site, tariff)
        self._curves = [
            fuel.part_load or PartLoad.none() for fuel in (model.electricity, model.gas)
        ]
        self._min_kw = np.max(
            [c.min_kw * (c.running + c.powers).any(axis=1) for c in self._curves], axis=0
        )
        self._units = [model.units(index) for index in range(2)]
        self._history = LoadHistory(horizon.step_h)
        self._last_plan: tuple[Floats, Floats] | None = None
        pulse_kw = np.zeros((round(PULSE_HOURS / horizon.step_h), zones.model.zones))
        pulse_kw[0] = 1
        still = np.zeros((len(pulse_kw), zones.model.e.shape[1]))
        self._pulse_k_per_kw = np.maximum(zones.model.response(still, pulse_kw).max(axis=0), 1e-9)

        block.sides, block.ranges = pyo.RangeSet(0, 1), pyo.RangeSet(0, len(BORDERS) - 1)
        block.range_kw = pyo.Var(block.steps, block.sides, block.ranges, bounds=(0, None))
        block.more_kw = pyo.Var(block.steps)

        @block.Constraint(block.steps, block.sides)
        def load(_: Any, t: int, side: int) -> Any:
            coil_kw = (block.heating_kw, block.cooling_kw)[side]
            return pyo.quicksum(coil_kw[t, :]) == pyo.quicksum(block.range_kw[t, side, :])

        @block.Constraint(block.steps)
        def more(_: Any, t: int) -> Any:
            return block.more_kw[t] == pyo.quicksum(block.range_kw[t, :, :])

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step] + self.block.more_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        block, forecast, hours = self.block, situation.forecast, self.horizon.step_h
        expected_kw = self._expect(situation)
        self._update_coils(program, situation, self._max_kw)
        # Both fuels' prices, as (fuels, steps). One below zero would make the costs concave.
        gas_price = np.full(len(forecast), self._tariff.gas_price)
        prices = np.array([np.maximum(forecast.price, 1e-3 * situation.typical_price), gas_price])
        widths_kw, slopes = self._ranges(prices, forecast.outdoor_c)
        program.bound(block.range_kw, upper=widths_kw)
        program.coefficient(block.more, block.range_kw, slopes[0])
        electric, gas = slopes * prices[..., None, None]

        # What a kW of load and a kelvin in the zones add to the cost of the heat that follows.
        weights = np.einsum("ft,fsj->tsj", prices, [curve.supply for curve in self._curves])
        by_term = weights * expected_kw[..., None]
        lags = enumerate(self._history.rates, start=1)
        later = np.sum([_passed_back(by_term[..., lag], rate) for lag, rate in lags], axis=0)
        away_kw = widths_kw.cumsum(axis=-1) - widths_kw / 2 - expected_kw[..., None]
        settling = weights[..., 1:].sum(axis=-1, keepdims=True) * away_kw
        program.price(block.range_kw, (gas + later[..., None] + settling) * hours)
        groups, rise_k = self._zones.groups, self._zones.block.rise_k
        shares = np.bincount(groups.of_zone) / len(groups.of_zone)
        by_rise = np.zeros(program.columns(rise_k).shape)
        by_rise[:-1, : groups.count] = np.outer(by_term[1:, :, 0] @ SIDES, shares)
        program.price(rise_k, by_rise * hours)

        costs = (self._linear_costs(situation) + later)[..., None] + electric + gas
        self._end_heat.update(program, costs, widths_kw, side_loads(situation.reference.heat_kw))

    def _ranges(self, prices: Floats, outdoor_c: Floats) -> tuple[Floats, Floats]:
        """Return the ranges' widths in kW as (steps, sides, ranges), and each fuel's slopes."""

        def steady_kw(load_kw: Floats) -> Floats:
            return np.array([curve.steady_kw(load_kw, outdoor_c) for curve in self._curves])

        full_kw = self._max_kw.sum(axis=-1)
        min_kw = np.minimum(self._min_kw, full_kw)
        tried_kw = np.maximum(min_kw + np.multiply.outer(TRIED_LOADS, full_kw - min_kw), 1e-9)
        cost = (steady_kw(tried_kw) * prices[:, None, :, None]).sum(axis=0) / tried_kw
        self._best_kw = np.take_along_axis(tried_kw, cost.argmin(axis=0)[None], axis=0)[0]
        ends_kw = self._best_kw + np.multiply.outer(BORDERS, full_kw - self._best_kw)
        widths_kw = np.diff(ends_kw, axis=0, prepend=0)
        widths_kw[widths_kw < 1e-6] = 0
        slopes = np.diff(steady_kw(ends_kw), axis=1, prepend=0) / np.where(
            widths_kw, widths_kw, np.inf
        )
        slopes += np.array([c.supply_rate(self._supply_terms) for c in self._curves])[:, None]
        return np.moveaxis(widths_kw, 0, -1), np.moveaxis(slopes, 1, -1)

    def remember(self, solution: Solution, situation: Situation) -> None:
        air_k = solution[self._zones.block.rise_k][:, self._zones.groups.of_zone]
        temp_c = (situation.reference.temp_c + air_k).mean(axis=1)
        self._last_plan = solution[self.block.range_kw].sum(axis=-1), temp_c

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """The outputs that make the planned heat, or that cycle the unit to make it on average."""
        if self._site.command == "setpoint" and not self._model.through_loop:
            return super().commands(plan, step, now)
        kept, reference = self._model.kept, plan.situation.reference
        made_kw = (plan.heat_kw[step] - kept * now.zone_heat_kw) / (1 - kept)
        room_k = reference.upper_c - plan.temp_c, plan.temp_c - reference.lower_c
        output = np.zeros_like(made_kw)
        for index, side in enumerate(SIDES):
            wanted_kw, units = np.maximum(side * made_kw, 0), self._units[index]
            conditions = self._conditions[index][step]
            least_kw = np.array([unit.made_kw(unit.outputs[0], conditions) for unit in units])
            spare_k = np.clip(room_k[index][step : step + 4].min(axis=0), 0, RIPPLE_K)
            most_kw = np.minimum(
                wanted_kw + spare_k / self._pulse_k_per_kw, self._max_kw[step, index]
            )
            run_kw = self._cycled(wanted_kw, least_kw, most_kw, self._aim_kw(plan, step, index))
            for zone in np.flatnonzero(run_kw):
                output[zone] = side * units[zone].output(run_kw[zone], conditions)
        if self._model.through_loop:
            sign, forecast = self._model.sign, plan.situation.forecast
            setpoint_c = setpoint_of(sign * output, now.zone_temp_c, sign)
            lower_c = setpoint_c if sign > 0 else np.minimum(forecast.lower_c[step], setpoint_c)
            upper_c = setpoint_c if sign < 0 else np.maximum(forecast.upper_c[step], setpoint_c)
            return {"heating_setpoint_c": lower_c, "cooling_setpoint_c": upper_c}
        return {"zone_output": (self._site.sign or 1) * output}

    def _aim_kw(self, plan: Plan, step: int, index: int) -> float:
        """One side's best load, or as much of it as raises no peak that matters at the meter."""
        tariff, forecast, best_kw = (
            self._tariff,
            plan.situation.forecast,
            self._best_kw[step, index],
        )
        limit_kw = plan.grid_kw[step] if plan.held[step] else tariff.grid_limit_kw or np.inf
        if tariff.demand_charge_per_kw or tariff.is_monthly:
            limit_kw = min(limit_kw, max(plan.situation.peak_kw, plan.grid_kw.max()))
        # A meter that is held at rest only tells a battery to follow it.
        if np.isinf(limit_kw) or plan.grid_kw[step] == 0:
            return float(best_kw)
        planned_kw = sum(plan.solution[v][step] for v in (self.block.power_kw, self.block.more_kw))
        loads_kw, each = best_kw * TRIED_LOADS, np.ones((len(TRIED_LOADS), 1))
        power_kw = self._model.electricity.predict_kw(
            SIDES[index] * loads_kw[:, None],
            forecast.outdoor_c[step] * each[:, 0],
            forecast.gains_kw[step] * each,
            supply_terms=self._supply_terms[step],
        )
        return float(
            loads_kw[power_kw <= planned_kw + limit_kw - plan.grid_kw[step]].max(initial=0)
        )

    def _cycled(
        self, wanted_kw: Floats, least_kw: Floats, most_kw: Floats, best_kw: float
    ) -> Floats:
        """Each zone's heat for one step: none, or as near to the best load as `most_kw` allows.

        The next plan sees what was made, and makes up for the difference.
        """
        small = wanted_kw * self._pulse_k_per_kw < SKIPPED_K
        if small.all() and wanted_kw.sum() < best_kw / 2:
            return np.zeros_like(wanted_kw)
        runs = (wanted_kw > IDLE_KW) & ~(small & (wanted_kw < least_kw / 2))
        raised_kw = wanted_kw * max(best_kw / max(wanted_kw.sum(), IDLE_KW), 1)
        return runs * np.maximum(np.minimum(raised_kw, most_kw), least_kw)

    def _expect(self, situation: Situation) -> Floats:
        """Return the loads that the plan is expected to have, and set what follows from them."""
        now, outdoor_c, reference = (
            situation.observation,
            situation.forecast.outdoor_c,
            situation.reference,
        )
        if self._last_plan is None:
            full_kw = np.array([self._model.full_kw(side).sum() for side in SIDES])
            load_kw = np.minimum(side_loads(reference.heat_kw).mean(axis=0), full_kw)
            self._history.lags_kw[:] = load_kw[:, None]
            self._last_plan = np.tile(load_kw, (len(outdoor_c), 1)), reference.temp_c.mean(axis=1)
        else:
            self._history.advance(side_loads(now.zone_heat_kw))
        planned_kw, temp_c = self._last_plan
        expected_kw = np.vstack([planned_kw[1:], planned_kw.mean(axis=0)])
        temp_c = np.append(now.zone_temp_c.mean(), temp_c[1:])
        self._supply_terms = self._history.supply_terms(expected_kw, temp_c)
        self._conditions = [conditions_of(outdoor_c, self._supply_terms[:, i]) for i in range(2)]
        self._max_kw = np.transpose(
            [
                [unit.made_kw(1.0, conditions) for unit in self._units[index]]
                for index, conditions in enumerate(self._conditions)
            ],
            (2, 0, 1),
        )
        return expected_kw


def _passed_back(costs: Floats, rate: float) -> Floats:
    """Turn the costs of a kW more in a lag at each step into those of a kW more of load.

    After the horizon the costs are taken to stay at their mean.
    """
    mean = costs.mean(axis=0)
    return scipy.signal.lfilter([0, rate], [1, rate - 1], costs[::-1] - mean, axis=0)[::-1] + mean
