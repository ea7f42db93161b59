import numpy as np
import pandas as pd
import pytest

from models.forecasting.daily_cycle import LOAD, SUN, DailyCycle, DailyProfile


def hourly(values, start="2026-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz="Europe/Rome"))


def test_the_profile_weighs_earlier_days_less_and_passes_over_gaps():
    days = np.repeat([1.0, np.nan, 4.0, 99.0], 24)
    assert DailyProfile(hourly(days), memory_days=2).ahead(72, 3) == pytest.approx(
        (0.5 * 1 + 4) / 1.5
    )


@pytest.mark.parametrize("start", ["2026-03-25", "2026-10-21"])
def test_the_profile_follows_the_clock_when_it_changes(start):
    series = hourly(np.zeros(8 * 24), start)
    series[:] = series.index.hour
    profile = DailyProfile(series, memory_days=14)
    for now in range(72, 140):
        assert profile.ahead(now, 48) == pytest.approx(series.to_numpy()[now : now + 48])


@pytest.mark.parametrize("habit", [LOAD, SUN])
@pytest.mark.parametrize("now", [0, 5, 100, 121])  # the last two around a clock change
def test_an_outlook_holds_nothing_of_the_present_step_or_later(habit, now):
    series = hourly(np.random.default_rng(0).random(200), "2026-03-25")
    changed = series.copy()
    changed.iloc[now:] += 7
    told, other = (DailyCycle(each, 1.0, habit).ahead(now, 48) for each in (series, changed))
    np.testing.assert_array_equal(told, other)


def test_a_cloudy_morning_dims_the_next_hours_more_than_tomorrow_and_leaves_the_night_dark():
    clear = np.tile(np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0).round(9), 30)
    sun, now = clear.copy(), 28 * 24 + 11
    sun[28 * 24 :] *= 0.2
    told = DailyCycle(hourly(sun), 1.0, SUN).ahead(now, 26)
    assert told[1] < 0.5 and told[25] > 0.75 and told[12] == 0
