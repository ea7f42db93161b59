import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_info, threadpool_limits

from models.forecasting.spikes import fit_mixtures, without_spikes
from models.forecasting.spot_price import SeasonalArima, SpotPriceModel

EVENING = 35  # 17:30
SHAPE = 0.1 + 0.03 * np.sin(np.arange(48) * np.pi / 24)


def half_hourly(values):
    stamps = pd.date_range("2019-01-01", periods=np.size(values), freq="30min", tz="UTC")
    return pd.Series(np.ravel(values), stamps)


def calm_days(days):
    return SHAPE + np.random.default_rng(0).uniform(-0.005, 0.005, (days, 48))


def test_a_peak_that_comes_every_day_is_no_spike():
    prices = calm_days(20)
    prices[:, EVENING] += 1
    prices[[1, 17], 3] = 5, -1
    series = half_hourly(prices)
    base = without_spikes(series, series.index[15 * 48])
    assert np.flatnonzero(base != series).tolist() == [48 + 3, 17 * 48 + 3]
    assert abs(base - series.clip(0.08, 1.2)).iloc[17 * 48 + 3] < 0.05


def test_bic_finds_two_kinds_of_spike_where_there_are_two():
    rng, base = np.random.default_rng(1), calm_days(400)
    prices = base.copy()
    prices[:60, EVENING], prices[60:80, EVENING] = rng.normal(1, 0.1, 60), rng.normal(10, 1, 20)
    prices[:80, 3] = rng.normal(2, 0.3, 80)
    mixtures = fit_mixtures(half_hourly(prices), half_hourly(base))
    assert {slot: len(each.weights) for slot, each in mixtures.items()} == {3: 1, EVENING: 2}
    evening, order = mixtures[EVENING], mixtures[EVENING].means.argsort()
    assert evening.probability == 0.2
    assert evening.weights[order] == pytest.approx([0.75, 0.25])
    assert evening.means[order] == pytest.approx([1, 10], rel=0.05)


def test_the_expected_price_weighs_base_and_spike_by_their_probability():
    prices = np.tile(SHAPE, (22, 1))
    prices[[4, 9, 14, 19], EVENING] = 1, 2, 3, 6
    series = half_hourly(prices)
    base, premium = SpotPriceModel(series, series.index[20 * 48], 0.5, 48).ahead(20 * 48, 48)
    assert np.flatnonzero(premium).tolist() == [EVENING]
    assert base[EVENING] + premium[EVENING] == pytest.approx(0.8 * base[EVENING] + 0.2 * 3)
    assert base == pytest.approx(SHAPE, abs=0.01)


def test_the_arima_comes_close_to_the_best_forecast_of_a_known_process():
    shocks = np.random.default_rng(2).normal(0, 0.004, 30 * 48)
    series = half_hourly(np.tile(SHAPE, 30) + signal.lfilter([1], [1, -0.9], shocks))
    model, rows = SeasonalArima(series, 20 * 48, 6), np.arange(20 * 48, 29 * 48)
    errors = [model.ahead(now, 6) - series.to_numpy()[now : now + 6] for now in rows]
    best = 0.004 * np.sqrt(np.cumsum(0.81 ** np.arange(6)))
    assert np.std(errors, axis=0) == pytest.approx(best, rel=0.15)


def test_the_arima_is_fitted_on_one_thread_and_once_for_the_same_prices(monkeypatch):
    threads, fit = [], SARIMAX.fit

    def spy(self, **options):
        threads.append(max(pool["num_threads"] for pool in threadpool_info()))
        return fit(self, **options)

    monkeypatch.setattr(SARIMAX, "fit", spy)
    with threadpool_limits(2):
        told = [SeasonalArima(half_hourly(calm_days(4)), 144, 6).ahead(144, 6) for _ in range(2)]
    assert threads == [1]
    np.testing.assert_array_equal(*told)


@pytest.mark.parametrize(("days", "words"), [(3, "needs 7 days"), (10, "the same every day")])
def test_without_an_arima_the_daily_profile_stands_in_and_a_note_says_so(days, words):
    series = half_hourly(np.tile(SHAPE, days + 1))
    model = SpotPriceModel(series, series.index[days * 48], 0.5, 48)
    assert words in model.note
    assert sum(model.ahead(days * 48, 48)) == pytest.approx(SHAPE)
