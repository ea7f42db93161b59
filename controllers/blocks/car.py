"""The electric car."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.devices.car import Car
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.device import Horizon, Plan, Situation
from controllers.blocks.lookup import plans
from controllers.optimization.program import Program

LOOK_BEYOND_HOURS = 24


@plans(Car)
class CarBlock(BatteryBlock):
    """A battery that never feeds the house, charges only while plugged in, and is drained by trips.

    To the equations of `BatteryBlock`, with `driven_kwh` fixed to the trips' use, it adds:

        discharge_kw(k) = 0,    charge_kw(k) ≤ plugged(k)·power_kw
        min_kwh(k) = min(needed(k), reachable(k))·capacity_kwh

    `needed` is the state of charge from which full power still meets the next departure's target,
    even one past the horizon. `reachable` is what full power from now on would give.
    """

    def __init__(self, block: pyo.Block, horizon: Horizon, car: Car) -> None:
        self._car = car
        super().__init__(block, horizon, car.battery)

    def start_soc(self, situation: Situation) -> float:
        assert situation.observation.car_soc is not None
        return situation.observation.car_soc

    def min_soc(self, situation: Situation) -> Floats:
        return self._min_soc

    def update(self, program: Program, situation: Situation) -> None:
        car, steps, hours = self._car, self.horizon.steps, self.horizon.step_h
        count, step = steps + round(LOOK_BEYOND_HOURS / hours), pd.Timedelta(hours=hours)
        stamps = pd.date_range(situation.forecast.time[0], periods=count, freq=step)
        plugged, driven_kwh = car.timetable(stamps, round(60 * hours))
        gain = (plugged * car.power_kw * car.efficiency * hours - driven_kwh) / car.capacity_kwh
        needed, reachable = np.zeros(count), [self.start_soc(situation)]  # at the steps' ends
        for t in range(count - 2, -1, -1):
            leaves = plugged[t] and not plugged[t + 1]
            needed[t] = min(max(needed[t + 1] - gain[t + 1], leaves * car.target_soc), 1)
        for t in range(steps):
            reachable.append(min(max(reachable[-1] + gain[t], 0), 1))
        self._min_soc = np.minimum(needed[:steps], reachable[1:])
        super().update(program, situation)
        # An empty battery cannot be drained further.
        program.fix(self.block.driven_kwh, np.maximum(-np.diff(reachable), 0) * car.capacity_kwh)
        program.cap(self.block.charge_kw, plugged[:steps] * car.power_kw)
        program.cap(self.block.discharge_kw, 0)

    def commands(self, plan: Plan, step: int, now: Observation) -> dict[str, Any]:
        return {"car_kw": self.power_kw(plan.solution, step)}
