import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import cosim
from cosim.cli import app
from cosim.evaluation.year_totals import _joined, by_month
from cosim.identification.experiment import cached_model, key_of_model
from cosim.studies.year import _month_cases
from models.plants.factory import make_boundary

CASE = """
start = 2019-01-01
days = 365
settling_days = 1
step_minutes = 60
horizon_hours = 2
load = "load.csv"
compare = ["self-consumption"]
plant = { kind = "model", steps_per_hour = 1 }
battery = { capacity_kwh = 8, power_kw = 4 }

[tariff]
energy_charges = [{ price = 0.2 }]
demand_charges = [{ price_per_kw = 10 }]
ratchet = { share = 0.9 }
"""


def test_months_join_to_the_unbroken_year_and_resume(cli, tmp_path):
    stamps = pd.date_range("2018-12-30", "2020-01-03", freq="h")
    load_kw = np.where(abs(stamps.hour - 12) < 2, -3, 2 + 4 * (stamps.month == 3))
    pd.DataFrame({"time": stamps, "load [kW]": load_kw}).to_csv(tmp_path / "load.csv", index=False)
    (tmp_path / "case.toml").write_text(CASE)
    done = cli(
        "bench", "case.toml", "--year", "--workers", 1, "--out", "out", "--json", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    (joined,) = json.loads(done.stdout)["runs"]
    unbroken = cosim.run(tmp_path / "case.toml", "self-consumption").scores
    for name in ("net_cost", "demand_charge", "energy_kwh", "peak_kw"):
        assert joined[name] == pytest.approx(unbroken[name], rel=1e-6)
    billing_kw = [month["billing_demand_kw"] for month in joined["months"]]
    assert billing_kw == pytest.approx([2, 2, 6] + [5.4] * 9)
    assert "Net cost by month" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    stages = set()
    again = cosim.bench_year(
        tmp_path / "case.toml", out=tmp_path / "out", progress=lambda task, *_: stages.add(task)
    )
    assert stages == {"joining"}
    assert again.summary["runs"] == [joined]
    assert again.record("self-consumption").sizes["time"] == 8760


def test_a_plant_that_only_heats_says_which_months_it_covers():
    cases, (note,) = _month_cases(make_boundary(cosim.load_case("home")))
    assert [case.start.month for case in cases] == [1, 2, 3, 4, 10, 11, 12]
    assert "only heats" in note and "April, October" in note


def test_an_interrupted_year_says_how_to_go_on(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(cosim, "bench_year", interrupted)
    done = CliRunner().invoke(app, ["bench", "battery", "--year"])
    assert done.exit_code == 130
    assert "the same command resumes" in done.stderr


def test_the_costs_by_end_use_add_up_over_the_months():
    months = [{"Heating": 30.0, "Fans": 2.0}, {"Cooling": 5.0, "Fans": 3.0}]
    assert _joined("end_use_cost", months, [31, 28]) == {"Heating": 30, "Fans": 5, "Cooling": 5}


def test_what_the_months_say_is_said_once_with_its_months():
    texts = {
        "01": ["Always.", "FIT 20 %.", "Cold."],
        "02": ["Always.", "Cold."],
        "03": ["Always.", "FIT -3.5 %."],
    }
    assert list(by_month(texts)) == ["Always.", "01, and likewise 03: FIT 20 %.", "01, 02: Cold."]


def test_another_tariff_or_battery_finds_the_months_model_in_the_cache(small_case, small_model):
    inputs = make_boundary(small_case()).inputs
    other = small_case(battery__capacity_kwh=9, tariff__demand_charges=[{"price_per_kw": 20}])
    assert cached_model(key_of_model(other, inputs)).source == small_model.source
    assert cached_model(key_of_model(small_case(start="2018-03-01"), inputs)) is None
