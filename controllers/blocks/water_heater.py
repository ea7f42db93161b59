"""The hot-water tank."""

from typing import Any

import pyomo.environ as pyo

from buildings.contracts import Observation
from buildings.devices.declaration import ROOM_C
from buildings.devices.water_heater import WaterHeater
from controllers.blocks.device import Device, Horizon, Plan, Situation
from controllers.blocks.lookup import plans
from controllers.optimization.program import Program

COLD_WATER_WEIGHT = 0.1  # in step one, against a zone's kelvin


@plans(WaterHeater)
class WaterHeaterBlock(Device):
    """The hot-water tank (Langner eq. 17–19). `temp_c(k)` is at the end of step k.

        temp_c(k) = kept(k)·temp_c(k-1) + k_per_kw(k)·power_kw(k) + rest_c(k)
        range_c[0] - short_k(k) ≤ temp_c(k) ≤ max(range_c[1], the water now, the rooms now)
        0 ≤ power_kw(k) ≤ spec.power_kw

    The step is solved exactly, with the rooms as warm as they are now. Its load is `power_kw`,
    `short_k` is a slack, and it has no cost beyond the meter's.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, spec: WaterHeater) -> None:
        super().__init__(block, horizon)
        self._spec, self.most_kw = spec, spec.power_kw
        block.power_kw = pyo.Var(block.steps, bounds=(0, spec.power_kw))
        block.short_k = pyo.Var(block.steps, within=pyo.NonNegativeReals)
        block.temp_c, block.rest_c = pyo.Var(block.steps), pyo.Var(block.steps)

        # temp_c = kept·before_c + k_per_kw·power_kw + rest_c, where `update` sets the factors and
        # puts the measured start into the first rest_c.
        @block.Constraint(block.steps)
        def balance(_: Any, t: int) -> Any:
            before_c = block.temp_c[t - 1] if t else 0
            return block.temp_c[t] == before_c + block.power_kw[t] + block.rest_c[t]

        @block.Constraint(block.steps)
        def hot_enough(_: Any, t: int) -> Any:
            return block.temp_c[t] + block.short_k[t] >= spec.range_c[0]

        self.slacks = [(block.short_k, COLD_WATER_WEIGHT)]
        self.first_move = [block.power_kw[0]]

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        block, spec, now, hours = self.block, self._spec, situation.observation, self.horizon.step_h
        assert now.water_temp_c is not None
        room_c = float(now.zone_temp_c.mean()) if now.zone_temp_c.size else ROOM_C
        draw_l_h = spec.draw_l_h(situation.forecast.time, round(60 * hours))
        kept, k_per_kw, rest_c = spec.response(draw_l_h, room_c, hours)
        rest_c[0] += kept[0] * now.water_temp_c
        program.fix(block.rest_c, rest_c)
        program.coefficient(block.balance, block.power_kw, k_per_kw)
        # The first row has the temperature at its end alone; the others, at their start too.
        program.coefficient(
            block.balance, block.temp_c, [1, *(f for k in kept[1:] for f in (k, 1))]
        )
        program.bound(block.temp_c, upper=max(spec.range_c[1], now.water_temp_c, room_c))

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        return {"water_heater_kw": float(plan.solution[self.block.power_kw][step])}
