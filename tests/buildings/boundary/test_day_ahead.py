import numpy as np
import pandas as pd
import pytest

from buildings.schema.loading import load_case
from models.plants.factory import make_boundary, make_forecaster


@pytest.mark.parametrize(
    ("case", "kind"), [("battery", "learned"), ("battery", "perfect"), ("home", "noisy")]
)
def test_tomorrows_prices_are_known_from_their_hour(tmp_path, case, kind):
    stamps = pd.date_range("2018-01-01", periods=24 * 31, freq="h")
    price = stamps.day + stamps.hour / 100
    pd.DataFrame({"time": stamps, "price [EUR/kWh]": price}).to_csv(tmp_path / "p.csv", index=False)
    keys = {"start": "2018-01-20", "days": 1, "settling_days": 0, "step_minutes": 30}
    keys |= {"prices": tmp_path / "p.csv", "forecast.kind": kind, "tariff.day_ahead_hour": 13}
    keys |= {"tariff.adder_per_kwh": 0, "appliances": None}
    boundary = make_boundary(load_case(case, keys))
    forecast_at = make_forecaster(boundary)
    before, after = forecast_at(25), forecast_at(26)
    np.testing.assert_allclose(before.price, 20 + before.time.hour / 100)
    assert list(before.price_estimated) == list(before.time.day == 21)
    np.testing.assert_allclose(after.price, after.time.day + after.time.hour / 100)
    assert not after.price_estimated.any()
    told_the_load = np.array_equal(after.base_load_kw, boundary.base_load_kw[26:74])
    assert case == "home" or told_the_load == (kind == "perfect")


def test_the_bands_of_a_tariff_are_known_before_that_hour():
    periods = [{"hours": "00:00-24:00", "price": 0.3}]
    periods += [{"hours": "00:00-24:00", "price": 0.1, "days": "weekends"}]
    keys = {"start": "2018-01-19", "settling_days": 0, "tariff.adder_per_kwh": 0}  # a Friday
    keys |= {"tariff.periods": periods, "tariff.day_ahead_hour": 13}
    forecast = make_forecaster(make_boundary(load_case("home", keys)))(24)
    np.testing.assert_allclose(forecast.price, np.where(forecast.time.day == 20, 0.1, 0.3))
