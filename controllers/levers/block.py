"""The levers' block of a plan."""

import dataclasses
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Ints
from buildings.contracts import Observation
from buildings.plants.loop_signals import HUMID_PERCENT
from buildings.points.levers import Lever
from buildings.tariff.tariff_table import Tariff
from controllers.blocks.device import Device, Horizon, Plan, Situation
from controllers.blocks.hvac.setpoints import SetpointHvac
from controllers.blocks.spans import spans_of
from controllers.levers.choices import (
    CHOICES,
    HUMIDITY_MARGIN_PERCENT,
    SETTINGS,
    Choices,
    LeverSearch,
)
from controllers.levers.tracking import LoopTracker
from controllers.optimization.program import Program
from models.building import BuildingModel
from models.equipment.black_box import BlackBoxHvac
from models.equipment.loops.model import LoopConditions
from models.equipment.loops.terminals import ZoneNeeds
from models.equipment.thermostats import Conditions

STARVED_K = 0.2
DETAIL_HOURS = 1.0
Given = TypeVar("Given", LoopConditions, ZoneNeeds)


class LeverBlock(Device):
    """Each lever takes one of a few settings in each step, which `LeverSearch` prepares.

    For each step, lever l and choice c, of which the first is the built-in control:

        Σ_c share(l, c) = 1,    0 ≤ share(l, c) ≤ allowed(l, c)
        power_kw = Σ electric_kw(l, c)·share(l, c)
        cost = Σ other_cost(l, c)·share(l, c)·Δt

    Its load is `power_kw`, the change in the HVAC's electricity. So the meter prices it with the
    zones and any battery, under demand charges and limits too. `other_cost` holds the gas and the
    model's error, so a lever whose gain is within that error stays with the built-in control.

    `hvac` is the block that commands the zones' set-points. Where it expects less electricity than
    the levers can spare, the rest is added to the load as `missed_kw`. Otherwise the meter, which
    cannot run backwards, would take that part of the saving as worthless.
    """

    def __init__(
        self,
        block: pyo.Block,
        horizon: Horizon,
        hvac: SetpointHvac,
        model: BuildingModel,
        tariff: Tariff,
    ) -> None:
        super().__init__(block, horizon)
        assert model.loops and isinstance(model.hvac, BlackBoxHvac) and model.hvac.thermostats
        self._hvac, self._model, self._tariff = hvac, model.loops, tariff
        self._tracker = LoopTracker(
            model.loops, model.zones, model.hvac.thermostats, horizon.step_h
        )
        block.levers = pyo.RangeSet(0, len(model.loops.layout.levers) - 1)
        block.choices = pyo.RangeSet(0, CHOICES - 1)
        block.share = pyo.Var(block.steps, block.levers, block.choices, bounds=(0, 1))
        block.power_kw, block.missed_kw = pyo.Var(block.steps), pyo.Var(block.steps)

        @block.Constraint(block.steps, block.levers)
        def one_setting(_: Any, t: int, lever: int) -> Any:
            return pyo.quicksum(block.share[t, lever, :]) == 1

        # power_kw = Σ electric_kw·share, where `update` sets electric_kw.
        @block.Constraint(block.steps)
        def electricity(_: Any, t: int) -> Any:
            return block.power_kw[t] == pyo.quicksum(block.share[t, :, :])

        self.first_move = list(block.share[0, :, :])

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step] + self.block.missed_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        self._given, self._hardest = self._tracker.conditions(situation)
        block, choices = self.block, self._search(situation, self._given, self._hardest)
        program.bound(block.share, 0, choices.allowed.astype(float))
        program.coefficient(block.electricity, block.share, choices.electric_kw)
        program.price(block.share, choices.other_cost * self.horizon.step_h)
        spared_kw = -(choices.electric_kw * choices.allowed).min(axis=2).sum(axis=1)
        program.fix(block.missed_kw, np.maximum(spared_kw - self._hvac.reference_power_kw, 0))
        self._choices = choices

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """Return the choice with the largest share, for each lever that it does not release.

        Where the plan also moves zone set-points, that choice is worked out again for them.
        """
        if step:  # an old plan knows nothing of the capacity that is left now
            return {}
        choices, own, zones = self._choices, self._given.needs, self._hvac.commands(plan, 0, now)
        moved = {
            f"{side}_c": np.vstack([zones[f"{side}_setpoint_c"], getattr(own, f"{side}_c")[1:]])
            for side in ("heating", "cooling")
        }
        if not all(np.allclose(values, getattr(own, name)) for name, values in moved.items()):
            given = dataclasses.replace(self._given, needs=dataclasses.replace(own, **moved))
            choices = self._search(
                plan.situation, given, dataclasses.replace(self._hardest, **moved)
            )
        picks = plan.solution[self.block.share][0].argmax(axis=1)
        levers = np.arange(len(picks))
        picks = np.where(choices.allowed[0, levers, picks], picks, 1)
        chosen = zip(self._model.layout.levers, choices.setting_c[0, levers, picks], strict=True)
        return {"points": {each.name: float(c) for each, c in chosen if not np.isnan(c)}}

    def _search(self, situation: Situation, given: LoopConditions, hardest: ZoneNeeds) -> Choices:
        """Late in the horizon, the middle step of each span stands for all of its steps."""
        step_h, levers = self.horizon.step_h, self._model.layout.levers
        spans = spans_of(situation, step_h, DETAIL_HOURS)
        lengths = np.bincount(spans)
        rows = lengths.cumsum() - (lengths + 2) // 2
        prices = situation.forecast.price[rows], self._tariff.gas_price
        given = dataclasses.replace(_in_steps(given, rows), needs=_in_steps(given.needs, rows))
        search = LeverSearch(
            self._model, given, _in_steps(hardest, rows), prices, lengths.astype(float) * step_h
        )
        limits_c = np.array([self._limits_c(each, situation) for each in levers])
        return search.choices(limits_c).of_steps(spans)

    def _limits_c(self, lever: Lever, situation: Situation) -> tuple[float, float]:
        """Water eases by a notch a step. It is released while a zone that it feeds is humid, or is
        off its set-point with a coil that is not modelled."""
        if lever.kind == "supply_air":
            return -np.inf, np.inf
        now, own = situation.observation, Conditions.of(situation.forecast)
        cools = lever.kind == "chilled_water"
        miss_k = now.zone_temp_c - own.upper_c[0] if cools else own.lower_c[0] - now.zone_temp_c
        asks = ~self._model.connections.served & (miss_k > STARVED_K)
        if cools and (humid := getattr(now, "zone_rh_percent", None)) is not None:
            asks |= humid > HUMID_PERCENT - HUMIDITY_MARGIN_PERCENT
        if asks[list(self._model.layout.water[lever.loop].zones)].any():
            return np.inf, -np.inf
        notch_k = 1.5 * (lever.range_c[1] - lever.range_c[0]) / (SETTINGS - 1)
        last_c = float(np.clip(now.points[lever.name], *lever.range_c))
        return (-np.inf, last_c + notch_k) if cools else (last_c - notch_k, np.inf)


def _in_steps(conditions: Given, rows: Ints) -> Given:
    """`conditions` with only these rows of each array that has a row for every step."""
    by_step = {name: v[rows] for name, v in vars(conditions).items() if np.ndim(v) == 2}
    return dataclasses.replace(conditions, **by_step)
