"""The value of the heat that the structure holds at the horizon's end."""

import collections

import numpy as np

from buildings.arrays import Floats
from controllers.blocks.device import IDLE_KW
from controllers.blocks.hvac.zones import Zones
from controllers.optimization.program import Program
from models.equipment.part_load import SIDES
from models.thermal.stored_heat import stored_kwh_per_k

#: Of the cost of replacing it. Stored heat leaks, and at its full cost it would be hoarded.
VALUE_SHARE = 0.9


class EndHeat:
    """Prices the zones' last state by the heating or cooling that it spares after the horizon.

    The day after the horizon is taken to be like the last whole day up to its end. A kWh is worth
    what the dearest one would cost if that day's need were made in its cheapest hours.
    """

    def __init__(self, zones: Zones) -> None:
        self._zones, horizon = zones, zones.horizon
        self._kwh_per_k = stored_kwh_per_k(*zones.plain_form, horizon.step_h)
        missing = max(round(24 / horizon.step_h) - horizon.steps, 0)
        self._past: collections.deque[list[Floats]] = collections.deque(maxlen=missing)

    def update(self, program: Program, costs: Floats, room_kw: Floats, need_kw: Floats) -> None:
        """Add the value to the objective. Call it once for each plan.

        `costs` are those of a kWh in each range of load, and `room_kw` the widths of those ranges,
        both as (steps, heating and cooling, ranges). `need_kw` is (steps, heating and cooling).
        """
        now = [costs, np.broadcast_to(room_kw, costs.shape), need_kw]
        costs, room_kw, need_kw = (
            np.concatenate([*(past[index] for past in self._past), ahead])
            for index, ahead in enumerate(now)
        )
        self._past.append([each[:1] for each in now])
        need_kw, value = need_kw.sum(axis=0), 0.0
        for side in np.flatnonzero(need_kw > IDLE_KW):
            usable = room_kw[:, side] > 0
            cost, room = costs[:, side][usable], room_kw[:, side][usable]
            order = np.argsort(cost)
            if len(order):
                dearest = np.interp(need_kw[side], np.cumsum(room[order]), cost[order])
                value += SIDES[side] * max(dearest, 0) * need_kw[side] / need_kw.sum()
        prices = np.zeros((self._zones.horizon.steps, len(self._kwh_per_k)))
        prices[-1] = -VALUE_SHARE * value * self._kwh_per_k
        program.price(self._zones.block.rise_k, prices)
