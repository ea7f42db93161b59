"""Humidity and ventilation, on a record that is small enough to add up by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cosim.evaluation.user_idf import air_quality


def run(name, rh_percent, ventilation_kg_s):
    """Four half hours across midnight. The second zone is never entered."""
    by_zone, by_loop = ("time", "zone"), ("time", "air_loop")
    record = xr.Dataset(
        {
            "zone_rh_percent": (by_zone, np.column_stack([rh_percent, [90] * 4])),
            "zone_occupied": (by_zone, np.column_stack([[1, 1, 0.5, 0], [0] * 4])),
            "violation_k": (by_zone, np.column_stack([[0, 1, 2, 4], [3] * 4])),
            "ventilation_kg_s": (by_loop, np.array(ventilation_kg_s, dtype=float)[:, None]),
            "outdoor_air_kg_s": (by_loop, np.full((4, 1), 3.0)),
        },
        {"time": pd.date_range("2018-07-01 23:00", periods=4, freq="30min")},
        {"step_s": 1800, "timezone": "UTC"},
    )
    return {"controller": name} | air_quality.air_kpis(record)


def test_a_saving_bought_with_damp_or_stale_air_is_called_unfair():
    own = run("thermostat", [60, 60, 60, 90], [1, 1, 1, 1])
    mine = air_quality.with_shortfall(run("mine", [66, 65, 70, 90], [1, 0, 3, 3]), own)
    assert (own["humid_hours"], mine["humid_hours"]) == (0, 0.75)
    assert mine["outdoor_air_shortfall_percent"] == pytest.approx(25)  # the next day's is too late
    humid, stale = air_quality.breaches(mine, own)
    assert "0.8 h, against 0.0 h" in humid
    assert "25.0 % short" in stale
    assert not list(air_quality.breaches(air_quality.with_shortfall(own, own), own))


def test_discomfort_while_occupied_leaves_out_empty_hours_and_rooms():
    assert run("mine", [50] * 4, [1] * 4)["occupied_discomfort_kh"] == 0.5 * 1 + 0.25 * 2
