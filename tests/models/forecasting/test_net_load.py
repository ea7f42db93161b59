import numpy as np
import pytest

from models.forecasting.daily_cycle import clear_sky
from models.forecasting.household import History, HouseholdForecast
from models.forecasting.net_load import net_load_scenarios

CLEAR_KW = 3 * np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0).round(9)


def pv_scenarios(shares, hour=0, expected_kw=CLEAR_KW):
    """The PV from `hour` of the last day on, if each day had its share of the clear sky."""
    pv_kw = np.outer(shares, CLEAR_KW).ravel()[: hour - 24]
    history = History(0 * pv_kw, pv_kw, np.resize(CLEAR_KW, len(pv_kw)))
    forecast = HouseholdForecast(
        *np.zeros((11, 24)),
        spike_premium=np.zeros(24),
        pv_available_kw=np.roll(expected_kw, -hour),
        history=history,
    )
    return -net_load_scenarios(forecast, 24, 20, ("sun",), learned=True)


def test_the_clear_sky_is_that_of_the_bright_days_before():
    output = np.outer([1, 0.2, 1, 0.5] * 6 + [9], CLEAR_KW).ravel()
    clear_kw = clear_sky(output[:-5], 24)
    assert np.isnan(clear_kw[:24]).all()
    assert clear_kw[24 * 24 + 7 : -1] == pytest.approx(CLEAR_KW[7:18], rel=0.02)


@pytest.mark.parametrize(("yesterday", "dull_share"), [(0.1, 0.63), (1.0, 0.01)])
def test_a_dull_day_makes_another_likelier_and_each_scenario_is_a_real_sky(yesterday, dull_share):
    # A fifth of the days are dull, which is a normal score below -0.84. Yesterday's is ∓2.1 or so,
    # so Φ((-0.84 ± 0.55·2.1) / √(1 - 0.55²)) are.
    shares = np.append(np.resize([0.2, 0.9, 0.9, 0.9, 0.9], 50), [yesterday, 0])
    shares_told = pv_scenarios(shares)[12] / CLEAR_KW[12]
    assert set(shares_told.round(9)) <= {0.1, 0.2, 0.9, 1.0}
    assert (shares_told < 0.5).mean() == pytest.approx(dull_share, abs=0.08)


def test_while_the_sun_is_up_the_next_hours_follow_the_forecast():
    pv_kw = pv_scenarios(np.ones(10), hour=10, expected_kw=0.2 * CLEAR_KW).mean(axis=1)
    assert pv_kw[0] == pytest.approx(0.2 * CLEAR_KW[10])
    assert pv_kw[23] == pytest.approx(CLEAR_KW[9], rel=0.01)


def test_with_too_few_days_the_forecast_is_the_one_scenario():
    assert pv_scenarios([0.3, 0.6, 1])[:, 0] == pytest.approx(CLEAR_KW)
