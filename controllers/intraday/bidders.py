"""The three bidders. They differ only in what they make of a prediction interval."""

import numpy as np

from buildings.contracts import Observation
from buildings.forecast import Forecast
from buildings.markets.bidding import Band, Bid, Bids, MarketForecast, MarketObservation
from buildings.markets.delivery import Premises
from buildings.tables import Table
from controllers.base import BaseController, Briefing
from controllers.intraday.curve import price_curve
from controllers.intraday.graph import Graph


class UncertaintyAwareBidder(BaseController):
    """Prices trades on the expected load and PV, and offers only those safe in the worst cases."""

    suits = ("intraday",)

    def __init__(self, briefing: Briefing, options: Table | None = None) -> None:
        super().__init__(briefing, options)
        market, hours = briefing.case.intraday, briefing.timeline.step_h
        assert market
        buildings = market.buildings.values()
        self._graphs = [Graph(building, market, hours) for building in buildings]
        self._premises = [Premises(building, market.islanded) for building in buildings]
        for name, graph in zip(market.buildings, self._graphs, strict=True):
            graph.require_tractable(name, briefing.case.horizon_steps)

    def assumed(self, net_kw: Band) -> Band:
        """Return the load less PV to bid on. Its mean sets prices, and its ends limit trades."""
        return net_kw

    def act(self, observation: Observation, forecast: Forecast) -> Bids:
        assert isinstance(observation, MarketObservation) and isinstance(forecast, MarketForecast)
        curves = [self.curve(each, observation, forecast) for each in range(len(self._graphs))]
        bids, safe = zip(*curves, strict=True)
        return Bids(bids=bids, fallback=not all(safe))

    def curve(
        self, building: int, observation: MarketObservation, forecast: MarketForecast
    ) -> tuple[Bid, bool]:
        """Return the bid of the building at this index, and whether it is safe.

        It uses only that building's meter and forecast, and the grid's prices.
        """
        graph, diesel_kw = self._graphs[building], observation.committed_diesel_kw[building]
        net_kw = self.assumed(forecast.load_kw[:, building] - forecast.pv_kw[:, building])
        # Step 1. The period under way has its worst cases too, which eq. 24 leaves out.
        ends = [
            self._premises[building].deliver(
                observation.building_soc[building],
                graph.hours,
                load_kw=max(kw, 0.0),
                pv_kw=max(-kw, 0.0),
                trade_kw=observation.committed_kw[building],
                diesel_kw=diesel_kw,
            )
            for kw in (net_kw.high[0], net_kw.mean[0], net_kw.low[0])
        ]
        soc = Band(*(np.array(end.soc) for end in ends))
        prices = forecast.price[1:], forecast.export_price[1:]
        return price_curve(graph, soc, net_kw[1:], *prices, diesel_on=ends[1].diesel_kw > 0)


class MpcBidder(UncertaintyAwareBidder):
    """Takes the expected load and PV for certain."""

    def assumed(self, net_kw: Band) -> Band:
        return Band.exact(net_kw.mean)


class RobustBidder(UncertaintyAwareBidder):
    """Prices trades on the highest load and least PV, and offers only those safe either way."""

    is_baseline = True

    def assumed(self, net_kw: Band) -> Band:
        return Band(net_kw.low, net_kw.high, net_kw.high)
