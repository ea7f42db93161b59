"""Seconds that the battery's MPCs take to plan a whole day, forecasts included."""

import argparse
import datetime as dt
import time

import numpy as np

from buildings.boundary.conditions import BoundaryConditions
from buildings.forecast import Forecast
from buildings.schema.loading import load_case
from controllers.base import BaseController, Briefing
from controllers.battery.adaptive import AdaptiveMpc
from controllers.battery.dispatchers import FixedHorizonMpc, ProgressiveMpc
from cosim.loop.recorder import Recorder, clock_time
from cosim.loop.stepping import run_loop
from models.plants.factory import make_boundary, make_forecaster, make_plant


def seconds_by_day(boundary: BoundaryConditions, kind: type[BaseController]) -> np.ndarray:
    """Run a controller of `kind`, and return its seconds of forecasting and planning by day."""
    forecast_at, forecast_s, recorder = make_forecaster(boundary), [], Recorder(boundary)

    def timed(step: int) -> Forecast:
        started = time.perf_counter()
        forecast = forecast_at(step)
        forecast_s.append(time.perf_counter() - started)
        return forecast

    controller = kind(Briefing(boundary.case, boundary.site, boundary.timeline))
    run_loop(boundary, make_plant(boundary), controller, timed, recorder)
    record = recorder.dataset()
    seconds = record["plan_s"].to_series() + forecast_s
    return seconds.groupby(clock_time(record).date).sum().to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="battery")
    case = load_case(parser.parse_args().case)
    make_boundary(load_case(case, {"start": case.start + dt.timedelta(1)}))  # imports the libraries
    started = time.perf_counter()
    boundary = make_boundary(case)
    print(f"data and fitting, once: {time.perf_counter() - started:.1f} s")
    kinds = {"mpc": FixedHorizonMpc, "pmpc": ProgressiveMpc, "adaptive-mpc": AdaptiveMpc}
    for name, kind in kinds.items():
        seconds = seconds_by_day(boundary, kind)
        print(f"{name:<12} median day {np.median(seconds):.2f} s, worst day {seconds.max():.2f} s")


if __name__ == "__main__":
    main()
