"""What passes between an intraday market and its bidders. Buildings are in the case's order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation, flow, state
from buildings.forecast import Forecast


@dataclass(frozen=True)
class Band:
    """Expected values with their prediction interval. Indexing it indexes all three."""

    low: Floats
    mean: Floats
    high: Floats

    @classmethod
    def exact(cls, values: Floats) -> "Band":
        return cls(values.copy(), values.copy(), values.copy())

    def __getitem__(self, index: Any) -> "Band":
        return Band(self.low[index], self.mean[index], self.high[index])

    def __sub__(self, other: "Band") -> "Band":
        return Band(self.low - other.high, self.mean - other.mean, self.high - other.low)


@dataclass(frozen=True, kw_only=True)
class MarketForecast(Forecast):
    """Row 0 is the period under way, and row 1 the one that is bid for. The weather is NaN."""

    load_kw: Band  #: (steps, buildings)
    pv_kw: Band


@dataclass(frozen=True)
class Bid:
    """One building's price curve for the next period. The market accepts at most one trade."""

    trade_kw: Floats = field(default_factory=lambda: np.zeros(0))  #: buying is positive
    #: For each kWh of that whole trade: the most that it pays, or the least that it takes.
    price: Floats = field(default_factory=lambda: np.zeros(0))
    firm: bool = False  #: the grid is to take one of the trades, whatever its price
    diesel_kw: float = 0.0  #: on an island, the generator's output if no trade is made

    def __post_init__(self) -> None:
        for name in ("trade_kw", "price"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=float, ndmin=1))
        if self.trade_kw.ndim > 1 or self.trade_kw.shape != self.price.shape:
            raise ValueError("a bid needs one price for each trade")
        if not np.isfinite([*self.trade_kw, *self.price, self.diesel_kw]).all():
            raise ValueError("a bid holds NaN or an infinite value")
        if not self.trade_kw.all() or len(set(self.trade_kw)) < len(self.trade_kw):
            raise ValueError("a bid's trades must differ from each other and from 0")
        if self.diesel_kw < 0:
            raise ValueError("a bid's diesel_kw cannot be negative")


@dataclass(frozen=True)
class Bids(Action):
    """The action of an intraday case."""

    bids: tuple[Bid, ...] = ()  #: one a building


@dataclass(frozen=True)
class MarketObservation(Observation):
    """The common fields are sums over the buildings. Trades are those of the period that starts."""

    building_soc: Floats = state("1", "building")
    committed_kw: Floats = state("kW", "building")  #: buying is positive
    committed_diesel_kw: Floats = state("kW", "building")
    peer_kw: Floats = state("kW", "building")  #: the trade, if it is with a neighbour
    trade_price: Floats = state("currency/kWh", "building")  #: NaN without a trade
    bid_price: Floats = state("currency/kWh", "building", "trade_kw")  #: NaN if not offered
    load_forecast_kw: Floats = state("kW", "building", "bound")  #: as it was when they bid
    pv_forecast_kw: Floats = state("kW", "building", "bound")
    building_load_kw: Floats = flow("building")
    building_pv_available_kw: Floats = flow("building")
    building_battery_kw: Floats = flow("building")  #: charging positive
    building_diesel_kw: Floats = flow("building")
    fuel_l_h: Floats = flow("building", unit="l/h")
    #: Drawn beyond the trade, as the battery could do no more. On an island, load that is lost.
    imbalance_kw: Floats = flow("building")
    soc_outside: Floats = flow("building", unit="1")  #: distance from the battery's limits
    diesel_kw: float = flow(default=0.0)
    exchange_kw: float = flow(default=0.0)  #: the neighbourhood's import

    @property
    def grid_kw(self) -> float:
        return self.exchange_kw
