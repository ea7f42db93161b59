"""Each example, as a user would run it."""

import json
import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import cosim
from cosim.loop.recorder import clock_time

EXAMPLES = Path(__file__).parents[2] / "examples"
BOX = runpy.run_path(str(EXAMPLES.parent / "tests" / "idf" / "user" / "conftest.py"))["BOX"]
HOME = {"days": 1, "step_minutes": 30, "identification.fit_days": 2}


def script(name, *arguments, cwd):
    command = [sys.executable, str(EXAMPLES / name), *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def costs(folder):
    return cosim.Results.open(folder).table()["net_cost"]


@pytest.mark.parametrize("name", ["tower", "home", "home-fmu"])
def test_the_short_controller_keeps_any_building_warm(name, small_case):
    case = small_case() if name == "tower" else cosim.load_case(name, HOME)
    result = cosim.run(case, f"{EXAMPLES / 'controller.py'}:Preheater")
    assert result.scores["worst_zone_violation_k"] < 0.1
    assert result.scores["hvac_kwh"] > 3


def test_a_packages_controller_is_found_by_its_entry_point(cli, tmp_path):
    """Installed as pip would; the CI script has pip itself do it."""
    project = tomllib.loads((EXAMPLES / "package" / "pyproject.toml").read_text("utf-8"))["project"]
    points = project["entry-points"]["cosim.controllers"]
    (info := tmp_path / "site" / "night_charger-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: night-charger\nVersion: 1.0\n")
    lines = ["[cosim.controllers]", *(f"{name} = {target}" for name, target in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    paths = [str(info.parent), str(EXAMPLES / "package"), os.environ.get("PYTHONPATH", "")]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    option = ("--set", "controllers.night-charger.until_hour=2", "--set", "settling_days=0")
    done = cli("bench", "home", "-c", "night-charger", *option, "--json", cwd=tmp_path, env=env)
    assert json.loads(done.stdout)["runs"][0]["options"] == {"until_hour": 2}
    record = cosim.Results.open(tmp_path / "results" / "home").record("night-charger")
    assert record["battery_charge_kw"][0] == pytest.approx(5.76 / 2)


@pytest.mark.parametrize("name", ["tower", "home"])
def test_a_users_blocks_add_a_device_and_a_limit(name, small_case):
    tower = small_case(plant__kind="model", settling_days=0, controllers={"PoolMpc": {"groups": 3}})
    case = tower if name == "tower" else cosim.load_case(name, HOME | {"forecast": "perfect"})
    result = cosim.run(case, f"{EXAMPLES / 'mpc_blocks.py'}:PoolMpc")
    record, hour = result.record, clock_time(result.record).hour
    assert result.scores["fallback_steps"] == 0
    assert result.scores["own_devices_kwh"] == pytest.approx(3, abs=0.03)
    assert record["grid_kw"][(hour >= 17) & (hour < 20)].max() < 0.55
    assert record["own_devices_kw"].where(record["price"] > record["price"].mean()).sum() < 3


def test_own_idf(tmp_path):
    steady_lamps = BOX.replace("Schedule:File,", "Schedule:Constant, Lamps, , 0.3; !")
    (tmp_path / "box.idf").write_text(steady_lamps, encoding="utf-8")
    short = ("days=1", "identification.fit_days=4", "identification.validation_days=1")
    assert "mpc saves" in script("own_idf.py", "box.idf", *short, cwd=tmp_path)
    assert list(costs(tmp_path / "results" / "box").index) == ["thermostat", "mpc"]


def test_fit_measurements(tmp_path):
    fit_line = script("fit_measurements.py", cwd=tmp_path).splitlines()[0]
    assert float(fit_line.split()[-2]) > 85
    assert (net_cost := costs(tmp_path / "results" / "measured"))["mpc"] < net_cost["pi"]


def test_train_policy(tmp_path):
    script("train_policy.py", "5", cwd=tmp_path)
    assert list(costs(tmp_path / "results" / "home").index) == ["pi", "mpc", "Trained"]
