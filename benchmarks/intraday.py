"""Time for one price curve, on the states of a day's run: python benchmarks/intraday.py intraday"""

import time

import numpy as np
from setting import boundaries, briefed

from buildings.markets.bidding import Bid, MarketForecast, MarketObservation
from controllers.intraday.bidders import UncertaintyAwareBidder
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.plants.factory import make_forecaster, make_plant


class Timed(UncertaintyAwareBidder):
    """A bidder that keeps the seconds that each price curve takes."""

    seconds: list[float]

    def curve(
        self, building: int, observation: MarketObservation, forecast: MarketForecast
    ) -> tuple[Bid, bool]:
        started = time.perf_counter()
        made = super().curve(building, observation, forecast)
        self.seconds.append(time.perf_counter() - started)
        return made


def main() -> None:
    boundary = boundaries(__doc__)(days=1, settling_days=0)
    if boundary.case.intraday is None:
        raise SystemExit("Name an intraday case, such as intraday or intraday-island.")
    import sklearn.gaussian_process  # noqa: F401 - so that the fit's time leaves out the import

    forecast_at, started = make_forecaster(boundary), time.perf_counter()
    forecast_at(0)
    fitted = time.perf_counter()
    for step in range(1, steps := boundary.timeline.steps):
        forecast_at(step)
    forecast_ms = 1000 * (time.perf_counter() - fitted) / (steps - 1)
    print(f"all buildings: fit {fitted - started:.2f} s, forecast {forecast_ms:.2f} ms")

    bidder = Timed(briefed(boundary, None))
    bidder.seconds = []
    run_loop(boundary, make_plant(boundary), bidder, make_forecaster(boundary), Recorder(boundary))
    by_building = 1000 * np.reshape(bidder.seconds, (steps, -1)).T
    for name, ms in zip(boundary.case.intraday.buildings, by_building, strict=True):
        print(f"{name}: a curve takes a median of {np.median(ms):.1f} ms, at most {ms.max():.1f}")


if __name__ == "__main__":
    main()
