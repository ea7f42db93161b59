import numpy as np
import pandas as pd
import pytest

from buildings.errors import InputError
from buildings.forecast import PLANES
from models.plants.factory import make_forecaster

PRICE, POWER = "price (EUR/kWh)", "power (kW)"
TWO_RATES = [{"hours": "00:00-24:00", "price": 0.2}, {"hours": "00:00-06:00", "price": 0.1}]


def arrays(forecast):
    return {name: v for name, v in vars(forecast).items() if isinstance(v, np.ndarray)}


@pytest.mark.parametrize(("kind", "days"), [("learned", 10), ("learned", 2), ("persistence", 4)])
def test_no_forecast_changes_with_the_future(household, data_file, kind, days):
    now, rng = 30, np.random.default_rng(0)
    price, load, pv = 0.1 * rng.lognormal(0, 0.5, (3, days * 48))
    told = []
    for _ in range(2):
        files = {"prices": data_file("p", PRICE, price), "load": data_file("l", POWER, load)}
        boundary = household(forecast=kind, pv_output=data_file("s", POWER, pv), **files)
        told.append([arrays(make_forecaster(boundary)(step)) for step in (1, now, now + 1)])
        price[now + 1 - 96 :] *= 9  # a price is known once its step has begun
        load[now - 96 :] *= 9
        pv[now - 96 :] *= 9
    np.testing.assert_equal(told[0][:2], told[1][:2])
    for name in ("price", "export_price", "base_load_kw", "pv_available_kw"):
        assert kind == "persistence" or not np.allclose(told[0][2][name], told[1][2][name])


def test_a_noisy_forecast_has_errors_in_the_load_and_hides_a_coming_spike(household, data_file):
    price = np.full((4, 48), 0.1)
    price[2, 20] = 5
    boundary = household(forecast="noisy", prices=data_file("p", PRICE, price))
    forecast, true_kw = make_forecaster(boundary)(0), boundary.base_load_kw[:48]
    assert forecast.price == pytest.approx(0.1) and forecast.export_price == pytest.approx(0.1)
    assert 0.01 < abs(forecast.base_load_kw / true_kw - 1).mean() < 0.5
    assert make_forecaster(boundary)(20).price[0] == 5


def test_a_perfect_forecast_is_the_truth_and_a_tariff_is_always_known(household):
    boundary = household(forecast="perfect")
    forecast = make_forecaster(boundary)(7)
    np.testing.assert_array_equal(forecast.price, boundary.price[7:55])
    np.testing.assert_array_equal(forecast.base_load_kw, boundary.base_load_kw[7:55])
    assert not forecast.spike_premium.any()
    learned = make_forecaster(household(tariff__periods=TWO_RATES))(0)
    assert learned.price.tolist() == [0.1] * 12 + [0.2] * 36


def test_only_what_is_made_up_is_called_synthetic_and_follows_the_seed(household, data_file):
    load = data_file("l", POWER, np.ones(96))
    one, other = (household(forecast="perfect", load=load, seed=seed) for seed in (0, 1))
    labels = [note.partition(":")[0] for note in one.notes if note.startswith("Synthetic")]
    assert labels == ["Synthetic prices", "Synthetic PV output"]
    assert not np.allclose(one.price, other.price) and (other.base_load_kw == 1).all()


def test_a_named_weather_file_gives_the_sun_and_the_clock(household):
    boundary = household(
        forecast="perfect", weather="USA_AZ_Phoenix-Sky.Harbor.Intl.AP.722780_TMY3.epw"
    )
    assert boundary.inputs.clock == "America/Phoenix"
    assert boundary.time[boundary.sun_w_m2[:, PLANES.index("pv")].argmax()].hour in (11, 12, 13)
    assert not any("Synthetic PV" in note for note in boundary.notes)


def test_measured_pv_is_scaled_to_the_array(household, data_file):
    pv_output = {"file": data_file("s", POWER, np.arange(96) / 100), "peak_kw": 1.6}
    forecast = make_forecaster(household(forecast="perfect", pv_output=pv_output))(0)
    assert forecast.pv_available_kw == pytest.approx(np.arange(48) / 100 * 4 / 1.6)
    with pytest.raises(InputError, match="scale = -1"):
        household(pv_output=pv_output | {"scale": -1})


@pytest.mark.parametrize("name", ["building.floors", "pv.tilt_deg", "identification.fit_days"])
def test_a_key_that_would_change_nothing_is_refused(household, name):
    with pytest.raises(InputError, match=name.partition(".")[0]):
        household(**{name: 5})


def test_separate_months_of_queensland_set_the_clock_and_serve_as_history(household, shared_data):
    files = str(shared_data / "prices" / "PRICE_AND_DEMAND_*_QLD1.csv")
    boundary = household(prices=files, start="2018-12-01")
    assert boundary.timeline.start == pd.Timestamp("2018-12-01 00:00+10:00")
    assert "90 days of prices from 2017-01-01 to 2018-02-28" in boundary.notes[-1]
    forecast = make_forecaster(boundary)(0)
    assert 14 <= forecast.time[forecast.spike_premium.argmax()].hour <= 18
