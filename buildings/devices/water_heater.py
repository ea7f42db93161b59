"""The electric hot-water tank (Langner eq. 17–19)."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from buildings.arrays import Floats
from buildings.tables import ClockWindow, Range, Table, key, window_minutes
from buildings.timeline import share_within

WATER_KWH_PER_L_K = 4.184 / 3600


class Draw(Table):
    """Hot water that is taken every day."""

    hours: ClockWindow = key(..., "The clock window over which it is spread.")
    litres: float = key(..., "Taken at the tank's temperature.", ge=0)


class WaterHeater(Table):
    """A fully mixed tank. Without a command, it holds the low end of `range_c`."""

    volume_l: float = key(200.0, "Water in the tank.", ge=1)
    power_kw: float = key(2.2, "The element's largest power.", gt=0)
    efficiency: float = key(1.0, "Heat for each kWh of electricity.", gt=0, le=6)
    loss_w_k: float = key(1.32, "Heat loss to the rooms, for each K.", gt=0)
    inlet_c: float = key(26.0, "Temperature of the water that refills it.", ge=0)
    range_c: Range = key((50.0, 65.0), "The least that is hot enough, and the cut-out.")
    initial_temp_c: float = key(50.0, "When the settling days start.", ge=0, le=100)
    draws: tuple[Draw, ...] = key(
        (
            Draw(hours="06:00-08:00", litres=50),
            Draw(hours="08:00-17:00", litres=20),
            Draw(hours="17:00-23:00", litres=80),
        ),
        "The day's draws.",
    )

    @model_validator(mode="after")
    def _hotter_than_inlet(self) -> Self:
        if not self.inlet_c < self.range_c[0] < self.range_c[1] <= 100:
            raise ValueError(f"range_c must lie between inlet_c, {self.inlet_c:g}, and 100 °C")
        return self

    @property
    def kwh_per_k(self) -> float:
        return self.volume_l * WATER_KWH_PER_L_K

    def draw_l_h(self, stamps: pd.DatetimeIndex, step_minutes: int) -> Floats:
        """The mean flow in the steps that start at `stamps`."""
        flow_l_h = np.zeros(len(stamps))
        for draw in self.draws:
            steady_l_h = draw.litres * 60 / window_minutes(draw.hours)[1]
            flow_l_h += steady_l_h * share_within(stamps, step_minutes, draw.hours)
        return flow_l_h

    def response(self, draw_l_h: Floats, room_c: float, hours: float) -> tuple[Floats, ...]:
        """Eq. 17 solved over a step: T(k+1) = kept·T(k) + k_per_kw·P(k) + rest_c."""
        draw_kw_k, loss_kw_k = draw_l_h * WATER_KWH_PER_L_K, self.loss_w_k / 1000
        kept = np.exp(-(draw_kw_k + loss_kw_k) * hours / self.kwh_per_k)
        k_per_kw = (1 - kept) / (draw_kw_k + loss_kw_k)
        rest_c = k_per_kw * (draw_kw_k * self.inlet_c + loss_kw_k * room_c)
        return kept, self.efficiency * k_per_kw, rest_c
