"""Files that a release wrote open, whole, in this one. They are never written again."""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import cosim
from buildings.tariff.usage import window_means

RELEASED = Path(__file__).with_name("released")
VERSIONS = sorted(folder.name for folder in RELEASED.iterdir())


def holds(new, old):
    """Whether `new` has all of `old`, and perhaps more keys."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.fixture(params=VERSIONS)
def saved(request, tmp_path):
    return shutil.copytree(RELEASED / request.param, tmp_path / "saved")


def test_every_case_keeps_every_value(saved):
    paths = sorted(saved.rglob("*.toml"))
    assert len(paths) >= 8
    for path in paths:
        written = tomllib.loads(path.read_text(encoding="utf-8"))
        if model_file := written.get("identification", {}).get("model_file"):
            written["identification"]["model_file"] = str((path.parent / model_file).resolve())
        assert holds(cosim.load_case(path).model_dump(), written), path.name


def test_a_bench_opens_with_its_signals_and_reports(saved):
    results = cosim.Results.open(saved / "bench")
    assert holds(results.summary, json.loads((saved / "bench" / "summary.json").read_bytes()))
    record, run = results.record("mpc"), results.table().loc["mpc"]
    table = pd.read_csv(saved / "bench" / "mpc" / "timeseries.csv")
    assert record["grid_kw"].to_numpy() == pytest.approx(table["grid_kw"].to_numpy())
    assert window_means(record["meter_kw"].to_numpy(), 3600, 3600).max() == pytest.approx(
        run.peak_kw
    )
    assert float(record["violation_k"].sum()) == pytest.approx(run.discomfort_kh, abs=1e-6)
    assert "Appliance schedule" in cosim.write_report(saved / "bench").read_text(encoding="utf-8")


def test_a_study_opens_and_reports(saved):
    results = cosim.Results.open(saved / "study")
    assert results.dataset()["net_cost"].sizes == {"controller": 1, "seed": 2}
    assert results.record(results.summary["runs"][1]["folder"]).sizes["time"] == 24
    assert cosim.write_report(saved / "study").stat().st_size > 1e6


def test_the_houses_model_still_controls_it_as_it_did(saved):
    results = cosim.Results.open(saved / "bench")
    case = cosim.load_case(
        results.case(), {"identification.model_file": saved / "bench/model.json"}
    )
    net_cost = results.table().loc["mpc", "net_cost"]
    assert cosim.run(case, "mpc").scores["net_cost"] == pytest.approx(net_cost, rel=0.02)


@pytest.mark.parametrize("name", ["tower", "measured"])
def test_a_fitted_model_keeps_every_value_and_runs_as_a_plant(saved, name):
    results, path = cosim.Results(saved / name, {}), saved / name / "model.json"
    assert holds(json.loads(results.model().model_dump_json()), json.loads(path.read_bytes()))
    changes = {"plant.kind": "model", "identification.model_file": path, "settling_days": 0}
    scores = cosim.run(cosim.load_case(results.case(), changes | {"days": 1}), "mpc").scores
    assert scores["hvac_kwh"] > 1
    assert scores["worst_zone_violation_k"] < 0.05
