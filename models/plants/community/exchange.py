"""All homes and both markets, one plant step at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from buildings.arrays import Flags, Floats, Ints
from buildings.markets.outlook import Outlook, Periods, unadvised_charge_kwh
from buildings.markets.peers import ACCOUNTS
from models.plants.community.agents import Agents
from models.plants.community.batteries import Batteries
from models.plants.community.conditions import CommunityBoundary
from models.plants.community.markets import Auction, PackageMarket, QuotaMarket


@dataclass(frozen=True)
class Orders:
    """`CommunityAction` for every trader. NaN is an optional value that is not given."""

    offer_kwh: Floats
    offer_price: Floats
    charge_kwh: Floats
    discharge_kwh: Floats
    battery_backs_up: Flags
    home_battery_kw: Floats
    pv_kw: Floats


@dataclass(frozen=True)
class Flows:
    """Means over one step, by trader."""

    load_kw: Floats
    pv_kw: Floats
    battery_kw: Floats
    account_kw: Floats  #: (ACCOUNTS, traders)
    account_per_h: Floats


class Exchange:
    """The batteries and both markets of the traders `home_of`, which are homes and may repeat.

    `outlook_at` gives what they expect at a control step, counted from the plant step `first` of
    `boundary.span`.
    """

    def __init__(
        self,
        boundary: CommunityBoundary,
        home_of: Ints,
        first: int,
        outlook_at: Callable[[int], Outlook],
    ) -> None:
        case, rules = boundary.case, boundary.community
        self._boundary, self._home_of, self._outlook_at = boundary, home_of, outlook_at
        self._first, self._periods = first, Periods.of(case)
        self._hours, self.period_steps = (
            case.plant.step_s / 3600,
            self._periods.steps * boundary.substeps,
        )
        rngs = np.random.default_rng([case.seed, 2, bool(first)]).spawn(3)
        self._packages = PackageMarket(rules.packages, Agents(rngs[0], rules.homes, home_of))
        self._quotas = QuotaMarket(rules.quotas, Agents(rngs[1], rules.homes, home_of), rngs[2])
        self.batteries = Batteries(case.battery, boundary.homes.capacity_kwh[home_of])
        self.auction, self.steps = Auction.empty(len(home_of)), 0
        self._begin_period()

    @property
    def steps_since_auction(self) -> int:
        return self.steps % self.period_steps

    @property
    def due_kwh(self) -> Floats:
        """The commitments: packages still to come, or if negative to go."""
        return self.auction.matched_kwh * (-self.steps % self.period_steps / self.period_steps)

    @property
    def load_kw(self) -> Floats:
        """Each trader's load in the coming step."""
        return self._load_kw[self.steps_since_auction]

    @property
    def pv_available_kw(self) -> Floats:
        """Each trader's PV output before curtailment in the coming step."""
        return self._pv_kw[self.steps_since_auction]

    def unadvised(self) -> Orders:
        """What homes without an advisor do in the coming step, in arrays that may be changed."""
        count = len(self._home_of)
        return Orders(
            offer_kwh=self._offer_kwh.copy(),
            offer_price=np.full(count, np.nan),
            charge_kwh=unadvised_charge_kwh(
                self.batteries.soc, self._boundary.community.market_soc
            ),
            discharge_kwh=np.zeros(count),
            battery_backs_up=np.ones(count, dtype=bool),
            home_battery_kw=np.full(count, np.nan),
            pv_kw=self.pv_available_kw.copy(),
        )

    def step(self, orders: Orders) -> Flows:
        """Take one plant step under `orders` (Baez-Gonzalez Algorithm 1).

        Packages pass evenly from battery to battery over the period, and a home's own use of its
        battery comes on top, within what they leave.
        """
        if not self.steps_since_auction:
            self._hold_auction(orders)
        boundary, hours, now = self._boundary, self._hours, self._first + self.steps
        price, exports = boundary.span.meter_price[now], boundary.case.tariff.exports
        load_kw, package_kw = self.load_kw, self.auction.matched_kwh / self._periods.hours
        surplus_kw = orders.pv_kw - load_kw
        self.steps += 1
        min_kw, max_kw = self.batteries.power_range_kw(hours, self.due_kwh)
        min_kw, max_kw = min_kw - package_kw, max_kw - package_kw
        if not exports:
            min_kw = np.maximum(min_kw, np.minimum(surplus_kw, 0))

        own_kw = _within(
            surplus_kw,
            np.minimum(self._discharged_kwh - orders.discharge_kwh, 0) / hours,
            np.maximum(orders.charge_kwh - self._charged_kwh, 0) / hours,
        )
        free = np.isnan(orders.home_battery_kw)
        own_kw = _within(np.where(free, own_kw, orders.home_battery_kw), min_kw, max_kw)
        # Rows: the utility, packages and quotas. Positive is bought.
        net_kw, net_per_h = np.zeros((2, 3, len(load_kw)))
        if quotas := self._quotas.clear(own_kw - surplus_kw, price):
            net_kw[2], net_per_h[2] = quotas
        left_kw = surplus_kw + net_kw[2] - own_kw
        taken_kw = left_kw * (free & ((left_kw > 0) | orders.battery_backs_up))
        own_kw = _within(own_kw + taken_kw, min_kw, max_kw)
        utility_kw = own_kw - surplus_kw - net_kw[2]
        net_kw[0] = utility_kw if exports else np.maximum(utility_kw, 0)
        net_per_h[0] = net_kw[0] * np.where(
            utility_kw > 0, price, boundary.span.meter_export_price[now]
        )
        if not np.isnan(self.auction.price):
            net_kw[1], net_per_h[1] = package_kw, package_kw * self.auction.price

        battery_kw = own_kw + package_kw
        self.batteries.run(battery_kw, hours)
        self._charged_kwh += np.maximum(own_kw, 0) * hours
        self._discharged_kwh -= np.minimum(own_kw, 0) * hours
        if not self.steps_since_auction:
            self._begin_period()
        side = np.stack([net_kw > 0, net_kw < 0], axis=1) * [[1.0], [-1.0]]
        accounts = ((side * net[:, None]).reshape(len(ACCOUNTS), -1) for net in (net_kw, net_per_h))
        return Flows(load_kw, orders.pv_kw + utility_kw - net_kw[0], battery_kw, *accounts)

    def _begin_period(self) -> None:
        boundary, now = self._boundary, self._first + self.steps
        steps = slice(now, now + self.period_steps)
        self._load_kw = boundary.loads.kw(steps)[:, self._home_of]
        self._pv_kw = boundary.pv_kw(boundary.span.sun_w_m2[steps], self._home_of)
        self._charged_kwh, self._discharged_kwh = np.zeros((2, len(self._home_of)))
        outlook, batteries = self._outlook_at(self.steps // boundary.substeps), self.batteries
        self._going, self._offer_kwh = outlook.price.mean(), outlook.offer_kwh(batteries.stock_kwh)
        self.buyer_value = outlook.buyer_value()
        self.seller_value = outlook.seller_value(
            batteries.stock_kwh, batteries.usable_kwh, boundary.community.packages.excess_share
        )

    def _hold_auction(self, orders: Orders) -> None:
        """Only energy that is in a battery is sold, and only into room that is free."""
        hours = self._periods.hours
        min_kw, max_kw = self.batteries.power_range_kw(hours)
        self.auction = self._packages.clear(
            orders.offer_kwh,
            (-min_kw * hours, max_kw * hours),
            (self.seller_value, self.buyer_value),
            orders.offer_price,
            self._going,
        )


def _within(values: Floats, lowest: Floats, highest: Floats) -> Floats:
    return np.minimum(np.maximum(values, lowest), highest)  # on short arrays, faster than np.clip
