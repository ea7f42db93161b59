import json
from pathlib import Path

import pandas as pd
import pytest

from buildings.errors import InputError
from cosim.inspection import inspect

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=f"real files are not in {SHARED}")


@pytest.fixture
def prices(tmp_path):
    """Four hours at 100, then quarter-hours at 200 with one empty cell and two rows absent."""
    rows = [f"{hour:02}:00,100" for hour in range(4)]
    rows += [f"04:{minute:02},200" for minute in (0, 15, 30, 45)]
    rows += ["05:00,", "05:15,200", "06:00,200"]
    path = tmp_path / "prices.csv"
    path.write_text("time,EUR/MWh\n" + "".join(f"2024-07-13 {row}\n" for row in rows))
    return path


def test_the_summary_is_json_weighted_by_time_and_counts_missing_steps(prices):
    summary = json.loads(json.dumps(inspect(prices, timezone="Europe/Rome"), allow_nan=False))
    expected = {
        "rows": 11,
        "step_s": 900,
        "start": "2024-07-13T00:00:00+02:00",
        "end": "2024-07-13T06:15:00+02:00",
        "timezone": "Europe/Rome",
        "unit": "EUR/kWh",
        "missing": 3,
        "mean": pytest.approx((4 * 0.1 + 1.5 * 0.2) / 5.5),
        "min": 0.1,
        "max": 0.2,
        "column": "EUR/MWh",
    }
    assert {key: summary[key] for key in expected} == expected


def test_a_bad_option_is_bad_input(prices):
    with pytest.raises(InputError, match=r"decimal is ';'"):
        inspect(prices, decimal=";")


@needs_shared
@pytest.mark.parametrize(
    ("name", "rows", "step_s"),
    [("SRRL_2012AMY_60min.epw", 8784, 3600), ("OakRidge_2017_15min.epw", 4992, 900)],
)
def test_a_weather_file_is_summarised_by_its_own_dry_bulb_records(name, rows, step_s):
    summary = json.loads(json.dumps(inspect(SHARED / "weather" / name)))
    dry_bulb = pd.read_csv(SHARED / "weather" / name, skiprows=8, header=None)[6]
    assert (summary["rows"], summary["step_s"], summary["unit"]) == (rows, step_s, "°C")
    assert summary["mean"] == pytest.approx(dry_bulb.mean())
    span = pd.Timestamp(summary["end"]) - pd.Timestamp(summary["start"])
    assert span.total_seconds() == rows * step_s


@needs_shared
def test_a_file_without_dates_or_units_is_shown_as_written():
    summary = inspect(SHARED / "measured" / "armadillo_data_H2.csv")
    assert (summary["rows"], summary["step_s"]) == (233, 1800)
    assert summary["start"] is summary["unit"] is None
    assert summary["columns"] == ["T_ext", "P_hea", "I_sol", "T_int"]
