import dataclasses
import functools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from buildings.markets.bidding import Band
from buildings.schema.loading import load_case
from controllers.base import Briefing
from controllers.intraday.bidders import MpcBidder, RobustBidder, UncertaintyAwareBidder
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.plants.factory import make_boundary, make_forecaster, make_plant

PERIODS = 40


@functools.cache
def calm_boundary(name):
    keys = {"days": 1, "settling_days": 0, "horizon_hours": 2, "plant.steps_per_hour": 4}
    boundary = make_boundary(load_case(name, keys | {"forecast": "perfect"}))
    end = boundary.time[PERIODS]
    return dataclasses.replace(boundary, timeline=dataclasses.replace(boundary.timeline, end=end))


def wild_run(name, bidder, seed, width_kw, initial_soc):
    """Random load, sun and prices. Each forecast's interval holds the truth, mostly at an end."""
    boundary, rng = calm_boundary(name), np.random.default_rng(seed)
    case = load_case(
        boundary.case, {"battery.initial_soc": initial_soc, "battery.capacity_kwh": 20}
    )
    shape = boundary.load_kw.shape
    sun_share = rng.uniform(0, 1, shape) * (np.arange(shape[0]) % 32 < rng.integers(33))[:, None]
    actual = {"load_kw": rng.uniform(0, 10, shape), "sun_share": sun_share}
    actual["price"] = rng.uniform(-0.1, 0.5, len(boundary.price))
    boundary = dataclasses.replace(boundary, case=case, market=case.intraday, **actual)
    exact = make_forecaster(boundary)

    def blurred(band):
        share = rng.choice([0, 1, rng.uniform()], band.mean.shape)
        low = np.maximum(band.mean - share * width_kw, 0)
        return Band(low, low + rng.uniform(0, width_kw, low.shape), low + width_kw)

    def forecast_at(step):
        true = exact(step)
        return dataclasses.replace(true, load_kw=blurred(true.load_kw), pv_kw=blurred(true.pv_kw))

    recorder = Recorder(boundary)
    controller = bidder(Briefing(case, boundary.site, boundary.timeline))
    run_loop(boundary, make_plant(boundary), controller, forecast_at, recorder)
    return recorder.dataset()


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    name=st.sampled_from(["intraday", "intraday-island"]),
    bidder=st.sampled_from([UncertaintyAwareBidder, UncertaintyAwareBidder, RobustBidder]),
    seed=st.integers(0, 10**6),
    width_kw=st.floats(0, 8),
    initial_soc=st.floats(0.35, 0.8),
)
# A period's second interval is so much worse than its first that no trade is safe in every case.
@example(name="intraday", bidder=UncertaintyAwareBidder, seed=59, width_kw=7.0, initial_soc=0.5)
def test_no_limit_is_passed_while_load_and_pv_stay_inside_their_intervals(**drawn):
    record = wild_run(**drawn)
    assert record["building_soc"].min() > 0.2 - 1e-6 and record["building_soc"].max() < 0.8 + 1e-6
    assert not record["soc_outside"].any()
    assert abs(record["imbalance_kw"]).max() < 1e-6


@pytest.mark.parametrize("name", ["intraday", "intraday-island"])
def test_the_same_errors_take_mpc_past_the_limits(name):
    assert any(wild_run(name, MpcBidder, seed, 8, 0.5)["soc_outside"].any() for seed in range(4))


def test_a_bid_depends_on_nothing_of_the_neighbour():
    boundary = calm_boundary("intraday")
    bidder = UncertaintyAwareBidder(Briefing(boundary.case, boundary.site, boundary.timeline))
    seen, forecast = make_plant(boundary).reset(), make_forecaster(boundary)(0)
    other = dataclasses.replace(
        seen, building_soc=np.array([0.5, 0.22]), committed_kw=np.array([0.0, 3.0]), battery_soc=0.3
    )
    busier = dataclasses.replace(forecast, load_kw=Band.exact(forecast.load_kw.mean * [1, 5]))
    before, after = bidder.act(seen, forecast).bids, bidder.act(other, busier).bids
    assert np.array_equal(before[0].price, after[0].price)
    assert not np.array_equal(before[1].price, after[1].price)
