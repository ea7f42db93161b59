"""Double auctions on arrays. Quantities are in any one unit, and prices are for one such unit."""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from buildings.arrays import Floats, Ints

_DUST = 1e-9  # a smaller quantity is rounding error


@dataclass(frozen=True)
class Cleared:
    """The result of a uniform-price auction. The arrays are in the order of the offers."""

    price: float  #: NaN if nothing is traded
    bought: Floats
    sold: Floats


@dataclass(frozen=True)
class Deals:
    """The deals of a continuous auction as they were struck. Traders are positions of orders."""

    buyer: Ints
    seller: Ints
    quantity: Floats
    price: Floats


def uniform_price_auction(
    bid_price: ArrayLike, bid_quantity: ArrayLike, ask_price: ArrayLike, ask_quantity: ArrayLike
) -> Cleared:
    """Trade as much as the bids will pay for, all at one price.

    The price lies midway in the range that every served offer accepts and no unserved one would
    beat. Offers at the same price share in proportion to their size, so order does not matter.
    """
    bid_price, bid_quantity = _offers(bid_price, bid_quantity)
    ask_price, ask_quantity = _offers(ask_price, ask_quantity)
    levels, level = np.unique(np.append(bid_price, ask_price), return_inverse=True)
    bid_level, ask_level = np.split(level, [len(bid_price)])
    demand = np.bincount(bid_level, bid_quantity, len(levels))
    supply = np.bincount(ask_level, ask_quantity, len(levels))
    demand_above, supply_below = demand[::-1].cumsum()[::-1], supply.cumsum()
    volume = np.minimum(demand_above, supply_below).max(initial=0)
    if volume <= _DUST:
        return Cleared(np.nan, np.zeros(len(bid_price)), np.zeros(len(ask_price)))
    bought = np.clip(volume - (demand_above - demand), 0, demand)
    sold = np.clip(volume - (supply_below - supply), 0, supply)
    bought, sold = (np.where(each > _DUST * min(volume, 1), each, 0) for each in (bought, sold))
    lowest = levels[(sold > 0) | (demand - bought > _DUST)].max()
    highest = levels[(bought > 0) | (supply - sold > _DUST)].min()
    return Cleared(
        float(lowest + highest) / 2,
        bid_quantity * (bought / np.where(demand > 0, demand, 1))[bid_level],
        ask_quantity * (sold / np.where(supply > 0, supply, 1))[ask_level],
    )


def continuous_auction(price: Floats, quantity: Floats) -> Deals:
    """Match orders as they arrive, first to last. A positive quantity buys; a negative one sells.

    Each takes the best waiting orders that it can, at their prices and the earlier one first.
    What is left of it then waits in the book.
    """
    limits, left = price.tolist(), np.abs(quantity).tolist()
    # Both books are heaps of (rank, arrival), in which a bid's rank is minus its price.
    bids: list[tuple[float, int]] = []
    asks: list[tuple[float, int]] = []
    deals = []
    for order, buys in enumerate((quantity > 0).tolist()):
        own, other, rank = (bids, asks, -limits[order]) if buys else (asks, bids, limits[order])
        wanted = left[order]
        while other and wanted > _DUST and other[0][0] <= -rank:
            waiting = other[0][1]
            amount = min(wanted, left[waiting])
            wanted -= amount
            left[waiting] -= amount
            if left[waiting] <= _DUST:
                heapq.heappop(other)
            buyer, seller = (order, waiting) if buys else (waiting, order)
            deals.append((buyer, seller, amount, limits[waiting]))
        if wanted > _DUST:
            left[order] = wanted
            heapq.heappush(own, (rank, order))
    buyers, sellers, amounts, prices = np.array(deals).reshape(-1, 4).T
    return Deals(buyers.astype(np.int64), sellers.astype(np.int64), amounts, prices)


def _offers(price: ArrayLike, quantity: ArrayLike) -> tuple[Floats, Floats]:
    price, quantity = np.asarray(price, dtype=float), np.asarray(quantity, dtype=float)
    if price.ndim != 1 or price.shape != quantity.shape:
        raise ValueError("offers need one price for each quantity")
    if not (np.isfinite(price).all() and np.isfinite(quantity).all() and (quantity >= 0).all()):
        raise ValueError("offers need finite prices, and finite quantities of 0 or more")
    return price, quantity
