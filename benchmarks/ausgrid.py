"""Cost a day of `adaptive-mpc`, and of `mpc` on the learned forecast and on Haessig's.

The published forecast is the mean day of the 31 days before the run, with the present step true.
"""

import argparse
import dataclasses
import datetime as dt
from collections.abc import Callable

import numpy as np

from buildings.boundary.conditions import BoundaryConditions
from buildings.forecast import PLANES, Forecast
from buildings.plants.parts import Forecaster
from buildings.schema.loading import load_case
from controllers.base import BaseController, Briefing
from controllers.battery.adaptive import AdaptiveMpc
from controllers.battery.dispatchers import FixedHorizonMpc
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.plants.factory import make_boundary, make_forecaster, make_plant

PV, PATTERN_DAYS = PLANES.index("pv"), 31
PERIODS = range(-3, 7)  # all of the case's length that the Ausgrid file has a month before


def published_forecaster(boundary: BoundaryConditions) -> Forecaster:
    """Return a forecaster that repeats the mean day of the month before the run."""
    case, day = boundary.case, 86400 // boundary.case.step_s
    month = {"start": case.start - dt.timedelta(PATTERN_DAYS), "days": PATTERN_DAYS}
    before = make_boundary(load_case(case, month | {"forecast": "perfect"}), boundary.inputs)
    load_kw, sun_w_m2 = (
        values[: PATTERN_DAYS * day].reshape(-1, day).mean(axis=0)
        for values in (before.base_load_kw, before.sun_w_m2[:, PV])
    )

    def forecast_at(step: int) -> Forecast:
        forecast = boundary.window(step, case.horizon_steps)
        later = (step + np.arange(1, len(forecast))) % day
        forecast.sun_w_m2[1:, PV] = sun_w_m2[later]
        load = np.append(forecast.base_load_kw[0], load_kw[later])
        return dataclasses.replace(forecast, base_load_kw=load)

    return forecast_at


def cost_a_day(
    boundary: BoundaryConditions,
    forecast_at: Forecaster,
    kind: type[BaseController] = FixedHorizonMpc,
    **options: float,
) -> float:
    """Return the daily cost of a `kind` of MPC with `options`, on `forecast_at`'s forecasts."""
    briefing, recorder = (
        Briefing(boundary.case, boundary.site, boundary.timeline),
        Recorder(boundary),
    )
    controller = kind(briefing, kind.Options(**options))
    run_loop(boundary, make_plant(boundary), controller, forecast_at, recorder)
    return compute_kpis(recorder.dataset(), boundary)["cost"] / boundary.case.days


RUNS: dict[str, Callable[[BoundaryConditions], float]] = {
    "learned": lambda each: cost_a_day(each, make_forecaster(each)),
    "published": lambda each: cost_a_day(each, published_forecaster(each), load_margin=0),
    "adaptive": lambda each: cost_a_day(each, make_forecaster(each), AdaptiveMpc),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", help="ausgrid.toml, as in docs/results.md")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--periods", nargs="+", type=int, default=PERIODS, help="0 is the case's")
    arguments = parser.parse_args()
    case, others = load_case(arguments.case), []
    print("start     ", *(f"{name:>9}" for name in arguments.runs))
    for period in arguments.periods:
        start = case.start + dt.timedelta(period * case.days)
        boundary = make_boundary(load_case(case, {"start": start}))
        costs = [RUNS[name](boundary) for name in arguments.runs]
        print(start, *(f"{cost:9.4f}" for cost in costs), flush=True)
        others += [costs] if period else []
    if others:
        print("the others", *(f"{cost:9.4f}" for cost in np.mean(others, axis=0)))


if __name__ == "__main__":
    main()
