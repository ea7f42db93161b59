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

    low: Floats  #: The lower end of the interval, in the unit of the values.
    mean: Floats  #: The expected values.
    high: Floats  #: The upper end of the interval.

    @classmethod
    def exact(cls, values: Floats) -> "Band":
        """Return a band of no width around `values`, which are known exactly."""
        return cls(values.copy(), values.copy(), values.copy())

    def __getitem__(self, index: Any) -> "Band":
        return Band(self.low[index], self.mean[index], self.high[index])

    def __sub__(self, other: "Band") -> "Band":
        return Band(self.low - other.high, self.mean - other.mean, self.high - other.low)


@dataclass(frozen=True, kw_only=True)
class MarketForecast(Forecast):
    """The forecast of an intraday case, whose weather is NaN.

    Row 0 is the period under way, and row 1 the one that is bid for.
    """

    load_kw: Band  #: Each building's load in kW, as (steps, buildings).
    pv_kw: Band  #: Each building's available PV output in kW, as (steps, buildings).


@dataclass(frozen=True)
class Bid:
    """One building's price curve for the next period. The market accepts at most one trade.

    `Bid()` offers nothing. A curve that is not well formed raises ValueError.
    """

    #: The trades on offer in kW, with buying positive. Each is a different multiple of
    #: `intraday.resolution_kw`, and none is 0.
    trade_kw: Floats = field(default_factory=lambda: np.zeros(0))
    #: For each trade, the highest price that a buyer pays or the lowest that a seller takes, for
    #: each kWh of the whole trade.
    price: Floats = field(default_factory=lambda: np.zeros(0))
    firm: bool = False  #: Whether the grid is to take one of the trades, whatever its price.
    diesel_kw: float = 0.0  #: On an island, the generator's output in kW if no trade is made.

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
    """The action of an intraday case. It takes none of the commands of `Action`."""

    bids: tuple[Bid, ...] = ()  #: One bid for each building, in the case's order.


@dataclass(frozen=True)
class MarketObservation(Observation):
    """The observation of an intraday case, whose inherited fields cover all buildings.

    Arrays have one row for each building. The trades are those of the period that starts.
    """

    building_soc: Floats = state("1", "building")  #: Each battery's state of charge, from 0 to 1.
    #: The trade that each building must keep to, in kW with buying positive.
    committed_kw: Floats = state("kW", "building")
    #: The output that each generator is to give, in kW.
    committed_diesel_kw: Floats = state("kW", "building")
    #: The trade in kW if it is with a neighbour, and else 0.
    peer_kw: Floats = state("kW", "building")
    #: The price of a kWh of the trade, or NaN without a trade.
    trade_price: Floats = state("currency/kWh", "building")
    #: The price of a kWh that was bid for each size of trade, or NaN where none was.
    bid_price: Floats = state("currency/kWh", "building", "trade_kw")
    #: The low, mean and high load in kW that was forecast when the bids were made.
    load_forecast_kw: Floats = state("kW", "building", "bound")
    #: The low, mean and high PV output in kW that was forecast then.
    pv_forecast_kw: Floats = state("kW", "building", "bound")
    building_load_kw: Floats = flow("building")  #: Each building's load, in kW.
    #: Each building's PV output before curtailment, in kW.
    building_pv_available_kw: Floats = flow("building")
    #: Each battery's power in kW, with charging positive.
    building_battery_kw: Floats = flow("building")
    building_diesel_kw: Floats = flow("building")  #: Each generator's output, in kW.
    fuel_l_h: Floats = flow("building", unit="l/h")  #: The fuel that each generator burns, in l/h.
    #: The kW drawn beyond the trade, as the battery could do no more. On an island it is lost load.
    imbalance_kw: Floats = flow("building")
    #: How far each state of charge is outside its limits, as a share of the capacity.
    soc_outside: Floats = flow("building", unit="1")
    diesel_kw: float = flow(default=0.0)  #: The output of all generators, in kW.
    exchange_kw: float = flow(default=0.0)  #: The neighbourhood's net import, in kW.

    @property
    def grid_kw(self) -> float:
        """The neighbourhood's net import, in kW."""
        return self.exchange_kw
