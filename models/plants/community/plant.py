"""The community as the plant that all of a bench's runs share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, Plant
from buildings.errors import RunError
from buildings.markets.joint import JointAction, JointObservation
from buildings.markets.peers import ACCOUNTS, CommunityAction, CommunityObservation
from models.plants.community.conditions import CommunityBoundary
from models.plants.community.exchange import Exchange, Flows, Orders
from models.plants.community.forecasts import Expectations

_NO_ZONES = np.zeros(0)
_PACKAGES, _QUOTAS = map(ACCOUNTS.index, ("package_bought", "quota_bought"))
_OPTIONAL = ("offer_price", "home_battery_kw")
_BY_HOME = ("offer_kwh", "charge_kwh", "discharge_kwh", "battery_backs_up", *_OPTIONAL)


class CommunityPlant(Plant):
    """A copy of the group for each of `names`, and then the other homes, which have no advisor."""

    def __init__(
        self, boundary: BoundaryConditions, names: Sequence[str] = ("the controller",)
    ) -> None:
        assert isinstance(boundary, CommunityBoundary)
        self._boundary, self._names, group = boundary, names, boundary.homes.group
        others = np.setdiff1d(np.arange(boundary.community.homes), group)
        self._home_of = np.concatenate([np.tile(group, len(names)), others])
        self._groups = [slice(n * len(group), (n + 1) * len(group)) for n in range(len(names))]
        self._step = pd.Timedelta(seconds=boundary.case.plant.step_s)

    def labels(self) -> dict[str, Sequence[Any]]:
        return {
            "home": self._boundary.homes.group.tolist(),
            "account": ACCOUNTS,
            "trader": range(len(self._home_of)),
        }

    def reset(self) -> Observation:
        boundary, home_of, expected = self._boundary, self._home_of, Expectations(self._boundary)
        first, self._time = boundary.history_steps * boundary.substeps, boundary.timeline.start
        self.exchange = Exchange(boundary, home_of, first, lambda at: expected.outlook(at, home_of))
        nothing, no_accounts = np.zeros(len(home_of)), np.zeros((len(ACCOUNTS), len(home_of)))
        return self._observed(Flows(nothing, nothing, nothing, no_accounts, no_accounts), nothing)

    def step(self, action: Action) -> Observation:
        assert isinstance(action, JointAction)
        orders, available_kw = self.exchange.unadvised(), self.exchange.pv_available_kw
        for name, homes, part in zip(self._names, self._groups, action.parts, strict=True):
            try:
                self._enter(part, orders, homes)
            except (ValueError, TypeError) as error:
                raise RunError(f"{name} failed at {self._time}: {error}") from None
        self._time += self._step
        return self._observed(self.exchange.step(orders), available_kw)

    def _enter(self, action: Action, orders: Orders, homes: slice) -> None:
        """Write a group's action into the orders of all."""
        count = homes.stop - homes.start
        for name in _BY_HOME:
            values = np.asarray(getattr(action, name, getattr(CommunityAction, name)), dtype=float)
            if values.shape not in ((), (1,), (count,)):
                raise ValueError(
                    f"{name} needs one value, or one for each of {count} homes, not shape"
                    f" {values.shape}"
                )
            if (np.isinf if name in _OPTIONAL else np.isnan)(values).any():
                raise ValueError(f"{name} is not a number")
            getattr(orders, name)[homes] = values
        pv_kw = orders.pv_kw[homes]
        if action.pv_limit_kw is not None and pv_kw.any():
            pv_kw *= np.clip(action.pv_limit_kw / pv_kw.sum(), 0, 1)
        battery_kw, capacity_kwh = action.battery_kw, self.exchange.batteries.capacity_kwh[homes]
        if battery_kw is None and action.grid_target_kw is not None:
            battery_kw = action.grid_target_kw + (pv_kw - self.exchange.load_kw[homes]).sum()
        if battery_kw is not None and capacity_kwh.any():
            orders.home_battery_kw[homes] = battery_kw * capacity_kwh / capacity_kwh.sum()

    def _observed(self, flows: Flows, available_kw: np.ndarray) -> JointObservation:
        exchange, auction = self.exchange, self.exchange.auction
        batteries, due_kwh = exchange.batteries, exchange.due_kwh
        public: dict[str, Any] = {
            "minutes_since_auction": exchange.steps_since_auction * self._step.seconds // 60,
            "book_kwh": auction.offer_kwh,
            "book_price": auction.offer_price,
            "package_price": auction.price,
            "package_market_kw": flows.account_kw[_PACKAGES].sum(),
            "quota_market_kw": flows.account_kw[_QUOTAS].sum(),
            "quota_market_per_h": flows.account_per_h[_QUOTAS].sum(),
        }
        by_home = {
            "capacity_kwh": batteries.capacity_kwh,
            "home_soc": batteries.soc,
            "buy_commitment_kwh": np.maximum(due_kwh, 0),
            "sell_commitment_kwh": np.maximum(-due_kwh, 0),
            "valuation": exchange.buyer_value,
            "home_load_kw": flows.load_kw,
            "home_pv_kw": flows.pv_kw,
            "home_battery_kw": flows.battery_kw,
            "account_kw": flows.account_kw,
            "account_per_h": flows.account_per_h,
            "matched_kwh": auction.matched_kwh,
        }
        summed = {
            "base_load_kw": flows.load_kw,
            "pv_kw": flows.pv_kw,
            "pv_available_kw": available_kw,
            "battery_charge_kw": np.maximum(flows.battery_kw, 0),
            "battery_discharge_kw": np.maximum(-flows.battery_kw, 0),
            "outside_soc": batteries.outside_soc,
        }
        table = np.array([batteries.stored_kwh, batteries.capacity_kwh, *summed.values()])
        parts = []
        for homes in self._groups:
            stored_kwh, capacity_kwh, *sums = table[:, homes].sum(axis=1).tolist()
            fields = public | dict(zip(summed, sums, strict=True))
            fields |= {name: values[..., homes] for name, values in by_home.items()}
            soc = stored_kwh / capacity_kwh if capacity_kwh else None
            parts.append(CommunityObservation(self._time, _NO_ZONES, battery_soc=soc, **fields))
        return JointObservation(self._time, _NO_ZONES, parts=tuple(parts))
