import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from buildings.markets.bidding import Bid
from models.plants.intraday.matching import GridPrices, Trade, match

GRID = GridPrices(0.30, 0.08)


def test_a_building_takes_the_trade_with_the_grid_that_gains_most():
    # Gains of 0.10, 0.12 and 0.03 an hour.
    assert match([Bid([1, 2, 3], [0.40, 0.36, 0.31])], GRID) == [Trade(2, 0.30)]
    assert match([Bid([-4, 1], [0.05, 0.04])], GRID) == [Trade(-4, 0.08)]


def test_a_curve_between_the_grids_prices_trades_only_if_it_is_firm():
    assert match([Bid([-1, 2, 3], [0.2, 0.2, 0.2])], GRID)[0].kw == 0
    assert match([Bid([2, 3], [0.2, 0.2], firm=True)], GRID) == [Trade(2, 0.30)]


def test_neighbours_split_what_they_gain_over_the_grid():
    buyer, seller = Bid([2], [0.50]), Bid([-2], [0.12])
    # The buyer could pay the grid's 0.30, so its 0.50 does not count.
    assert np.array(match([buyer, seller], GRID)) == pytest.approx(
        np.array([[2, 0.21, 1], [-2, 0.21, 1]])
    )
    assert match([buyer, seller], None)[0].price == pytest.approx(0.31)


def test_the_pair_with_most_to_gain_goes_first_and_the_third_is_left_to_the_grid():
    trades = match([Bid([1], [0.35]), Bid([3], [0.35]), Bid([-3, -1], [0.1, 0.1])], GRID)
    assert [(each.kw, each.with_peer) for each in trades] == [(1, False), (3, True), (-3, True)]


curves = st.dictionaries(st.integers(-4, 4).filter(bool), st.floats(-0.2, 1), max_size=8)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(curves, min_size=1, max_size=5), st.sampled_from([GRID, GridPrices(0, 0.08), None]))
def test_energy_and_money_balance_and_nobody_trades_past_its_price(offers, grid):
    trades = match([Bid(list(each), list(each.values())) for each in offers], grid)
    peers = [trade for trade in trades if trade.with_peer]
    assert sum(trade.kw for trade in peers) == 0
    assert sum(trade.kw * trade.price for trade in peers) == pytest.approx(0, abs=1e-12)
    for offer, trade in zip(offers, trades, strict=True):
        if trade.kw:
            assert (offer[trade.kw] - trade.price) * trade.kw > 0
            assert grid or trade.with_peer
        if grid and trade.with_peer:
            assert grid.export_price <= trade.price <= grid.price


@pytest.mark.parametrize(
    "keys",
    [([1, 2], [0.1]), ([1], [np.nan]), ([0], [0.1]), ([1, 1], [0.1, 0.2]), ([], [], False, -1)],
)
def test_a_malformed_bid_cannot_be_made(keys):
    with pytest.raises(ValueError, match="bid"):
        Bid(*keys)
