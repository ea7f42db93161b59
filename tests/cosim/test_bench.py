"""The command line, end to end, on the real engine."""

import importlib.metadata
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import cosim
from buildings.schema.loading import case_toml

PLUGINS = """
import math, os, pathlib, time
import psutil
import cosim

class Steady(cosim.Controller):
    class Options(cosim.Options):
        output: float = 0.1

    def act(self, observation, forecast):
        return self.late() if observation.time.hour >= 5 else cosim.Action(self.options.output)

    def late(self):
        return cosim.Action(self.options.output)

class Raises(Steady):
    def late(self):
        raise ZeroDivisionError("my own slip")

class Nan(Steady):
    def late(self):
        return cosim.Action(math.nan)

class KillsEngine(Steady):
    def late(self):
        for engine in psutil.Process().children():
            engine.kill()
        return cosim.Action(0.1)

class Slow(Steady):
    def late(self):
        pathlib.Path("late").touch()
        time.sleep(0.2)
        return cosim.Action(0.1)

class Slower(Slow):
    pass
"""


@pytest.fixture
def folder(tmp_path, small_case):
    """A user's folder, with a package that would shadow ours if it were on the path."""
    (tmp_path / "case.toml").write_text(case_toml(small_case(settling_days=0)), encoding="utf-8")
    (tmp_path / "mine.py").write_text(PLUGINS)
    for name in ("models", "idf"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "temp").mkdir()
    return tmp_path


def inside(folder):
    temp = dict.fromkeys(("TMPDIR", "TEMP"), str(folder / "temp"))
    return {"cwd": folder, "env": os.environ | temp}


def left_behind(folder):
    """Temporary files and processes under `folder`, given a moment to go."""
    for _ in range(100):
        found = list((folder / "temp").glob("cosim-*"))
        found += [p for p in psutil.process_iter(["cwd"]) if str(folder) in (p.info["cwd"] or "")]
        if not found:
            break
        time.sleep(0.1)
    return found


def test_bench_from_case_to_results(cli, small_case, small_model, tmp_path):
    (tmp_path / "small.toml").write_text(case_toml(small_case()), encoding="utf-8")
    command = ("bench", "small.toml", "--set", "controllers.mpc.groups=4", "--out", "out")
    done = cli(*command, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary, out = json.loads(done.stdout), tmp_path / "out"
    assert summary == json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert (summary["zones"], summary["engine"], summary["prices"]) == (
        12,
        "EnergyPlus 25.2",
        "synthetic",
    )
    assert summary["identification"]["fit_6h"] == small_model.validation.scores["fit_6h"]
    thermostat, pi, timer, mpc = summary["runs"]
    assert (timer["controller"], timer["baseline"]) == ("timer", True)
    assert mpc["net_cost"] < 0.95 * min(thermostat["net_cost"], pi["net_cost"])
    assert mpc["worst_zone_violation_k"] <= min(0.05, thermostat["worst_zone_violation_k"])
    for run in summary["runs"]:
        table = pd.read_csv(out / run["controller"] / "timeseries.csv")
        assert (len(table), table["time"][0]) == (144, "2018-01-24T00:00:00-05:00")
        assert table["grid_kw"] @ table["price"] / 6 == pytest.approx(run["cost"])
        assert cosim.Results.open(out).record(run["controller"]).sizes["time"] == 288
    assert "ZoneHVAC:FourPipeFanCoil" in (out / "building.idf").read_text(encoding="utf-8")
    assert cosim.load_case(out / "case.toml").controllers == {"mpc": {"groups": 4}}
    assert (out / "report.html").stat().st_size > 1e6

    again = cli(*command, cwd=tmp_path)  # skips the finished runs
    assert "mpc saves" in again.stdout and again.stderr == ""
    other = cli(*command, "--days", 2, cwd=tmp_path)
    assert other.returncode == 2 and "--overwrite" in other.stderr


def test_runs_side_by_side_equal_runs_in_a_row(cli, folder):
    command = ("bench", "case.toml", "-c", "mine.py:Steady", "-c", "pi", "--no-cache")
    options = ("--set", "controllers.Steady.output=0.25", "--set", "plant.warmup_days=1")
    options += ("--set", "identification.fit_days=2", "--set", "identification.validation_days=1")
    options += ("--set", "controllers.pi={preheat_minutes=30, supply_temp_c=40, margin_k=0}")
    for workers in (1, 2):
        done = cli(*command, *options, "--workers", workers, "--out", workers, **inside(folder))
        assert done.returncode == 0, done.stderr
    for name in ("pi", "Steady"):
        one, two = (
            cosim.Results.open(folder / out).record(name).drop_vars("plan_s") for out in "12"
        )
        xr.testing.assert_identical(one, two)
    np.testing.assert_allclose(one["zone_output"], 0.25)


def test_failed_runs_name_their_cause_keep_their_steps_and_stop_no_other(cli, folder):
    causes = {"Raises": "my own slip", "Nan": "zone_output is NaN", "KillsEngine": "EnergyPlus"}
    names = [part for name in (*causes, "Steady") for part in ("-c", f"mine.py:{name}")]
    done = cli("bench", "case.toml", *names, "--out", "out", **inside(folder))
    assert done.returncode == 1 and "Traceback" not in done.stderr
    results = cosim.Results.open(folder / "out")
    for name, cause in causes.items():
        assert cause in results.summary["failures"][name] and cause in done.stderr
        assert results.record(name).sizes["time"] == 30
    assert [run["controller"] for run in results.summary["runs"]] == ["Steady"]
    assert not left_behind(folder)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("workers", "how"), [(1, "SIGINT"), (2, "SIGINT"), (2, "SIGKILL"), (1, "SIGTERM")]
)
def test_an_interrupt_leaves_no_process_and_keeps_the_steps_so_far(folder, workers, how):
    command = [sys.executable, "-P", "-m", "cosim", "bench", "case.toml", "--out", "out"]
    command += ["-c", "mine.py:Slow", "-c", "mine.py:Slower", "--workers", str(workers)]
    with subprocess.Popen(
        command,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **inside(folder),
    ) as process:
        while not (folder / "late").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(getattr(signal, how))
        assert process.wait(60) == {"SIGINT": 130, "SIGTERM": 130, "SIGKILL": -9}[how]
    assert not left_behind(folder)
    kept = [xr.load_dataset(path).sizes["time"] for path in folder.glob("out/*/record.nc")]
    assert 30 <= max(kept) < 144


@pytest.mark.skipif(os.name != "posix", reason="kills a process group")
def test_after_a_kill_finished_runs_open_and_are_not_run_again(cli, folder):
    arguments = ["bench", "case.toml", "--out", "out", "-c", "mine.py:Steady", "--workers", "1"]
    command = [sys.executable, "-P", "-m", "cosim", *arguments, "-c", "mine.py:Slow"]
    checkpoint = folder / "out" / "Slow" / "record.nc"
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, start_new_session=True, **inside(folder)
    ) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGKILL)  # the engine too, so nobody cleans up
    results = cosim.Results.open(folder / "out")
    assert results.table().index.tolist() == ["Steady"]
    assert "did not finish" in results.summary["failures"]["Slow"]
    assert 0 < results.record("Slow").sizes["time"] < 144
    assert "did not finish" in cosim.write_report(folder / "out").read_text(encoding="utf-8")
    assert list((folder / "temp").glob("cosim-*"))

    again = cli(*arguments, "-c", "mine.py:Nan", **inside(folder))
    assert "Nan: 0 %" in again.stderr and "Steady" not in again.stderr
    assert not left_behind(folder)


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_disk_that_fills_is_one_message_and_loses_no_finished_run(cli, folder):
    import resource

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))  # less than a report

    command = ("bench", "home", "--days", 1, "-c", "mine.py:Steady", "--out", "out")
    full = cli(*command, preexec_fn=small_files, **inside(folder))
    assert full.returncode == 1 and "Traceback" not in full.stderr
    assert "report.html: cannot be written" in full.stderr
    assert not list(folder.rglob("*.part"))
    assert cosim.Results.open(folder / "out").record("Steady").attrs["complete"]
    again = cli(*command, **inside(folder))
    assert (again.returncode, again.stderr) == (0, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-c", "mcp"], "Did you mean 'mpc'"),
        (["-c", "mine.py:Stedy"], "Did you mean 'Steady'"),
        (
            ["--set", "controllers.smpc.alfa=0.1"],
            "controllers.smpc.alfa: no such key. Did you mean 'alpha'",
        ),
        (["--set", "days"], "KEY=VALUE"),
        (["--weather", "nowhere.epw"], "nowhere.epw"),
        (["--prices", "nowhere.csv"], "nowhere.csv"),
        (["--forecast", "noisey"], "'noisy'"),
    ],
)
def test_bad_input_exits_2_with_one_message_before_anything_is_written(
    cli, folder, arguments, message
):
    done = cli("bench", "case.toml", *arguments, **inside(folder))
    assert done.returncode == 2
    assert message in done.stderr and "Traceback" not in done.stderr
    assert not (folder / "results").exists()


def test_identify_saves_a_model_that_a_case_can_use(cli, small_case, small_model, tmp_path):
    (tmp_path / "small.toml").write_text(case_toml(small_case()), encoding="utf-8")
    done = cli("identify", "small.toml", "--out", "id", cwd=tmp_path)
    assert f"{small_model.validation.scores['fit_12h']:.0f} %" in done.stdout
    use = ("identify", "small.toml", "--set", "identification.model_file=id/model.json")
    assert cli(*use, "--start", "2018-03-01", cwd=tmp_path).stderr == ""  # no experiment
    wrong = cli(*use, "--set", "building.floors=2", cwd=tmp_path)
    assert wrong.returncode == 2 and "other zones" in wrong.stderr


def test_list_and_help(cli):
    assert cli("--version").stdout.strip() == importlib.metadata.version("building-cosim")
    listed = json.loads(cli("list", "--json").stdout)
    assert {"tower", "tower-small", "tower-summer"} <= listed["cases"].keys()
    assert not [text for text in listed["controllers"].values() if "cannot be loaded" in text]
    code = "import sys, cosim.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    imported = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert imported.stdout.strip() == "set()"
