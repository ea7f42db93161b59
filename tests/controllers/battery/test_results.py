import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import cosim
from controllers.battery.dispatchers import FixedHorizonMpc, SelfConsumption
from cosim.cli import app
from cosim.evaluation.battery.foresight import foresight_kpis, idle_kpis, scored_period
from cosim.evaluation.kpis import common_kpis
from models.plants.factory import make_boundary

PRICE = "price (EUR/kWh)"
MINE = """
import cosim

class Hoarder(cosim.Controller):
    def act(self, observation, forecast):
        return cosim.Action(battery_kw=5.0 if forecast.price[0] < forecast.price.mean() else 0.0)
"""
AUSGRID = """
start = 2011-11-29
days = 30
settling_days = 0
step_minutes = 30
horizon_hours = 24
compare = ["self-consumption", "mpc"]
forecast = "learned"
plant = { kind = "model", steps_per_hour = 2 }
battery = { capacity_kwh = 8, power_kw = 8, efficiency = 1, initial_soc = 0.5 }
pv = { peak_kw = 4 }
load = { file = 'FILE', column = "GC", unit = "kW" }
pv_output = { file = 'FILE', column = "GG", unit = "kW", peak_kw = 1.04 }

[tariff]
grid_limit_kw = 3
periods = [{ hours = "00:00-06:00", price = 0.10 }, { hours = "06:00-24:00", price = 0.20 }]
"""


def bench(folder, controllers=(), case="battery", **changes):
    dotted = {name.replace("__", "."): value for name, value in changes.items()}
    summary = cosim.bench(cosim.load_case(case, dotted), controllers, out=folder, workers=1).summary
    return summary, {run["controller"]: run for run in summary["runs"]}


def test_the_bare_case_runs_on_synthetic_data_and_reports_it(tmp_path):
    flags = ["--days", "1", "--workers", "1", "--out", str(tmp_path), "--json"]
    done = CliRunner().invoke(app, ["bench", "battery", *flags])
    assert done.exit_code == 0, done.output
    summary = json.loads(done.stdout)
    names = ["self-consumption", "mpc", "pmpc", "adaptive-mpc"]
    assert [run["controller"] for run in summary["runs"]] == names
    assert (summary["prices"], summary["forecast"]) == ("synthetic", "learned")
    assert all(run["foresight_share_percent"] <= 100 for run in summary["runs"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("Battery and price: pmpc", "without the spike term", "perfect foresight"):
        assert words in page


def test_the_optimum_is_the_trade_worked_out_by_hand(data_file, tmp_path):
    price = np.full((2, 48), 0.1)
    price[0, 36] = 2.0
    (tmp_path / "mine.py").write_text(MINE)
    controllers = ["pmpc", f"{tmp_path / 'mine.py'}:Hoarder"]
    prices = data_file("p", PRICE, price)
    _, runs = bench(tmp_path / "out", controllers, prices=prices, days=1, forecast="perfect")
    assert runs["pmpc"]["foresight_income"] == pytest.approx(2.5 * (2.0 - 0.1 / 0.96**2))
    assert runs["pmpc"]["foresight_share_percent"] == pytest.approx(100)
    assert runs["pmpc"]["foresight_cost"] == pytest.approx(runs["pmpc"]["cost"])
    # It buys 5 kWh, which the scores value at the day's mean price.
    assert runs["Hoarder"]["income"] == pytest.approx(5 * price[0].mean() - 0.1 * 5 / 0.96)


def test_an_unreachable_terminal_charge_gets_best_effort_and_a_warning(tmp_path):
    sizes = {"battery__power_kw": 0.2, "battery__initial_soc": 0.2, "battery__final_soc": 0.9}
    summary, runs = bench(tmp_path, ["pmpc"], days=2, forecast="perfect", **sizes)
    (missed,) = runs["pmpc"]["missed_targets"]
    assert missed["time"].startswith("2019-01-16T00:00")
    assert missed["short_kwh"] == pytest.approx(7 - 24 * 0.2 * 0.96, abs=0.002)
    assert runs["pmpc"]["fallback_steps"] == 0
    assert any("pmpc could not reach its terminal charge" in v for v in summary["verdicts"])


def test_under_tiers_the_optimum_stores_the_sun_for_the_dearer_tier(household, data_file):
    # 2 kWh of sun would sell at 0.02, and spare imports at 0.1 in the evening.
    load_kw = np.zeros((2, 48))
    load_kw[0, 24], load_kw[0, 36:46] = -4, 2
    boundary = household(
        days=1,
        forecast="perfect",
        load=data_file("l", "power (kW)", load_kw),
        pv=None,
        tariff__energy_charges=[{"tiers": [{"up_to": 1, "price": 0.02}, {"price": 0.1}]}],
    )
    income = idle_kpis(boundary)["net_cost"] - foresight_kpis(boundary)["net_cost"]
    assert income == pytest.approx(2 * (0.1 * 0.96**2 - 0.02))


@pytest.fixture(scope="module")
def ausgrid(shared_data, tmp_path_factory):
    """The setting of Haessig's solar home control bench, whose published costs the tests hold."""
    path = tmp_path_factory.mktemp("ausgrid") / "home.toml"
    data = shared_data / "households" / "ausgrid_customer12_2011-2012.csv"
    path.write_text(AUSGRID.replace("FILE", str(data)), encoding="utf-8")
    return make_boundary(cosim.load_case(path))


@pytest.fixture(scope="module")
def ausgrid_mpc(ausgrid, closed_loop):
    return common_kpis(closed_loop(ausgrid, FixedHorizonMpc), ausgrid)


def test_the_ausgrid_home_costs_what_was_published(ausgrid, closed_loop):
    known = scored_period(ausgrid)
    rule = common_kpis(closed_loop(known, SelfConsumption), known)
    assert rule["cost"] / 30 == pytest.approx(0.5633, abs=5e-5)
    assert foresight_kpis(known)["cost"] / 30 == pytest.approx(0.3537, abs=5e-5)
    case = cosim.load_case(known.case, {"battery.final_soc": 0.5})
    ending_at_4_kwh = foresight_kpis(make_boundary(case, known.inputs))
    assert ending_at_4_kwh["cost"] / 30 == pytest.approx(0.3537, abs=5e-5)


def test_on_the_published_forecast_our_mpc_costs_what_the_published_one_does(ausgrid):
    script = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "ausgrid.py"))
    cost = script["cost_a_day"](ausgrid, script["published_forecaster"](ausgrid), load_margin=0)
    assert cost == pytest.approx(0.5086, abs=5e-5)


@pytest.mark.parametrize("export_price", [0.08, "spot"])
def test_without_a_battery_nothing_is_earned_or_lost_at_negative_prices(
    tmp_path, monkeypatch, export_price
):
    monkeypatch.chdir(tmp_path)
    rows = (f"2026-06-01 {h:02}:00,{-0.05 if 10 <= h < 15 else 0.1},0.5" for h in range(24))
    (tmp_path / "day.csv").write_text("\n".join(["time,spot,use", *rows]))
    keys = {"battery.capacity_kwh": 0, "tariff.export_price": export_price, "settling_days": 0}
    flags = [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]
    flags += [
        "--prices",
        "day.csv",
        "--column",
        "spot",
        "--unit",
        "EUR/kWh",
        "--forecast",
        "perfect",
    ]
    day = ("--start", "2026-06-01", "--days", "1")
    done = CliRunner().invoke(app, ["bench", "battery", "-c", "mpc", *day, *flags, "--json"])
    (run,) = json.loads(done.stdout)["runs"]
    assert (run["income"], run["foresight_income"]) == pytest.approx((0, 0), abs=1e-3)
    assert (run["pv_curtailed_kwh"] > 3) == (export_price == "spot")


def test_the_causal_mpc_beats_self_consumption_on_the_ausgrid_home(ausgrid_mpc):
    assert ausgrid_mpc["cost"] / 30 < 0.95 * 0.5633
    assert ausgrid_mpc["over_grid_limit_kwh"] == pytest.approx(0, abs=1e-9)


def test_the_learned_forecast_costs_a_little_more_than_the_published_one(ausgrid_mpc):
    """In this month, one day's clouds say nothing of the next day's."""
    assert 0.5086 < ausgrid_mpc["cost"] / 30 < 1.05 * 0.5086
