import datetime as dt

import numpy as np
import pandas as pd
import pytest

from buildings.errors import InputError
from buildings.timeline import Timeline
from models.plants.factory import make_boundary


@pytest.mark.parametrize(("day", "quarters"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_berlins_clock_changes_give_short_and_long_days(day, quarters):
    timeline = Timeline.of_days(dt.date.fromisoformat(day), 1, 2, "Europe/Berlin", 900)
    assert timeline.steps - timeline.index(timeline.scored_start) == quarters


def test_schedules_and_prices_follow_the_clock_in_summer(small_case):
    boundary = make_boundary(small_case(start="2018-07-18", settling_days=0))
    day = boundary.window(0, 144)
    assert day.time[0] == pd.Timestamp("2018-07-18 04:00", tz="UTC")
    assert np.flatnonzero(day.lower_c[:, 0] == 20).tolist() == list(range(8 * 6, 18 * 6))
    assert day.price.argmax() == 18 * 6


def test_a_48_hour_horizon_on_new_years_eve_is_full(small_case):
    boundary = make_boundary(small_case(start="2018-12-31", horizon_hours=48, settling_days=0))
    last = boundary.window(143, 288)
    january = make_boundary(small_case(start="2019-01-01", days=2, settling_days=0))
    np.testing.assert_allclose(last.outdoor_c[1:], january.outdoor_c[:287])


@pytest.fixture
def day_of_prices(tmp_path):
    rows = (f"2018-01-24 {hour:02}:00,{100 + hour}\n" for hour in range(24))
    (tmp_path / "prices.csv").write_text("time,price EUR/MWh\n" + "".join(rows))
    return str(tmp_path / "prices.csv")


def test_prices_past_the_file_are_a_flagged_estimate(small_case, day_of_prices):
    boundary = make_boundary(small_case(prices=day_of_prices, horizon_hours=48, settling_days=0))
    ahead = boundary.window(0, 288)
    np.testing.assert_allclose(ahead.price[::6], np.tile(0.1 + np.arange(24) / 1000, 2))
    assert ahead.price_estimated.tolist() == [False] * 144 + [True] * 144
    assert any("estimated" in note for note in boundary.notes)


def test_prices_that_end_early_are_an_error_with_both_ranges(small_case, day_of_prices):
    ranges = "2018-01-24 00:00 to 2018-01-25 00:00.*2018-01-24 00:00 to 2018-01-27 00:00"
    with pytest.raises(InputError, match=ranges):
        make_boundary(small_case(prices=day_of_prices, days=3))


def test_time_of_use_bands_with_an_adder_and_a_spot_export_price(small_case):
    bands = [
        {"hours": "00:00-24:00", "price": 0.1},
        {"hours": "22:00-06:00", "price": 0.05},
        {"hours": "17:00-20:00", "price": 0.3, "days": "weekdays"},
    ]
    tariff = {"periods": bands, "adder_per_kwh": 0.02, "export_price": "spot"}
    boundary = make_boundary(small_case(start="2018-01-26", days=2, settling_days=0, tariff=tariff))
    hours = np.array([3, 12, 18, 23, 24 + 18])  # a Friday, then a Saturday
    np.testing.assert_allclose(boundary.export_price[6 * hours], [0.05, 0.1, 0.3, 0.05, 0.1])
    np.testing.assert_allclose(boundary.price - boundary.export_price, 0.02)


def test_bands_that_leave_a_gap_are_refused(small_case):
    with pytest.raises(InputError, match="no price for Tuesday at 00:00"):
        make_boundary(small_case(tariff__periods=[{"hours": "06:00-22:00", "price": 0.1}]))


def test_a_request_is_known_from_a_day_before_until_its_end(small_case):
    request = {"day": 1, "hours": "17:00-19:00", "cap_kwh": 1, "reward": 1}
    boundary = make_boundary(small_case(demand_response=[request]))
    known = [step for step in range(288) if boundary.window(step, 72).requests]
    assert known == list(range(17 * 6, 144 + 19 * 6))
