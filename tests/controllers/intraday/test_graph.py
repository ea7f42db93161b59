"""The backward pass against Bellman-Ford on the graph as the paper builds it, edge by edge."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import bellman_ford

from buildings.errors import InputError
from buildings.markets.bidding import Band
from buildings.schema.intraday_table import Intraday, Participant
from controllers.intraday.curve import price_curve
from controllers.intraday.graph import Graph

HOURS, LAYERS, CLOSE = 0.25, 10, 1e-7


def graph_of(islanded=False, **battery):
    keys = {"capacity_kwh": 6, "power_kw": 8, "min_soc": 0.2, "max_soc": 0.7} | battery
    building = Participant(battery=keys, diesel={"power_kw": 12})
    return Graph(building, Intraday(islanded=islanded, buildings={"one": building}), HOURS)


def random_day(graph, seed):
    """Net loads that are whole moves, so that no rounding enters, with intervals and prices."""
    rng = np.random.default_rng(seed)
    net_kw = -graph.battery_kw(rng.integers(-5, 7, LAYERS) * np.diff(graph.soc)[0])
    below, above = rng.uniform(0, 2.5, (2, LAYERS))
    prices = rng.uniform(-0.1, 0.4, LAYERS), rng.uniform(0, 0.1, LAYERS)
    return Band(net_kw - below, net_kw, net_kw + above), *prices


def explicit_edges(graph, net, price, export_price):
    """{(from, to): cost}, where a node is (layer, state, whether the generator is on)."""
    battery, market, soc, edges = graph.battery, graph.market, graph.soc, {}
    on = market.islanded

    def add(start, end, cost):
        edges[start, end] = min(cost, edges.get((start, end), np.inf))

    def holds_below(start, kw):
        end = battery.soc_after(start, kw, HOURS)
        return kw > -battery.power_kw - CLOSE and end > battery.min_soc - CLOSE

    def holds_above(start, kw):
        end = battery.soc_after(start, kw, HOURS)
        return kw < battery.power_kw + CLOSE and end < battery.max_soc + CLOSE

    for h, i in itertools.product(range(len(price)), range(len(soc))):
        for j in range(len(soc)):
            stored_kw = (soc[j] - soc[i]) * battery.capacity_kwh / HOURS
            kw = stored_kw / battery.efficiency if j > i else stored_kw * battery.efficiency
            supply_kw = net.mean[h] + kw
            if on:
                rate = 1.4 * (2.8391 + 8.1765 * np.clip(supply_kw, 0, 12) / 12)
                rate += 5 * max(supply_kw - 12, 0)
            else:
                rate = supply_kw * (price[h] if supply_kw > 0 else export_price[h])
            rate += max(-kw, 0) * battery.wear_cost_per_kwh
            lowest_kw, highest_kw = supply_kw - net.high[h], supply_kw - net.low[h]
            if holds_below(soc[i], lowest_kw) and holds_above(soc[i], highest_kw):
                add((h, i, on), (h + 1, j, on), rate * HOURS)
        if holds_below(soc[i], -(net.mean if on else net.high)[h]):
            j = abs(soc - battery.soc_after(soc[i], -net.mean[h], HOURS)).argmin()
            wear = max(net.mean[h], 0) * battery.wear_cost_per_kwh * HOURS
            add((h, i, False), (h + 1, j, False), wear)
        if on:
            add((h, i, True), (h, i, False), 0.0)
            if not holds_below(soc[i], -net.high[h]):
                add((h, i, False), (h, i, True), 0.0)
    for i, plane in itertools.product(range(len(soc)), {False, on}):
        add((len(price), i, plane), "end", 0.0)
    return edges


def to_the_end(edges):
    number = {node: n for n, node in enumerate({node for edge in edges for node in edge})}
    starts, ends = np.array([[number[node] for node in edge] for edge in edges]).T
    # A cost of exactly 0 would be no edge.
    costs = np.array(list(edges.values())) + 1e-13
    backwards = sparse.csr_array((costs, (ends, starts)), shape=(len(number),) * 2)
    return dict(zip(number, bellman_ford(backwards, indices=number["end"]), strict=True))


@pytest.mark.parametrize("islanded", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_every_distance_is_that_of_a_general_solver(islanded, seed):
    graph = graph_of(islanded, wear_cost_per_kwh=0.03)
    day = random_day(graph, seed)
    expected, found = to_the_end(explicit_edges(graph, *day)), graph.distances(*day)
    for plane, distances in ((False, found.diesel_off), (islanded, found.diesel_on)):
        assert distances == pytest.approx([expected[0, i, plane] for i in range(len(graph.soc))])


def test_where_no_sale_is_safe_the_plan_curtails_and_earns_nothing():
    graph, flat = graph_of(), np.ones(LAYERS)
    day = Band(-30 * flat, -15 * flat, -flat), 0.3 * flat, 0.1 * flat
    expected = to_the_end(explicit_edges(graph, *day))
    assert [expected[0, i, False] for i in range(len(graph.soc))] == pytest.approx(
        [0] * 13, abs=1e-9
    )
    assert not graph.distances(*day).diesel_off.any()


@pytest.mark.parametrize("islanded", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_curve_is_what_one_search_for_each_candidate_gives(islanded, seed):
    graph = graph_of(islanded, efficiency=1)  # then a kW is one node
    net, price, export_price = random_day(graph, seed)
    net.low[0], net.mean[0], net.high[0] = 0.5, 2, 3.5
    later, start = explicit_edges(graph, net[1:], price[1:], export_price[1:]), 6

    def cost_with(trade_kw):
        edge = {("alpha", (0, start + trade_kw - 2, False)): 0.0}
        return to_the_end(later | edge)["alpha"]

    soc = Band.exact(np.array(graph.soc[start]))
    bid, safe = price_curve(graph, soc, net, price, export_price, diesel_on=False)
    # Six nodes each way: 3.5 - 6 <= trade <= 0.5 + 6.
    offered = [-2, -1, 1, 2, 3, 4, 5, 6]
    worth = [(cost_with(0) - cost_with(kw)) / (kw * HOURS) + 0.0037 * (kw < 0) for kw in offered]
    assert safe and not bid.firm and list(bid.trade_kw) == offered
    assert bid.price == pytest.approx(worth)


def test_energy_that_would_be_bought_later_is_worth_that_price_less_the_losses():
    graph, flat = graph_of(), np.ones(LAYERS)
    net_kw = Band.exact(np.append(0, 3 * flat[1:]))
    bid, _ = price_curve(graph, Band.exact(np.array(0.45)), net_kw, 0.3 * flat, 0 * flat, False)
    assert bid.price[bid.trade_kw > 0] == pytest.approx(0.3 * 0.95**2)
    assert bid.price[bid.trade_kw < 0] == pytest.approx(0.3 + 0.0037)


def test_a_load_of_less_than_a_node_a_period_is_not_lost_in_rounding():
    graph, flat = graph_of(efficiency=1), np.ones(40)
    from_empty = graph.distances(Band.exact(0.4 * flat), 0.3 * flat, 0 * flat).diesel_off[0]
    assert from_empty == pytest.approx(0.4 * 10 * 0.3)


def test_a_battery_below_its_minimum_must_buy_enough_to_recover():
    graph, flat = graph_of(), np.ones(LAYERS)
    net_kw = Band(0 * flat, flat, 2 * flat)
    bid, safe = price_curve(graph, Band.exact(np.array(0.15)), net_kw, 0.3 * flat, 0 * flat, False)
    # 0.3 kWh in a quarter of an hour take 1.26 kW, on top of a load of up to 2 kW.
    assert safe and bid.firm and bid.trade_kw[0] == 4 and bid.price[0] == pytest.approx(0.3)


def test_an_interval_too_wide_for_the_battery_still_gives_a_bid_and_says_so():
    graph, flat = graph_of(), np.ones(LAYERS)
    net_kw = Band(0 * flat, 10 * flat, 30 * flat)
    bid, safe = price_curve(graph, Band.exact(np.array(0.45)), net_kw, 0.3 * flat, 0 * flat, False)
    assert not safe and bid.firm and list(bid.trade_kw) == [15]


def test_a_graph_too_large_to_search_is_refused_with_the_fix():
    with pytest.raises(InputError, match=r"buildings\.one.*Raise intraday\.resolution_kw"):
        graph_of(capacity_kwh=1e9).require_tractable("one", 96)
