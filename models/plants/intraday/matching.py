"""Matching price curves (Tarnate VI.A.4): a building trades with one neighbour, the grid or nobody.

A curve's points exclude each other, and each is priced as a whole. With a generator's fixed cost
they need not be convex, so they cannot be cut into the orders of a uniform-price auction.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from buildings.markets.bidding import Bid

MIN_GAIN = 1e-7  # per hour; a smaller one is rounding


class Trade(NamedTuple):
    """One building's trade for a period, with the price of a kWh. The default is no trade."""

    kw: float = 0.0  #: buying is positive
    price: float = float("nan")
    with_peer: bool = False


class GridPrices(NamedTuple):
    """The grid's prices for a kWh imported and a kWh exported."""

    price: float
    export_price: float


def match(bids: Sequence[Bid], grid: GridPrices | None) -> list[Trade]:
    """Each building's trade. An island has no `grid`.

    Two buildings pair up if that gains them more than their best trades with the grid, and the
    price shares that gain equally. The pair with the most to gain goes first.
    """
    alone = [_with_grid(bid, grid) for bid in bids]
    deals = []
    for one, other in itertools.combinations(range(len(bids)), 2):
        kw, mine, theirs = np.intersect1d(
            bids[one].trade_kw, -bids[other].trade_kw, assume_unique=True, return_indices=True
        )
        if kw.size:
            # The prices at which each is as well off as it is alone.
            my_limit = bids[one].price[mine] - alone[one][1] / kw
            their_limit = bids[other].price[theirs] + alone[other][1] / kw
            gain = (my_limit - their_limit) * kw
            best = _smallest_best(kw, gain)
            price = (my_limit[best] + their_limit[best]) / 2
            deals.append((gain[best], one, other, float(kw[best]), float(price)))
    trades = [trade for trade, _ in alone]
    for gained, one, other, agreed_kw, price in sorted(deals, key=lambda deal: -deal[0]):
        if gained > MIN_GAIN and not (trades[one].with_peer or trades[other].with_peer):
            trades[one], trades[other] = (Trade(s * agreed_kw, price, True) for s in (1, -1))
    return trades


def _with_grid(bid: Bid, grid: GridPrices | None) -> tuple[Trade, float]:
    """The best trade with the grid, and what it gains in an hour."""
    if grid is None or not bid.trade_kw.size:
        return Trade(), 0.0
    price = np.where(bid.trade_kw > 0, *grid)
    gain = (bid.price - price) * bid.trade_kw
    best = _smallest_best(bid.trade_kw, gain)
    if bid.firm or gain[best] > MIN_GAIN:
        return Trade(float(bid.trade_kw[best]), float(price[best])), float(gain[best])
    return Trade(), 0.0


def _smallest_best(kw: np.ndarray, gain: np.ndarray) -> int:
    """A flat price makes many trades equally good, and rounding must not choose among them."""
    return int(np.where(gain >= gain.max() - MIN_GAIN, abs(kw), np.inf).argmin())
