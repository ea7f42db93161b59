"""The two markets: limits on offers, the agents' prices, and clearing."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.markets.clearing import continuous_auction, uniform_price_auction
from buildings.schema.community_table import Packages, Quotas
from models.plants.community.agents import Agents


@dataclass(frozen=True)
class Auction:
    """A package auction, by trader. Sales are negative."""

    offer_kwh: Floats
    offer_price: Floats  #: 0 without an offer
    matched_kwh: Floats
    price: float  #: NaN if nothing was traded

    @classmethod
    def empty(cls, traders: int) -> "Auction":
        """Return an auction in which none of `traders` traders made an offer."""
        return cls(np.zeros(traders), np.zeros(traders), np.zeros(traders), np.nan)


class PackageMarket:
    """The uniform-price auction of energy packages."""

    def __init__(self, rules: Packages, agents: Agents) -> None:
        self._rules, self._agents = rules, agents

    def clear(
        self,
        wanted_kwh: Floats,
        able_kwh: tuple[Floats, Floats],
        valuation: tuple[Floats, Floats],
        limit_price: Floats,
        going: float,
    ) -> Auction:
        """Hold one auction for the offers `wanted_kwh`, in which buying is positive.

        `able_kwh`, what the batteries allow, and `valuation` are pairs for selling and then buying.
        `limit_price` is NaN where the agent sets it, by the going price `going`.
        """
        rules, wants = self._rules, wanted_kwh > 0
        max_kwh = np.minimum(np.where(wants, able_kwh[1], able_kwh[0]), rules.max_kwh)
        size_kwh = np.minimum(abs(wanted_kwh), max_kwh)
        traders = np.flatnonzero(size_kwh >= max(rules.min_kwh, 1e-9))
        kwh, buys = (np.sign(wanted_kwh) * size_kwh)[traders], wants[traders]
        value, given = np.where(wants, valuation[1], valuation[0])[traders], limit_price[traders]
        quoted = np.where(np.isnan(given), self._agents.quote(traders, kwh, value, going), given)
        quoted = np.where(buys, np.minimum(quoted, value), np.maximum(quoted, value))

        cleared = uniform_price_auction(quoted[buys], kwh[buys], quoted[~buys], -kwh[~buys])
        matched_kwh = np.zeros(len(traders))
        matched_kwh[buys], matched_kwh[~buys] = cleared.bought, -cleared.sold
        self._agents.learn(traders, kwh, quoted, matched_kwh, cleared.price, going)
        by_trader = np.zeros((3, len(wanted_kwh)))
        by_trader[:, traders] = kwh, quoted, matched_kwh
        return Auction(by_trader[0], by_trader[1], by_trader[2], cleared.price)


class QuotaMarket:
    """The continuous auction of power quotas."""

    def __init__(self, rules: Quotas, agents: Agents, rng: np.random.Generator) -> None:
        self._rules, self._agents, self._rng = rules, agents, rng

    def clear(self, deficit_kw: Floats, utility_price: float) -> tuple[Floats, Floats] | None:
        """Each home's power bought, and the money for an hour of it; negative for a seller.

        Homes arrive in random order. None if nothing is traded.
        """
        rules, min_kw = self._rules, max(self._rules.min_kw, 1e-9)
        if deficit_kw.min() > -min_kw or deficit_kw.max() < min_kw or not rules.max_kw:
            return None
        traders: Ints = self._rng.permutation(np.flatnonzero(abs(deficit_kw) >= min_kw))
        kw = np.minimum(np.maximum(deficit_kw[traders], -rules.max_kw), rules.max_kw)
        value = np.where(kw > 0, utility_price, rules.seller_share * utility_price)
        quoted = self._agents.quote(traders, kw, value, utility_price)

        deals = continuous_auction(quoted, kw)
        sides = traders[np.append(deals.buyer, deals.seller)]
        signed_kw = np.append(deals.quantity, -deals.quantity)
        bought_kw, paid = np.zeros((2, len(deficit_kw)))
        np.add.at(bought_kw, sides, signed_kw)
        np.add.at(paid, sides, signed_kw * np.append(deals.price, deals.price))
        price = deals.quantity @ deals.price / deals.quantity.sum() if len(sides) else np.nan
        self._agents.learn(traders, kw, quoted, bought_kw[traders], price, utility_price)
        return (bought_kw, paid) if len(sides) else None
