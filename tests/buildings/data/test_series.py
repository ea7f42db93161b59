"""Means over other intervals, gaps, and moving to another year."""

import pickle

import numpy as np
import pandas as pd
import pytest

from buildings.data import Series
from buildings.data.times.clock import zone_named
from buildings.data.times.moving import move
from buildings.errors import InputError

START = pd.Timestamp("2024-01-13", tz="UTC")
ROME = zone_named("Europe/Rome")


def minutes(offsets):
    return START + pd.to_timedelta(np.asarray(offsets), unit="min")


def hourly(values):
    return Series(minutes(60 * np.arange(len(values) + 1)), np.array(values, float), "kW")


def test_means_equal_those_of_minute_by_minute_values():
    rng = np.random.default_rng(0)
    for _ in range(30):
        widths, values = rng.integers(1, 90, 20), rng.normal(size=20)
        series = Series(minutes([0, *np.cumsum(widths)]), values, "kW")
        cuts = np.unique(rng.integers(0, widths.sum() + 1, 12))
        expected = [part.mean() for part in np.split(np.repeat(values, widths), cuts)[1:-1]]
        assert series.mean_over(minutes(cuts).tz_convert("Asia/Tokyo")) == pytest.approx(expected)


def test_equal_prices_stay_exactly_equal():
    assert set(hourly([0.1] * 500).mean_over(minutes(range(0, 30_000, 10)))) == {0.1}


def test_time_outside_the_series_is_nan_never_zero():
    means = hourly([1, 2]).mean_over(minutes([-60, -10, 10, 120, 130]))
    np.testing.assert_allclose(means, [np.nan, np.nan, (50 + 120) / 110, np.nan])
    assert np.isnan(hourly([1, 2]).mean_over(minutes([500, 600]))).all()


def test_two_missing_hours_are_bridged_and_three_are_not():
    nan = np.nan
    series = hourly([nan, 1, nan, nan, 4, nan, nan, nan, 8])
    np.testing.assert_allclose(series.mean_over(series.edges), [nan, 1, 2, 3, 4, nan, nan, nan, 8])
    filled, left = series.gap_notes()
    assert "2024-01-13 02:00 to 2024-01-13 04:00" in filled
    assert left.startswith("2 gaps left empty")


def test_a_series_survives_pickling(read):
    series = read("time,kW\n2024-01-13 00:00,1\n2024-01-13 01:00,2\n", timezone="UTC+10")
    assert list(pickle.loads(pickle.dumps(series)).mean_over(series.edges)) == [1, 2]


def labelled(first, last):
    """Hourly values that spell their own month, day and hour."""
    edges = pd.date_range(first, last, freq="h", tz=ROME)
    return Series(edges, np.array(edges[:-1].strftime("%m%d%H"), float), "kW")


@pytest.mark.parametrize(
    ("first", "last", "from_year", "year"),
    [
        ("2017", "2018", 2017, 2024),
        ("2024", "2025", 2024, 2026),
        ("2011-07", "2012-07", 2011, 2026),
        ("2017", "2018", 2017, 2017),
    ],
)
def test_a_moved_year_keeps_dates_and_clock_hours_and_wraps(first, last, from_year, year):
    moved = move(labelled(first, last), from_year, year, ROME)
    wanted = labelled(f"{year - 1}-12-20", f"{year + 1}-01-10")
    difference = moved.mean_over(wanted.edges) - wanted.values
    times = wanted.edges[:-1]
    leap_day = (times.month == 2) & (times.day == 29)
    assert (difference[leap_day] == -100).all()
    assert sorted(difference[~leap_day & (difference != 0)]) in ([], [1])  # the hour spring skips
    assert str(year) in moved.notes[-1]


def test_a_moved_month_covers_only_that_month(read):
    times = pd.date_range("2018-01-01", "2018-01-31 23:00", freq="h")
    content = "time,kW\n" + "".join(f"{t},{t.day}\n" for t in times)
    series = read(content, "power", clock="Europe/Rome", year=2026, move_from_year=2018)
    days = pd.date_range("2026-01-30", periods=4, tz=ROME)
    np.testing.assert_allclose(series.mean_over(days), [30, 31, np.nan])
    with pytest.raises(InputError, match=r"move_from_year is 2017.*2018-01-01 to 2018-02-01"):
        read(content, "power", year=2026, move_from_year=2017)
