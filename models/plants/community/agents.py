"""The trading agents, which turn private valuations into prices."""

import numpy as np

from buildings.arrays import Floats, Ints

NUDGE = 0.05  # of the going price: the most by which an agent aims past what it has seen
MIN_SCALE = 1e-3  # money for a kWh, so that margins still mean something at a price of 0


class Agents:
    """Zero-intelligence-plus traders (Cliff 1997) in one market, with a margin for each role.

    An agent whose offer was filled asks for more next time, and any other gives way. It aims a
    little past the last price, by the Widrow-Hoff rule with momentum. Margins are shares of the
    going price, from 0 to 1, so no price is past a valuation, be that positive or negative.
    """

    def __init__(self, rng: np.random.Generator, homes: int, home_of: Ints) -> None:
        """Copies of one home get the same temperament and the same luck."""
        self._rng, self._homes, self._home_of = rng, homes, home_of
        self._rate = rng.uniform(0.1, 0.5, homes)[home_of]
        self._momentum = rng.uniform(0, 0.1, homes)[home_of]
        self._margin = rng.uniform(0.05, 0.35, (2, homes))[:, home_of]
        self._change = np.zeros_like(self._margin)

    def quote(self, traders: Ints, quantity: Floats, valuation: Floats, going: float) -> Floats:
        """The prices of `traders`, who buy a positive `quantity` and sell a negative one."""
        margin = self._margin[(quantity > 0).astype(int), traders]
        return valuation - np.sign(quantity) * margin * max(abs(going), MIN_SCALE)

    def learn(
        self,
        traders: Ints,
        quantity: Floats,
        quoted: Floats,
        matched: Floats,
        price: float,
        going: float,
    ) -> None:
        """Move the margins of `traders`, who offered `quantity` at `quoted` and got `matched`.

        `price` is the mean of the deals, or NaN: then each side aims at the other's best. `going`
        is the going price, of which margins are shares.
        """
        buys = quantity > 0
        if buys.all() or not buys.any():
            return
        aim = np.where(buys, quoted[~buys].min(), quoted[buys].max()) if np.isnan(price) else price
        slack = np.sign(quantity) * (quoted - aim) / max(abs(going), MIN_SCALE)
        nudge = NUDGE * self._rng.random(self._homes)[self._home_of[traders]]
        filled = abs(quantity - matched) < 1e-9
        wanted = np.where(filled, np.maximum(slack, 0) + nudge, np.minimum(slack, 0) - nudge)
        at, momentum = (buys.astype(int), traders), self._momentum[traders]
        change = momentum * self._change[at] + (1 - momentum) * self._rate[traders] * wanted
        self._change[at] = change
        self._margin[at] = np.minimum(np.maximum(self._margin[at] + change, 0), 1)
