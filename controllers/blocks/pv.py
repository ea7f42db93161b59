"""The PV array."""

from typing import Any

import pyomo.environ as pyo

from buildings.contracts import Observation
from controllers.blocks.device import IDLE_KW, Device, Horizon, Plan, Situation
from controllers.optimization.program import Program
from models.equipment.pv import Pvusa


class PvBlock(Device):
    """The PV array (Bianchini eq. 26), which has no cost.

    0 ≤ used_kw(k) ≤ available_kw(k),    load(k) = -used_kw(k)
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, model: Pvusa) -> None:
        super().__init__(block, horizon)
        self._model = model
        block.used_kw = pyo.Var(block.steps, within=pyo.NonNegativeReals)

    def load_kw(self, step: int) -> Any:
        return -self.block.used_kw[step]

    def update(self, program: Program, situation: Situation) -> None:
        forecast = situation.forecast
        self._available_kw = available_kw = self._model.available_kw(
            forecast.sun_w_m2, forecast.outdoor_c
        )
        program.bound(self.block.used_kw, upper=available_kw * (available_kw > 1e-4))

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        """The inverter curtails what cannot be used; the plan need only curtail for money."""
        forecast = plan.situation.forecast
        if min(forecast.price[step], forecast.export_price[step]) >= 0:
            return {}
        used_kw = float(plan.solution[self.block.used_kw][step])
        sells_all = used_kw > self._available_kw[step] - IDLE_KW and forecast.export_price[step] > 0
        return {} if sells_all and plan.grid_kw[step] < 0 else {"pv_limit_kw": used_kw}
