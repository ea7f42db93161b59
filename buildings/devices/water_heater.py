"""The electric hot-water tank (Langner eq. 17–19)."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.devices.declaration import (
    Command,
    DeviceSimulation,
    DeviceSpec,
    Feature,
    RunSteps,
    Signal,
    fall,
    scaled_water_temp,
)
from buildings.tables import ClockWindow, Range, Table, key, window_minutes
from buildings.timeline import share_within

if TYPE_CHECKING:
    import xarray as xr

WATER_KWH_PER_L_K = 4.184 / 3600


class Draw(Table):
    """Hot water that is taken every day."""

    hours: ClockWindow = key(..., "The clock window over which it is spread.")
    litres: float = key(..., "The volume drawn, at the tank's temperature.", ge=0)


class WaterHeater(Table, DeviceSpec):
    """A fully mixed hot-water tank. Without a command, it holds the low end of `range_c`."""

    signals: ClassVar[tuple[Signal, ...]] = (
        Signal("water_heater_kw", "load", "kW", "hot water"),
        Signal("water_temp_c", "state", "°C", "Hot water"),
    )

    volume_l: float = key(200.0, "Water in the tank.", ge=1)
    power_kw: float = key(2.2, "The element's largest power.", gt=0)
    efficiency: float = key(1.0, "The kWh of heat that a kWh of electricity gives.", gt=0, le=6)
    loss_w_k: float = key(
        1.32, "The heat lost for each K by which the water is warmer than the rooms.", gt=0
    )
    inlet_c: float = key(26.0, "Temperature of the water that refills it.", ge=0)
    range_c: Range = key(
        (50.0, 65.0),
        "The lowest temperature that is hot enough, and the one at which the element cuts out.",
    )
    initial_temp_c: float = key(
        50.0, "The water's temperature at the start of the warm-up period.", ge=0, le=100
    )
    draws: tuple[Draw, ...] = key(
        (
            Draw(hours="06:00-08:00", litres=50),
            Draw(hours="08:00-17:00", litres=20),
            Draw(hours="17:00-23:00", litres=80),
        ),
        "The hot water that is drawn each day.",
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
        """Return the mean draw in l/h in the steps of `step_minutes` that start at `stamps`."""
        flow_l_h = np.zeros(len(stamps))
        for draw in self.draws:
            steady_l_h = draw.litres * 60 / window_minutes(draw.hours)[1]
            flow_l_h += steady_l_h * share_within(stamps, step_minutes, draw.hours)
        return flow_l_h

    def response(self, draw_l_h: Floats, room_c: float, hours: float) -> tuple[Floats, ...]:
        """Eq. 17 solved over a step: T(k+1) = kept·T(k) + k_per_kw·P(k) + rest_c.

        It returns `kept`, `k_per_kw` and `rest_c` for a step of `hours`, with a draw of `draw_l_h`
        l/h in a room at `room_c` °C. P is the electric power in kW.
        """
        draw_kw_k, loss_kw_k = draw_l_h * WATER_KWH_PER_L_K, self.loss_w_k / 1000
        kept = np.exp(-(draw_kw_k + loss_kw_k) * hours / self.kwh_per_k)
        k_per_kw = (1 - kept) / (draw_kw_k + loss_kw_k)
        rest_c = k_per_kw * (draw_kw_k * self.inlet_c + loss_kw_k * room_c)
        return kept, self.efficiency * k_per_kw, rest_c

    def commands(self) -> list[Command]:
        return [Command("water_heater_kw", 0, self.power_kw)]

    def features(self, step_minutes: int) -> list[Feature]:
        return [
            Feature(
                "water_temp", lambda now: scaled_water_temp(now.water_temp_c), is_temperature=True
            )
        ]

    def simulate(self, steps: RunSteps) -> DeviceSimulation:
        return HotWater(steps, self)

    def stored_kwh_used(self, scored: "xr.Dataset", devices: Mapping[str, DeviceSpec]) -> float:
        return fall(scored, "water_temp_c") * self.kwh_per_k / self.efficiency

    def kpis(self, scored: "xr.Dataset") -> dict[str, float]:
        ends_c = np.append(scored["water_temp_c"][1:], scored["end_water_temp_c"])
        short_k, step_h = np.maximum(self.range_c[0] - ends_c, 0), scored.attrs["step_s"] / 3600
        return {"hot_water_shortfall_kh": float(short_k.sum()) * step_h}

    def shortfall_kwh(self, before: Observation, after: Observation, hours: float) -> float:
        """The heat that it lacks counts once for each hour."""
        assert after.water_temp_c is not None
        return max(self.range_c[0] - after.water_temp_c, 0) * self.kwh_per_k * hours

    def warnings(self, run: Mapping[str, Any]) -> Iterator[str]:
        if (short_kh := run["hot_water_shortfall_kh"]) > 0.1:
            yield f"{run['controller']} let the hot water fall {short_kh:.1f} K·h below its limit."


class HotWater(DeviceSimulation):
    """The plant side of the water heater, whose element cuts out at the top of `range_c`."""

    def __init__(self, steps: RunSteps, spec: WaterHeater) -> None:
        self._steps, self._spec, self._temp_c = steps, spec, spec.initial_temp_c
        self._draw_l_h = spec.draw_l_h(steps.time, steps.step_minutes)

    def states(self) -> dict[str, Any]:
        return {"water_temp_c": self._temp_c}

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        spec, hours = self._spec, self._steps.plant_step_h
        draw_l_h = self._draw_l_h[count // self._steps.substeps]
        kept, k_per_kw, rest_c = spec.response(draw_l_h, room_c, hours)
        unheated_c = kept * self._temp_c + rest_c
        holding_kw, cut_out_kw = ((limit_c - unheated_c) / k_per_kw for limit_c in spec.range_c)
        wanted_kw = holding_kw if action.water_heater_kw is None else action.water_heater_kw
        power_kw = max(min(wanted_kw, cut_out_kw, spec.power_kw), 0.0)
        self._temp_c = float(unheated_c + k_per_kw * power_kw)
        return {"water_heater_kw": float(power_kw)}
