"""The graph of a battery's states of charge over time, and its shortest paths (Tarnate IV.D).

A layer is a market period, and an edge a move by a whole number of nodes. An edge's cost depends
only on its layer and its move, and the moves that survive reduction at a node are a range. So
the graph is never written out, and one pass from the last layer gives every node's distance.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from buildings.arrays import Floats, Ints
from buildings.errors import InputError
from buildings.markets.bidding import Band
from buildings.schema.intraday_table import Intraday, Participant

ROUNDING = 1e-9
MAX_NODES, MAX_EDGES = 2_000_000, 200_000_000


@dataclass(frozen=True)
class Distances:
    """The lowest cost from each node of the first layer to the end, by the generator's state.

    On the grid the two planes are one.
    """

    diesel_off: Floats
    diesel_on: Floats


class Graph:
    """One building's graph, for market periods that last `hours`.

    Battery power is positive when charging, unlike the paper's.
    """

    def __init__(self, building: Participant, market: Intraday, hours: float) -> None:
        self.building, self.market, self.hours = building, market, hours
        battery = self.battery = building.battery
        self._soc_per_kw = battery.soc_after(0, 1, hours), -battery.soc_after(0, -1, hours)
        span = battery.max_soc - battery.min_soc
        widest = market.resolution_kw * hours / battery.capacity_kwh  # eq. 27
        self._top = max(math.ceil(span / widest - ROUNDING), 1)
        self._spacing = span / self._top
        self._down, self._up = (
            min(int(abs(self.soc_change(kw)) / self._spacing + ROUNDING), self._top)
            for kw in (-battery.power_kw, battery.power_kw)
        )

    @functools.cached_property
    def soc(self) -> Floats:
        """The state of charge at each node of a layer, from 0 to 1 (eq. 4)."""
        return np.linspace(self.battery.min_soc, self.battery.max_soc, self._top + 1)

    def require_tractable(self, name: str, layers: int) -> None:
        """Raise InputError if the graph of the building `name` is too large over `layers`."""
        nodes = (self._top + 1) * layers
        if nodes > MAX_NODES or nodes * (self._down + self._up + 1) > MAX_EDGES:
            raise InputError(
                f"intraday.buildings.{name}: at {self.market.resolution_kw:g} kW, its battery of"
                f" {self.battery.capacity_kwh:g} kWh gives a graph of {nodes} nodes, which is too"
                " large to search each period. Raise intraday.resolution_kw."
            )

    def soc_change(self, battery_kw: Any) -> Floats:
        """Return the change in the state of charge over a period at this power."""
        return battery_kw * np.where(battery_kw > 0, *self._soc_per_kw)

    def battery_kw(self, soc_change: Any) -> Floats:
        """Return the power that gives this change over a period, with the losses (eq. 5)."""
        return soc_change / np.where(soc_change > 0, *self._soc_per_kw)

    def power_range_kw(self, lowest_soc: Any, highest_soc: Any) -> tuple[Floats, Floats]:
        """The powers that end a period within the limits, from anywhere between the two starts."""
        battery = self.battery
        min_kw, max_kw = (
            np.clip(self.battery_kw(change), -battery.power_kw, battery.power_kw)
            for change in (battery.min_soc - lowest_soc, battery.max_soc - highest_soc)
        )
        return min_kw, max_kw

    def wear_cost(self, battery_kw: Any) -> Floats:
        """Return the cost of the battery's wear over a period at this power."""
        return np.maximum(-battery_kw, 0) * self.hours * self.battery.wear_cost_per_kwh

    def diesel_cost(self, needed_kw: Floats) -> Floats:
        """Return a period's cost with the generator on (eq. 19). Its shortfall is lost load."""
        diesel, market = self.building.diesel, self.market
        fuel = diesel.fuel_l_h(np.clip(needed_kw, 0, diesel.power_kw)) * market.fuel_price_per_l
        lost = np.maximum(needed_kw - diesel.power_kw, 0) * market.lost_load_price
        return (fuel + lost) * self.hours

    def idle_moves(self, net_kw: Floats) -> Ints:
        """Each layer's move without a trade (eq. 15 and 16).

        The running sum is rounded. Rounding each move up, as printed, would give the plan up to
        a kW for nothing.
        """
        nodes = np.rint(np.cumsum(self.soc_change(-net_kw)) / self._spacing).astype(np.int64)
        return np.diff(nodes, prepend=0)

    def distances(self, net_kw: Band, price: Floats, export_price: Floats) -> Distances:
        """Return the cost of the shortest path from each node of the first layer.

        `net_kw` is load less PV in each layer, and prices are per kWh. What is stored at the end is
        worth nothing.
        """
        nodes, moves = np.arange(self._top + 1), np.arange(-self._down, self._up + 1)
        idle = self.idle_moves(net_kw.mean)[:, None]
        idle_kw, move_kw = (self.battery_kw(each * self._spacing) for each in (idle, moves))
        needed_kw = move_kw - idle_kw  # eq. 6 and 17
        if self.market.islanded:
            move_cost = self.diesel_cost(needed_kw)
        else:  # eq. 7 and 9
            rate = np.where(needed_kw > 0, price[:, None], export_price[:, None])
            move_cost = needed_kw * rate * self.hours
        move_cost += self.wear_cost(move_kw)

        first, last = self._reduced(net_kw)
        # Step 8. Without a trade, curtailment guards the upper limit, and a generator the lower.
        idle_to = np.clip(nodes + np.minimum(idle, self._up), 0, self._top)
        safe_idle = idle >= first
        may_idle = idle >= np.maximum(-nodes, -self._down) if self.market.islanded else safe_idle
        idle_cost = np.where(may_idle, self.wear_cost(idle_kw), np.inf)
        # Where neither a move nor idling is safe, the move halfway between the worst cases stays.
        removed = np.where((first > last) & safe_idle, np.inf, 0.0)
        halfway = np.clip((first + last) // 2, -nodes, self._top - nodes).clip(*moves[[0, -1]])
        ends = np.stack([np.where(first > last, halfway, end) for end in (first, last)], axis=-1)
        ends += (nodes * len(moves) + self._down)[:, None] + [0, 1]
        ends = ends.reshape(len(idle), 2 * len(nodes))

        padded = np.zeros(self._down + len(nodes) + self._up)
        on, off = padded[self._down :][: len(nodes)], np.zeros(len(nodes))
        reached = sliding_window_view(padded, len(moves))  # [node, move]: a view of `on`
        flat = np.zeros(reached.size + 1)
        paths = flat[:-1].reshape(reached.shape)
        for layer in reversed(range(len(idle))):
            np.add(reached, move_cost[layer], out=paths)
            moving = np.minimum.reduceat(flat, ends[layer])[::2] + removed[layer]
            idling = off[idle_to[layer]] + idle_cost[layer]
            np.minimum(moving, idling, out=on)
            # Step 12: the generator may stop at any time, and start if the worst case needs it.
            off = np.where(safe_idle[layer], idling, on) if self.market.islanded else on
        return Distances(off, on)

    def _reduced(self, net_kw: Band) -> tuple[Ints, Ints]:
        """Return the lowest and highest safe move, by layer and node (eq. 10-14)."""
        min_kw, max_kw = self.power_range_kw(self.soc, self.soc)
        lowest = self.soc_change(min_kw + (net_kw.high - net_kw.mean)[:, None]) / self._spacing
        highest = self.soc_change(max_kw - (net_kw.mean - net_kw.low)[:, None]) / self._spacing
        return np.ceil(lowest - ROUNDING).astype(np.int64), np.floor(highest + ROUNDING).astype(
            np.int64
        )
