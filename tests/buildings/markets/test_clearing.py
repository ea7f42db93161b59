import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from buildings.markets.clearing import continuous_auction, uniform_price_auction

PRICES = st.integers(-3, 6).map(lambda cents: cents / 100)  # few levels, so that offers tie
OFFERS = st.lists(st.tuples(PRICES, st.integers(0, 30).map(lambda n: n / 10)), max_size=8)
ORDERS = st.lists(st.tuples(PRICES, st.integers(-30, 30).map(lambda n: n / 10)), max_size=12)


def columns(offers):
    return np.array(offers, dtype=float).reshape(-1, 2).T


def test_the_price_is_where_the_staircases_cross():
    cleared = uniform_price_auction([12, 10, 7], [1, 2, 1], [5, 8, 11], [1, 1, 5])
    assert cleared.price == 10  # the second bid is served in part, so it sets the price
    assert cleared.bought.tolist() == [1, 1, 0]
    assert cleared.sold.tolist() == [1, 1, 0]


def test_a_range_of_clearing_prices_is_split_evenly():
    assert uniform_price_auction([12], [1], [4], [1]).price == 8


def test_equal_offers_share_by_size():
    assert uniform_price_auction([9, 9], [1, 3], [5], [2]).bought.tolist() == [0.5, 1.5]


@pytest.mark.parametrize("asks", [([], []), ([10], [1]), ([1], [0])])
def test_without_a_match_there_is_no_price(asks):
    cleared = uniform_price_auction([9], [1], *asks)
    assert np.isnan(cleared.price) and cleared.bought.sum() == 0


@pytest.mark.parametrize("bids", [([np.nan], [1]), ([1], [-1]), ([1, 2], [1])])
def test_malformed_offers_are_refused(bids):
    with pytest.raises(ValueError, match="offers need"):
        uniform_price_auction(*bids, [1], [1])


@settings(deadline=None, max_examples=150)
@given(OFFERS, OFFERS)
def test_the_uniform_auction_has_the_welfare_of_a_linear_program(bids, asks):
    (bid_price, wanted), (ask_price, offered) = columns([*bids, (0, 0)]), columns(asks)
    cleared = uniform_price_auction(bid_price, wanted, ask_price, offered)
    best = linprog(
        np.append(-bid_price, ask_price),
        A_eq=[[1] * len(wanted) + [-1] * len(offered)],
        b_eq=[0],
        bounds=[(0, highest) for highest in np.append(wanted, offered)],
    )
    assert cleared.bought @ bid_price - cleared.sold @ ask_price == pytest.approx(-best.fun)
    assert cleared.sold.sum() == pytest.approx(cleared.bought.sum())
    assert (cleared.bought <= wanted).all() and (cleared.sold <= offered).all()
    assert (bid_price[cleared.bought > 0] >= cleared.price).all()
    assert (ask_price[cleared.sold > 0] <= cleared.price).all()
    assert not (bid_price[cleared.bought < wanted - 1e-9] > cleared.price).any()
    assert not (ask_price[cleared.sold < offered - 1e-9] < cleared.price).any()


def test_an_arriving_order_takes_the_best_waiting_ones_at_their_prices():
    deals = continuous_auction(np.array([8.0, 6, 6, 9, 5]), np.array([-1, -1, -1, 2.5, 1]))
    assert deals.buyer.tolist() == [3, 3, 3]
    assert deals.seller.tolist() == [1, 2, 0]
    assert deals.quantity.tolist() == [1, 1, 0.5]
    assert deals.price.tolist() == [6, 6, 8]


@settings(deadline=None, max_examples=150)
@given(ORDERS)
def test_the_continuous_auction_keeps_all_limits_and_leaves_no_deal_undone(orders):
    price, quantity = columns(orders)
    deals = continuous_auction(price, quantity)
    assert (price[deals.seller] <= deals.price).all() and (deals.price <= price[deals.buyer]).all()
    bought, sold = (np.bincount(s, deals.quantity, len(price)) for s in (deals.buyer, deals.seller))
    wanted, offered = np.maximum(quantity, 0) - bought, np.maximum(-quantity, 0) - sold
    assert (wanted > -1e-9).all() and (offered > -1e-9).all()
    assert price[wanted > 1e-8].max(initial=-1) < price[offered > 1e-8].min(initial=1)
