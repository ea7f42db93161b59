"""Public files as downloaded, against the figures that their publishers or plain pandas give."""

import numpy as np
import pandas as pd
import pytest

from buildings.data import SeriesFile, TableFile, read_series, read_table
from buildings.errors import InputError


@pytest.mark.parametrize(
    ("name", "year", "hours", "mean", "minimum"),
    [
        ("GME_Anno_2017.xlsx", 2017, 8760, 0.05395, 0.01),
        ("SMARD_Grosshandelspreise_2024_Stunde.csv", 2024, 8784, 0.07851, -0.13545),
        ("ENTSOE_DE-AT-LU_2017.csv", 2017, 8760, 0.03419, -0.08306),
    ],
)
def test_european_markets_need_no_options(shared, name, year, hours, mean, minimum):
    spec = SeriesFile(file=str(shared / "prices" / name))
    series = read_series(spec, "price", default_timezone="America/Chicago")
    expected = pd.date_range(str(year), periods=hours + 1, freq="h", tz="Europe/Berlin")
    assert (series.edges.tz_convert("Europe/Berlin") == expected).all()
    assert series.values.mean() == pytest.approx(mean, abs=5e-6)
    assert series.values.min() == pytest.approx(minimum)
    assert series.currency == "EUR"


def test_queensland_months_join_and_those_between_stay_empty(shared):
    series = read_series(SeriesFile(file=str(shared / "prices" / "PRICE_*_QLD1.csv")), "price")
    assert series.edges[0] == pd.Timestamp("2016-12-31 14:00", tz="UTC")
    assert (series.values[0], series.currency) == (pytest.approx(0.18625), "AUD")
    months = pd.date_range("2018-11-01", "2019-03-01", freq="MS", tz="Australia/Brisbane")
    files = [f"PRICE_AND_DEMAND_{month}_QLD1.csv" for month in (201812, 201901, 201902)]
    means = [pd.read_csv(shared / "prices" / file).RRP.mean() / 1000 for file in files]
    np.testing.assert_allclose(series.mean_over(months), [np.nan, *means])


def test_swiss_meter_needs_its_zone_and_then_shows_that_it_stamps_ends(shared):
    path = shared / "households" / "aew_site_A_2019.csv"
    spec = SeriesFile(file=str(path), column="generation")
    with pytest.raises(InputError, match=r"2019-10-27 02:15.*--timezone"):
        read_series(spec, "power")
    series = read_series(spec, "power", default_timezone="Europe/Zurich")
    assert series.edges[0] == pd.Timestamp("2018-12-31 23:45+01:00")
    np.testing.assert_array_equal(series.values, pd.read_csv(path).Generation_kW)


def test_sydney_home_with_48_rows_on_every_day_has_no_hole(shared):
    path = shared / "households" / "ausgrid_customer12_2011-2012.csv"
    spec = SeriesFile(file=str(path), column="GC", unit="kW")
    series = read_series(spec, "power", default_timezone="Australia/Sydney")
    mean = series.mean_over(series.edges[[0, -1]])[0]
    assert mean == pytest.approx(pd.read_csv(path).GC.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "step_s", "column", "unit", "factor"),
    [
        ("measured/armadillo_data_H2.csv", 1800, "P_hea", "W", 1e-3),
        ("measured/flexhouse_inputPRBS1.csv", 300, "Ph", "kW", 1),
        ("measured/quebec_house_9zones.csv", 3600, "T01_Wh", None, 1e-3),
        ("weather/dmi_forecast_vs_observed_2010-2011.csv", 3600, "heatload", "kW", 1),
    ],
)
def test_measurements_come_row_for_row(shared, name, step_s, column, unit, factor):
    table = read_table(TableFile(file=str(shared / name)))
    assert set(np.diff(table.elapsed_s)) == {step_s}
    expected = pd.read_csv(shared / name)[column] * factor
    np.testing.assert_allclose(table.column(column, "power", unit).values, expected)
