"""A building's Vickrey price curve for one period (Tarnate IV.E to IV.G)."""

import math

import numpy as np

from buildings.arrays import Floats
from buildings.markets.bidding import Band, Bid
from controllers.intraday.graph import ROUNDING, Graph


def price_curve(
    graph: Graph, soc: Band, net_kw: Band, price: Floats, export_price: Floats, diesel_on: bool
) -> tuple[Bid, bool]:
    """The bid, and whether it keeps the battery within its limits in the worst cases.

    Row 0 of the series is the period that is bid for, and `soc` is anticipated for its start.

    `net_kw` is load less PV, prices are per kWh, and `diesel_on` says whether the generator runs in
    the period under way.
    """
    market, hours, now_kw = graph.market, graph.hours, net_kw[0]
    distances = graph.distances(net_kw[1:], price[1:], export_price[1:])

    def path_cost(supply_kw: Floats, plane: Floats) -> Floats:
        """With the supply for nothing. A path that starts between two nodes takes from both."""
        battery_kw = np.minimum(supply_kw - now_kw.mean, graph.battery.power_kw)
        end_soc = soc.mean + graph.soc_change(battery_kw)
        return np.interp(end_soc, graph.soc, plane) + graph.wear_cost(battery_kw)

    lowest, highest = _safe_lots(graph, soc.low, soc.high, now_kw)
    lots = np.arange(lowest, highest + 1)
    trade_kw = lots[lots != 0] * market.resolution_kw
    may_idle, safe, firm, diesel_kw = lowest <= 0, True, False, 0.0

    benchmark = path_cost(np.zeros(1), distances.diesel_off)[0]
    if market.islanded and (diesel_on or not may_idle):
        needed_kw = trade_kw[trade_kw > 0]
        needed_kw = needed_kw if needed_kw.size else _min_unsafe_kw(graph, soc, now_kw)
        running = graph.diesel_cost(needed_kw) + path_cost(needed_kw, distances.diesel_on)
        runs_out = graph.power_range_kw(soc.mean, soc.mean)[0] + now_kw.mean > ROUNDING
        if runs_out or running.min() < benchmark:
            benchmark = running.min()
            diesel_kw = min(needed_kw[running.argmin()], graph.building.diesel.power_kw)
    elif not may_idle:
        if not (safe := bool(trade_kw.size)):
            trade_kw = np.trim_zeros(_min_unsafe_kw(graph, soc, now_kw))
        if firm := bool(trade_kw.size):
            # No path without a trade is left, so the least purchase from the grid stands in.
            benchmark = path_cost(trade_kw[:1], distances.diesel_off)[0]
            benchmark += trade_kw[0] * hours * price[0]

    # Eq. 28 and 29
    worth = (benchmark - path_cost(trade_kw, distances.diesel_off)) / (trade_kw * hours)
    return Bid(trade_kw, worth + market.surcharge_per_kwh * (trade_kw < 0), firm, diesel_kw), safe


def _safe_lots(
    graph: Graph, lowest_soc: Floats, highest_soc: Floats, now_kw: Band
) -> tuple[int, int]:
    """The least and the greatest trade that the worst cases allow, in lots (eq. 22 to 26)."""
    min_kw, max_kw = graph.power_range_kw(lowest_soc, highest_soc)
    lot_kw = graph.market.resolution_kw
    return (
        math.ceil((min_kw + now_kw.high) / lot_kw - ROUNDING),
        math.floor((max_kw + now_kw.low) / lot_kw + ROUNDING),
    )


def _min_unsafe_kw(graph: Graph, soc: Band, now_kw: Band) -> Floats:
    """The supply halfway between the two worst cases, for when none is safe in both.

    If the intervals of the last bid held, the period starts within the limits whatever the latest
    ones say. So what is safe from there comes first.
    """
    halfway = sum(_safe_lots(graph, soc.low, soc.high, now_kw)) // 2
    lowest, highest = np.clip([soc.low, soc.high], graph.battery.min_soc, graph.battery.max_soc)
    least, most = _safe_lots(graph, lowest, highest, now_kw)
    lots = min(max(halfway, least), most) if least <= most else halfway
    return np.array([max(lots, 0) * graph.market.resolution_kw])
