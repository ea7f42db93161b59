"""The neighbourhood as a plant: it delivers one period's trades while the next one's are made."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Plant
from buildings.errors import RunError
from buildings.markets.bidding import Bid, Bids, MarketObservation
from buildings.markets.delivery import Premises
from models.plants.intraday.conditions import MarketBoundary
from models.plants.intraday.forecasts import MarketForecaster
from models.plants.intraday.matching import GridPrices, Trade, match

BOUNDS = ("low", "mean", "high")
ROUNDING_SOC = 1e-9
_COMMANDS = [field.name for field in dataclasses.fields(Action) if field.name != "fallback"]


class MarketPlant(Plant):
    """Load and PV are constant within a period. The run's first period has no trade."""

    _period: dict[str, Any]  #: the observation's states that hold for a whole period

    def __init__(self, boundary: BoundaryConditions) -> None:
        assert isinstance(boundary, MarketBoundary)
        self._boundary, self._market, self._outlook = (
            boundary,
            boundary.market,
            MarketForecaster(boundary),
        )
        self._buildings = list(boundary.market.buildings.values())
        self._premises = [Premises(each, boundary.market.islanded) for each in self._buildings]
        self._capacity_kwh = np.array([each.battery.capacity_kwh for each in self._buildings])
        self._step = pd.Timedelta(seconds=boundary.case.plant.step_s)
        self._max_lots = boundary.max_lots

    def labels(self) -> dict[str, Sequence[Any]]:
        lots = range(-self._max_lots, self._max_lots + 1)
        trade_kw = [lot * self._market.resolution_kw for lot in lots]
        return {"building": list(self._market.buildings), "trade_kw": trade_kw, "bound": BOUNDS}

    def reset(self) -> MarketObservation:
        self._time, self._count = self._boundary.timeline.start, 0
        self._soc = [each.battery.initial_soc for each in self._buildings]
        self._open(0, [Bid()] * len(self._buildings))
        return self._observed()

    def step(self, action: Action) -> MarketObservation:
        flows = self._deliver(self._step.total_seconds() / 3600)
        self._time, self._count = self._time + self._step, self._count + 1
        period, within = divmod(self._count, self._boundary.substeps)
        if not within:
            self._open(period, self._bids_of(action))
        return self._observed(**flows)

    def _observed(self, **flows: Any) -> MarketObservation:
        soc = np.array(self._soc)
        together = float(soc @ self._capacity_kwh / self._capacity_kwh.sum())
        states: dict[str, Any] = self._period | {"battery_soc": together, "building_soc": soc}
        return MarketObservation(self._time, np.zeros(0), **states, **flows)

    def _open(self, period: int, bids: Sequence[Bid]) -> None:
        """Clear the market for `period`, and start it."""
        boundary, islanded = self._boundary, self._market.islanded
        grid = (
            None if islanded else GridPrices(boundary.price[period], boundary.export_price[period])
        )
        self._trades: list[Trade] = match(bids, grid)
        # A generator is off while its building trades.
        self._diesel_kw = [
            0.0 if trade.kw else min(bid.diesel_kw, building.diesel.power_kw)
            for bid, trade, building in zip(bids, self._trades, self._buildings, strict=True)
        ]
        row, bid_at = boundary.history_steps + period, max(period - 1, 0)
        self._load_kw, self._pv_kw = (
            boundary.load_kw[row],
            boundary.sun_share[row] * boundary.pv_peak_kw,
        )
        load, pv = (band[period - bid_at] for band in self._outlook.bands(bid_at))
        kw, price, with_peer = np.array(self._trades).T
        self._period = {
            "committed_kw": kw,
            "committed_diesel_kw": np.array(self._diesel_kw),
            "peer_kw": kw * with_peer,
            "trade_price": price,
            "bid_price": np.array([self._on_lots(bid) for bid in bids]),
            "load_forecast_kw": np.column_stack([load.low, load.mean, load.high]),
            "pv_forecast_kw": np.column_stack([pv.low, pv.mean, pv.high]),
        }

    def _deliver(self, hours: float) -> dict[str, Any]:
        rows, load_kw, sun_kw = [], self._load_kw.tolist(), self._pv_kw.tolist()
        for n, building in enumerate(self._buildings):
            done = self._premises[n].deliver(
                self._soc[n],
                hours,
                load_kw=load_kw[n],
                pv_kw=sun_kw[n],
                trade_kw=self._trades[n].kw,
                diesel_kw=self._diesel_kw[n],
            )
            fuel_l_h = building.diesel.fuel_l_h(done.diesel_kw) if done.diesel_kw else 0.0
            battery, path = building.battery, (self._soc[n], done.soc)
            outside = _mean_above(*(soc - battery.max_soc for soc in path))
            outside += _mean_above(*(battery.min_soc - soc for soc in path))
            rows.append((*done, fuel_l_h, outside))
        soc, battery_kw, pv_kw, diesel_kw, imbalance_kw, fuel, outsides = zip(*rows, strict=True)
        self._soc = list(soc)
        exchange_kw = sum(trade.kw for trade in self._trades) + sum(imbalance_kw)
        return {
            "base_load_kw": sum(load_kw),
            "pv_kw": sum(pv_kw),
            "pv_available_kw": sum(sun_kw),
            "battery_charge_kw": sum(max(kw, 0.0) for kw in battery_kw),
            "battery_discharge_kw": sum(max(-kw, 0.0) for kw in battery_kw),
            "diesel_kw": sum(diesel_kw),
            "exchange_kw": 0.0 if self._market.islanded else exchange_kw,
            "building_load_kw": np.array(load_kw),
            "building_pv_available_kw": np.array(sun_kw),
            "building_battery_kw": np.array(battery_kw),
            "building_diesel_kw": np.array(diesel_kw),
            "fuel_l_h": np.array(fuel),
            "imbalance_kw": np.array(imbalance_kw),
            "soc_outside": np.array(outsides),
        }

    def _bids_of(self, action: Action) -> list[Bid]:
        """Checked, with each trade an exact multiple of the resolution. A bare action has none."""
        market, count = self._market, len(self._buildings)

        def refuse(cause: str) -> None:
            raise RunError(f"The bids for {self._time} cannot be matched: {cause}.")

        for name in (name for name in _COMMANDS if getattr(action, name) is not None):
            refuse(f"an intraday case takes no {name}; return cosim.Bids(bids=...)")
        bids = action.bids if isinstance(action, Bids) else [Bid()] * count
        if not isinstance(bids, Sequence) or [isinstance(b, Bid) for b in bids] != [True] * count:
            refuse(f"`bids` must hold one cosim.Bid for each of the {count} buildings")
        checked = []
        for name, bid in zip(market.buildings, bids, strict=True):
            lots = np.rint(bid.trade_kw / market.resolution_kw)
            trade_kw = lots * market.resolution_kw
            if not (abs(trade_kw - bid.trade_kw) <= 1e-9 * abs(trade_kw)).all():
                refuse(f"{name}'s trades must be multiples of {market.resolution_kw:g} kW")
            if bid.diesel_kw and not market.islanded:
                refuse(f"{name} asks for diesel_kw, but generators run only on an island")
            same = np.array_equal(trade_kw, bid.trade_kw)
            checked.append(bid if same else dataclasses.replace(bid, trade_kw=trade_kw))
        return checked

    def _on_lots(self, bid: Bid) -> Floats:
        prices = np.full(2 * self._max_lots + 1, np.nan)
        shown = abs(lots := np.rint(bid.trade_kw / self._market.resolution_kw)) <= self._max_lots
        prices[lots[shown].astype(int) + self._max_lots] = bid.price[shown]
        return prices


def _mean_above(start: float, end: float) -> float:
    """The mean of the part above 0 of a straight line (eq. 31)."""
    low, high = min(start, end), max(start, end)
    if high <= ROUNDING_SOC:
        return 0.0
    return (low + high) / 2 if low >= 0 else high**2 / (2 * (high - low))
