"""The community's case: its homes, the user's files, forecasts and refusals."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import cosim
from controllers.community.home_program import HomePlanner
from models.forecasting.home_loads import MeasuredLoads
from models.plants.community.conditions import Homes
from models.plants.community.forecasts import Expectations
from models.plants.community.history import with_scenarios
from models.plants.factory import make_boundary


def test_the_bundled_homes_are_those_of_the_paper_and_the_battery_key_sizes_them():
    homes = Homes.draw(cosim.load_case("community"))
    kinds = pd.Series(zip(homes.pv_peak_kw, homes.capacity_kwh, strict=True))
    assert kinds.value_counts().to_dict() == {(0, 10): 55, (1, 2.5): 15, (3, 5): 15, (5, 7): 15}
    assert len(set(homes.group)) == 10 and (homes.pv_peak_kw[homes.group] > 0).sum() in (4, 5)
    doubled = Homes.draw(cosim.load_case("community", {"battery.capacity_kwh": 20}))
    assert doubled.capacity_kwh.tolist() == (2 * homes.capacity_kwh).tolist()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"community__homes": 0}, "without participants"),
        ({"community__group_homes": 0}, "between 1 and the 12 homes"),
        ({"step_minutes": 20, "community__packages__period_minutes": 30}, "does not divide the"),
        ({"community__packages__period_minutes": 45}, "must divide an hour"),
        ({"community__packages__min_kwh": 2}, "min_kwh 2 is above max_kwh 1"),
        ({"community__quotas__max_kw": 0.05}, "min_kw 0.1 is above max_kw 0.05"),
        ({"community__pv_sizes": [1]}, "same length"),
        ({"horizon_hours": 1}, "two market periods"),
        ({"horizon_hours": 72}, "shorter than the horizon"),
        ({"tariff__grid_limit_kw": 5}, "share no meter"),
        ({"forecast__sun_sd": 0.5}, "those of earlier days"),
        ({"plant__kind": "energyplus"}, "no engine"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(village, changes, cause):
    with pytest.raises(cosim.InputError, match=cause):
        make_boundary(village(**changes))


@pytest.mark.parametrize("kind", ["noisy", "persistence", "learned"])
def test_nothing_that_a_controller_is_told_depends_on_the_future(village, kind):
    boundary = make_boundary(village(forecast=kind))
    first = boundary.history_steps * boundary.substeps
    later = np.where(np.arange(len(boundary.span.time)) >= first, 3.0, 1.0)[:, None]
    loads = MeasuredLoads(boundary.loads.kw(slice(None)) * later, np.zeros(12, dtype=int))
    other = dataclasses.replace(
        boundary,
        loads=loads,
        load_kw=boundary.by_step(loads.profiles),
        base_load_kw=boundary.base_load_kw + 1,
        sun_w_m2=boundary.sun_w_m2 * 3,
        span=dataclasses.replace(boundary.span, sun_w_m2=boundary.span.sun_w_m2 * later),
    )
    told = [
        Expectations(with_scenarios(each, False, lambda *_: None))(24) for each in (boundary, other)
    ]
    assert told[0].home_pv_kw.any()
    np.testing.assert_equal(*(dataclasses.asdict(each) | {"time": None} for each in told))


@pytest.mark.parametrize(
    "changes",
    [
        {"battery__capacity_kwh": 0},
        {"pv__peak_kw": 0, "community__packages__period_minutes": 30, "horizon_hours": 2},
        {"start": "2018-11-04", "tariff__adder_per_kwh": -0.11, "battery__efficiency": 0.9},
    ],
)
def test_edge_cases_run_without_a_failed_plan(village, simulate, changes):
    entries, records = simulate(village(**changes), "no-advisor", "mpc")
    assert records["mpc"].sizes["time"] == (100 if "start" in changes else 96)
    for entry in entries.values():
        assert np.isfinite(entry["net_cost"])
        assert entry["fallback_steps"] == entry["soc_violation_min"] == 0
        assert (entry["battery_use_kwh"] == 0) == ("battery__capacity_kwh" in changes)


def test_a_battery_below_its_limit_is_scored_for_each_home(village, simulate, own_controller):
    idle = own_controller("cosim.Action(battery_kw=0)")
    entries, _ = simulate(village(battery__initial_soc=0.1), idle)
    assert entries["Mine"]["soc_violation_min"] == pytest.approx(2 * 0.1 * 1440)


def test_an_advisor_leaves_every_battery_at_its_final_state_of_charge(village, simulate):
    case = village(battery={"final_soc": 0.8, "efficiency": 0.9}, community__group_homes=4)
    assert simulate(case, "mpc")[1]["mpc"]["end_home_soc"].min() >= 0.8 - 1e-6


def test_a_plan_that_runs_out_of_time_is_counted(village, simulate):
    entries, _ = simulate(village(controllers={"mpc": {"time_limit_s": 1e-9}}), "mpc")
    assert entries["mpc"]["fallback_steps"] == 96 and entries["mpc"]["battery_use_kwh"] > 0
    assert entries["mpc"]["first_fallback"].endswith("00:00: Time limit reached")


def test_an_advisor_plans_again_only_for_homes_whose_offers_went_unmatched(
    village, simulate, monkeypatch
):
    calls, plan = [], HomePlanner.plan

    def spy(self, situation, balance_kwh, prices, deadline, matched_kwh):
        move = plan(self, situation, balance_kwh, prices, deadline, matched_kwh)
        calls.append((matched_kwh, move.offer_kwh))
        return move

    monkeypatch.setattr(HomePlanner, "plan", spy)
    matched = simulate(village(), "mpc")[1]["mpc"]["matched_kwh"][::4].to_numpy().ravel()
    offered = np.array([offer for given, offer in calls if given is None])
    unmatched = abs(offered - matched) > 1e-3
    assert 0 < unmatched.sum() < (offered != 0).sum()
    again = [offer for given, offer in calls if given is not None]
    assert again == pytest.approx(matched[unmatched], abs=1e-3)


def write_loads(path, first_day, **columns):
    stamps = pd.date_range(first_day, "2018-09-03", freq="h")
    pd.DataFrame({f"{n} (kW)": kw for n, kw in columns.items()}, stamps).to_csv(
        path, index_label="time"
    )
    return str(path)


def test_each_file_or_each_column_is_a_homes_load(village, tmp_path):
    files = [write_loads(tmp_path / f"{kw}.csv", "2018-08-20", load=kw) for kw in (0.2, 0.7)]
    columns = {"file": write_loads(tmp_path / "all.csv", "2018-08-31", a=0.2, b=0.7), "column": "*"}
    by_file, by_column = make_boundary(village(load=files)), make_boundary(village(load=columns))
    for boundary in (by_file, by_column):
        assert boundary.load_kw.mean(axis=0) == pytest.approx([0.2, 0.7] * 6)
    assert (by_file.history_days, by_column.history_days) == (2, 1)
    assert any("only 1 of the 2 earlier days" in note for note in by_column.notes)


@pytest.mark.parametrize(
    ("first_day", "kw", "cause"),
    [("2018-09-01", 1.0, "a horizon before the run"), ("2018-08-20", -1.0, "is negative at")],
)
def test_loads_without_a_past_or_with_generation_are_refused(
    village, tmp_path, first_day, kw, cause
):
    with pytest.raises(cosim.InputError, match=rf"home\.csv.*{cause}"):
        make_boundary(village(load=write_loads(tmp_path / "home.csv", first_day, load=kw)))
