"""A heat pump whose COP follows the weather."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.contracts import Observation
from controllers.blocks.device import IDLE_KW, Device, Horizon, Plan, Situation
from controllers.blocks.hvac.zones import Zones
from controllers.optimization.program import Program
from models.equipment.air_source import AirSource


class AirSourceHeatPump(Device):
    """A heat pump that heats one zone (Langner eq. 5 and 9).

        heat_kw(k) = COP(outdoor_c(k))·power_kw(k),    0 ≤ power_kw(k) ≤ heat_pump_kw

    Its load is `power_kw`, and it has no cost beyond the meter's.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, zones: Zones, model: AirSource) -> None:
        super().__init__(block, horizon)
        self._model, self.most_kw = model, model.house.heat_pump_kw
        block.power_kw = pyo.Var(block.steps, bounds=(0, self.most_kw))

        # heat_kw = COP·power_kw, where `update` sets the COP.
        @block.Constraint(block.steps)
        def heating(_: Any, t: int) -> Any:
            return zones.block.heat_kw[t, 0] == block.power_kw[t]

    def load_kw(self, step: int) -> Any:
        return self.block.power_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        cop = self._model.house.cop(situation.forecast.outdoor_c)
        program.coefficient(self.block.heating, self.block.power_kw, cop)

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        heat_kw = plan.heat_kw[step]
        full_kw = self._model.max_heat_kw(plan.situation.forecast.outdoor_c[step])
        return {"zone_output": np.minimum(heat_kw * (heat_kw > IDLE_KW) / full_kw, 1)}
