"""The grid connection and the bill."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from buildings.tariff.tariff_table import Tariff
from controllers.blocks.device import Device, Horizon, Situation
from controllers.blocks.pv import PvBlock
from controllers.optimization.program import Program

OVER_LIMIT_WEIGHT = 100.0  # in step one, against a zone's kelvin: the grid limit comes first


class Meter(Device):
    """The meter (Bianchini eq. 27 and 29), with export, a grid limit and a demand charge.

        import_kw(k) - export_kw(k) = base_load_kw(k) + Σ device.load_kw(k)
        0 ≤ import_kw(k) ≤ grid_limit_kw + over_limit_kw(k),    0 ≤ export_kw(k) ≤ grid_limit_kw
        import_kw(k) ≤ peak_kw,    peak_kw ≥ the billing period's peak so far
        cost = Σ (price(k)·import_kw(k) - export_price(k)·export_kw(k))·Δt
               + demand_charge_per_kw·peak_kw

    The limit, the peak and export exist only if the tariff has them, and `over_limit_kw` is a
    slack. `base_load_kw` is the forecast's, but a negative one may rise to zero.

    Where an export earns more than an import costs, a plan would do both at once. So one price
    stands for both there: the export's if selling the spare PV beats buying, else the import's.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, tariff: Tariff) -> None:
        super().__init__(block, horizon)
        self._tariff = tariff
        #: The steps whose energy is priced. A plan that values the later ones itself lowers it.
        self.priced_steps = horizon.steps
        block.import_kw = pyo.Var(block.steps, within=pyo.NonNegativeReals)
        block.export_kw = pyo.Var(
            block.steps, bounds=(0, tariff.grid_limit_kw if tariff.exports else 0)
        )
        block.base_load_kw = pyo.Var(block.steps)
        if limit_kw := tariff.grid_limit_kw:
            block.over_limit_kw = pyo.Var(block.steps, within=pyo.NonNegativeReals)
            block.limit = pyo.Constraint(
                block.steps,
                rule=lambda _, t: block.import_kw[t] <= limit_kw + block.over_limit_kw[t],
            )
            self.slacks = [(block.over_limit_kw, OVER_LIMIT_WEIGHT)]
        if tariff.demand_charge_per_kw:
            block.peak_kw = pyo.Var()
            block.peak = pyo.Constraint(
                block.steps, rule=lambda _, t: block.import_kw[t] <= block.peak_kw
            )

    def connect(self, devices: Sequence[Device], pv: PvBlock | None) -> None:
        """Add the power balance over `devices`. `pv` is the array among them, if there is one."""
        block, self._pv = self.block, pv
        self.most_kw = sum(device.most_kw for device in devices)

        @block.Constraint(block.steps)
        def balance(_: Any, t: int) -> Any:
            load_kw = block.base_load_kw[t] + sum(device.load_kw(t) for device in devices)
            return block.import_kw[t] - block.export_kw[t] == load_kw

    def update(self, program: Program, situation: Situation) -> None:
        block, forecast = self.block, situation.forecast
        hours = self.horizon.step_h * (np.arange(self.horizon.steps) < self.priced_steps)
        # Generation in a load file that can be neither used nor exported is spilled.
        program.bound(
            block.base_load_kw, forecast.base_load_kw, np.maximum(forecast.base_load_kw, 0)
        )
        price, gap = forecast.price, 1e-4 * situation.typical_price
        if self._pv and self._tariff.exports:
            load_kw, sun_kw = forecast.base_load_kw, program.upper(self._pv.block.used_kw)
            earned_buying = np.maximum(-price, 0) * np.maximum(load_kw, 0)
            sells = forecast.export_price * np.maximum(sun_kw - load_kw, 0) > earned_buying
            sells &= forecast.export_price > price
            price = np.where(sells, forecast.export_price + gap, price)
        program.price(block.import_kw, price * hours)
        program.price(block.export_kw, -np.minimum(forecast.export_price, price - gap) * hours)
        if self._tariff.demand_charge_per_kw:
            program.bound(block.peak_kw, lower=situation.peak_kw)
            program.price(block.peak_kw, self._tariff.demand_charge_per_kw)
