"""Whole runs: delivery, accounts, tables and the report."""

import numpy as np
import pandas as pd
import pytest

import cosim
from buildings.errors import RunError
from cosim.evaluation.by_plant import compute_kpis
from models.plants.factory import make_boundary

OWN = """
import cosim

class Steady(cosim.Controller):
    def act(self, observation, forecast):
        return cosim.Bids(bids=[cosim.Bid([2], [0.5]), cosim.Bid([-2], [0.1])])
"""


class Fixed:
    def __init__(self, action):
        self.act = lambda observation, forecast: action


@pytest.fixture(scope="module", params=["intraday", "intraday-island"])
def benched(request, market_case, tmp_path_factory):
    case = market_case(request.param, horizon_hours=12, start="2021-10-15", seed=1000)
    return cosim.bench(case, out=tmp_path_factory.mktemp("bench"), workers=1)


def test_each_building_balances_and_gets_exactly_what_it_traded(benched):
    for run in benched.summary["runs"]:
        record = benched.record(run["controller"])
        used_kw = record["base_load_kw"] + record["building_battery_kw"].sum("building")
        supplied_kw = record["pv_kw"] + record["diesel_kw"] + record["grid_kw"]
        assert used_kw.to_numpy() == pytest.approx(supplied_kw.to_numpy(), abs=1e-4)
        assert record["grid_kw"].to_numpy() == pytest.approx(record["committed_kw"].sum("building"))
        assert not (record["committed_kw"] * record["committed_diesel_kw"]).any()
        assert run["peer_kwh"] > 0 and (run["diesel_kwh"] > 0) == (
            "island" in benched.summary["case"]
        )


def test_the_bills_add_up_to_the_meter_and_the_fuel(benched):
    for run in benched.summary["runs"]:
        rows = pd.read_csv(benched.folder / run["controller"] / "timeseries.csv")
        rate = rows["price"].where(rows["grid_kw"] > 0, rows["export_price"])
        diesel_kw = benched.record(run["controller"])["building_diesel_kw"].to_numpy()
        fuel_l_h = (diesel_kw > 0) @ [2.8391, 0.9464] + diesel_kw @ [8.1765 / 30, 5.1482 / 20]
        assert run["cost"] == pytest.approx((rows["grid_kw"] @ rate + 1.4 * fuel_l_h.sum()) / 4)
        assert run["cost"] == pytest.approx(sum(sum(b["bill"].values()) for b in run["buildings"]))


def test_the_tables_and_the_report_show_every_building(benched):
    violations, costs, forecasts = benched.summary["tables"]
    assert [row[0] for row in costs["rows"]] == ["mpc", "rmpc (95 %)", "ua-mpc (95 %)"]
    assert float(violations["rows"][0][-1]) > 0 == float(violations["rows"][2][-1])
    # The table works coverage out from the forecaster, and a run from its record.
    bid_for = [
        float(row[-1]) for row in forecasts["rows"] if row[1:3] == ["load", "period bid for"]
    ]
    assert np.mean(bid_for) == pytest.approx(
        100 * benched.summary["runs"][0]["load_coverage"], abs=1
    )
    page = (benched.folder / "report.html").read_text(encoding="utf-8")
    for title in ("bill by component", "dotted: building-2", "Clearing prices", "Volumes: rmpc"):
        assert title in page
    assert "Bids for 2021-10-15 09:15" in page and "PV: building-2" in page


@pytest.mark.parametrize("steps_per_hour", [4, 60])
def test_the_violation_area_is_that_of_the_triangle_and_what_follows(
    market_case, load_file, closed_loop, steps_per_hour
):
    keys = {"pv__peak_kw": 0, "battery__efficiency": 1, "battery__capacity_kwh": 20}
    keys |= {"forecast": "perfect", "plant__steps_per_hour": steps_per_hour}
    boundary = make_boundary(
        market_case(load=load_file(load_kw=3.0), battery__initial_soc=0.51, **keys)
    )
    scores = compute_kpis(closed_loop(boundary, Fixed(cosim.Action())), boundary)
    # At 2 kW the first falls past 0.2 after 3.1 h and is empty 2 h later; the second takes twice.
    hours = [0.2 * (2 / 2 + 24 - 5.1), 0.2 * (4 / 2 + 24 - 10.2)]
    areas = [each["soc_violation_min"] for each in scores["buildings"]]
    assert areas == pytest.approx(60 * np.array(hours), rel=1e-3)
    assert scores["soc_violation_min"] == pytest.approx(sum(areas))
    assert scores["imbalance_kwh"] == pytest.approx(3 * 24 - 2 * 10.2)
    assert scores["stored_energy_cost"] == pytest.approx(2 * 10.2 * boundary.price[:96].mean())


def test_a_users_own_bidder_runs(market_case, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    case = market_case(forecast="perfect")
    results = cosim.bench(case, [f"{tmp_path / 'own.py'}:Steady"], out=tmp_path / "out")
    assert results.summary["runs"][0]["peer_kwh"] == 2 * 23.75  # the first period has no bids


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (cosim.Action(battery_kw=1), "takes no battery_kw"),
        (cosim.Bids(bids=(cosim.Bid(),)), "each of the 2 buildings"),
        (cosim.Bids(bids=(cosim.Bid(), cosim.Bid([1.5], [1]))), "building-2's trades must be"),
        (cosim.Bids(bids=(cosim.Bid(diesel_kw=3), cosim.Bid())), "only on an island"),
    ],
)
def test_bids_that_cannot_be_matched_end_the_run(market_case, closed_loop, action, message):
    with pytest.raises(RunError, match=message):
        closed_loop(make_boundary(market_case(forecast="perfect")), Fixed(action))


def test_a_day_of_25_hours_has_100_periods(market_case, tmp_path):
    case = market_case(start="2021-11-07", horizon_hours=1)
    assert cosim.bench(case, ["ua-mpc"], out=tmp_path).record("ua-mpc").sizes["time"] == 100


def test_a_study_draws_new_days_and_shows_battery_limits_in_place_of_comfort(
    market_case, scheduler, tmp_path
):
    case = market_case(horizon_hours=1, forecast="noisy")
    results = cosim.study(case, ["mpc", "rmpc"], seeds=2, scheduler=scheduler, out=tmp_path)
    assert len({run["net_cost"] for run in results.summary["runs"]}) == 4
    text = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    assert "State of charge past its limits" in text and "omfort" not in text
