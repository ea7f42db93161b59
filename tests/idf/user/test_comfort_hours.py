"""Comfort only while people are in a zone, and what the MPCs make of the file's set-points."""

import numpy as np
import pytest

import cosim
from buildings.runtime.cache import cache_dir
from cosim.identification.experiment import experiment_boundary, model_key

#: The west room is heated from 07:00 to 19:00. A visitor, who counts a little, is there 10 to 15.
VISITED = (
    "Schedule:Constant, Always, , 1;",
    "Schedule:Constant, Always, , 1; People, Visitor, West, Visits, People, 1, , , 0.3, , Activity;"
    "Schedule:Compact, Visits, , Through: 12/31, For: AllDays,"
    " Until: 10:10, 0, Until: 15:00, 0.01, Until: 24:00, 0;",
)
SHORT = {"step_minutes": 30, "identification": {"fit_days": 6, "validation_days": 1}}
HOUR = np.arange(48) / 2


def test_an_empty_zone_is_held_to_its_setback_and_one_never_entered_to_its_schedule(
    box_file, boundary_of
):
    eased = boundary_of(box_file(VISITED), idf__comfort_hours="occupied", **SHORT)
    day = eased.window(0, 48)
    assert (day.lower_c[:, 0] == np.where((HOUR >= 10) & (HOUR < 15), 20, 16)).all()
    scheduled_c = np.where((HOUR >= 7) & (HOUR < 19), 20, 16)
    assert (day.own_setpoints_c[0][:, 0] == scheduled_c).all()
    # 7 hours in the day and 3 in the 12 of the last horizon, in one zone of two.
    assert f"eases {100 * 10 / 72:.1f} % of the zones' hours" in " ".join(eased.notes)

    unvisited = boundary_of(box_file(), idf__comfort_hours="occupied", **SHORT)
    assert (unvisited.window(0, 48).lower_c[:, 0] == scheduled_c).all()


def test_both_readings_share_a_model(box_file, boundary_of):
    boundaries = (
        boundary_of(box_file(VISITED), idf__comfort_hours=hours, **SHORT)
        for hours in ("scheduled", "occupied")
    )
    assert len({model_key(experiment_boundary(each.case, each.inputs)) for each in boundaries}) == 1


def test_mpc_starts_late_and_stops_early_only_where_nobody_is_there(
    box_file, boundary_of, tmp_path
):
    case = boundary_of(box_file(VISITED), **SHORT).case
    strict = cosim.bench(case, ["thermostat", "mpc", "smpc"], out=tmp_path / "strict", workers=1)
    # At one price for all hours there is nothing to gain, and no error for a margin to cover.
    own, *planners = strict.summary["runs"]
    assert [run["net_cost"] for run in planners] == pytest.approx([own["net_cost"]] * 2, rel=1e-6)

    case = cosim.load_case(case, {"idf.comfort_hours": "occupied"})
    eased = cosim.bench(case, ["thermostat", "mpc"], out=tmp_path / "eased", workers=1)
    untouched, mpc = eased.summary["runs"]
    assert untouched["net_cost"] == own["net_cost"]
    assert mpc["net_cost"] < 0.95 * own["net_cost"]
    assert mpc["discomfort_kh"] < 0.01
    heating_c = eased.record("mpc")["heating_setpoint_c"].to_numpy()[:, 0]
    assert (heating_c[(HOUR < 9) | (HOUR >= 15)] == 16).all()
    assert (heating_c[(HOUR >= 9.5) & (HOUR < 15)] == 20).all()


def test_without_the_cache_the_timetable_is_read_afresh(
    box_file, boundary_of, tmp_path, monkeypatch
):
    case = boundary_of(box_file(), **SHORT).case
    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path / "cache"))
    cosim.identify(case, out=tmp_path / "out", use_cache=False)
    assert not list(cache_dir().glob("*"))
