import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.evaluation import store


def named(traces, name):
    (trace,) = [each for each in traces if each.get("name") == name]
    return trace


def test_a_bench_shows_its_scores_signals_and_failures(benched, plots_in):
    report = benched.folder / "report.html"
    text, plots = report.read_text(encoding="utf-8"), plots_in(report)
    assert text.count("plotly.js v") == 1
    assert all(f">{run['net_cost']:.2f}<" in text for run in benched.summary["runs"])
    assert "gave up at &lt;six&gt;" in text and "preheat_minutes=60" in text
    assert benched.summary["input_hashes"]["weather"] in text
    assert f">{benched.summary['identification']['tank_fit_12h']:.1f}<" in text

    table = pd.read_csv(benched.folder / "pi" / "timeseries.csv")
    grid = named(plots["Grid power: pi"], "pi")
    assert (grid["x0"], grid["dx"]) == (table["time"][0][:19], 600_000)
    np.testing.assert_allclose(grid["y"][:-1], table["grid_kw"], atol=1e-5)
    battery = named(plots["Battery state of charge"], "pi")
    np.testing.assert_allclose(battery["y"], 100 * table["battery_soc"], atol=1e-4)
    assert named(plots["Grid power: pi"], "request met")["x"][0] == "2018-01-24T03:00:00"
    assert named(plots["Grid power: pi"], "request not met")["x"][2] == "2018-01-24T10:00:00"
    assert len(named(plots["Tank temperature"], "Failing (failed)")["y"]) == 6 * 6


def test_the_comfort_maps_share_a_scale_and_add_up_to_the_scores(benched, plots_in):
    plots = plots_in(benched.folder / "report.html")
    for run in benched.summary["runs"]:
        (heatmap,) = plots[run["controller"]]
        assert abs(heatmap["z"]).mean() * 24 == pytest.approx(run["discomfort_kh"], rel=1e-4)
        assert heatmap["zmax"] == -heatmap["zmin"] == plots["Failing (failed)"][0]["zmax"]


def test_a_controller_keeps_one_colour_of_its_own(benched, plots_in):
    colours = {"thermostat": set(), "pi": set()}
    for traces in plots_in(benched.folder / "report.html").values():
        for trace in (each for each in traces if each.get("name") in colours):
            colours[trace["name"]].add((trace.get("line") or trace["marker"])["color"])
    assert len(colours["pi"]) == len(colours["thermostat"]) == 1
    assert colours["pi"] != colours["thermostat"]


@pytest.mark.parametrize(("day", "empty"), [("2026-03-29", [2]), ("2026-10-25", [])])
def test_stamps_follow_the_clock_through_its_changes(made_up, plots_in, day, empty):
    plots = plots_in(cosim.write_report(made_up(day, 1, ["only"])))
    grid = named(plots["Grid power: own"], "own")  # its value is the clock's hour
    assert (grid["x0"], grid["dx"]) == (f"{day}T00:00:00", 3_600_000)
    np.testing.assert_equal(grid["y"][:-1], [np.nan if h in empty else h for h in range(24)])
    assert not {"Gas", "Tank temperature", "Battery state of charge"} & plots.keys()


def test_a_year_of_many_zones_stays_small_and_hides_no_bad_zone(made_up, plots_in):
    def edit(record):
        record["gas_kw"] = record["grid_kw"]
        record["violation_k"][:, 217], record["zone_temp_c"][:, 217] = 1.5, 18.5
        record["violation_k"][:, 4], record["upper_c"][:, 4] = 0.5, 20.5

    zones = [f"z{number}" for number in range(400)]
    report = cosim.write_report(made_up("2026-01-01", 365, zones, edit=edit))
    plots = plots_in(report)
    (heatmap,) = plots["own"]
    rows = zip(heatmap["y"], heatmap["z"], strict=True)
    assert {name.strip(): set(row) for name, row in rows if row.any()} == {
        "z3 to z5": {0.5},
        "z216 to z218": {-1.5},
    }
    assert {"z217: the least comfortable", "Gas"} <= plots.keys()
    assert report.stat().st_size < 6e6  # of which plotly.js is nearly 5


def test_results_without_runs_show_the_model_and_their_own_tables(folder, plots_in):
    summary = {
        "format_version": 1,
        "case": "log.csv",
        "engine": "measured data",
        "zones": 12,
        "identification": {"fit_1h": 81.25, "rmse_1h_k": 0.125, "fit_24h": 44.4},
        "start": None,
        "end": None,
        "currency": None,
        "verdicts": ["A fair model."],
        "notes": [],
        "runs": [],
        "tables": [
            {"title": "Parameters", "columns": ["a", "b"], "rows": [["R", 4.5], ["C", None]]}
        ],
    }
    store.write_json(folder / "summary.json", summary)
    report = cosim.write_report(folder)
    page = report.read_text(encoding="utf-8").partition("</main>")[0]
    assert all(each in page for each in ("A fair model.", ">44.4<", "Parameters", ">4.5<"))
    assert "None" not in page and "Price" not in page
    assert named(plots_in(report)["tank"], "measured")["x"][0] == 12  # hours, for want of dates


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("summary.json", None, "holds no summary.json"),
        ("summary.json", lambda raw: raw[:100], "damaged"),
        ("summary.json", lambda raw: raw.replace(b'"net_cost"', b'"x"'), "damaged: runs.net_cost"),
        ("summary.json", lambda raw: json.dumps({"format_version": 9}).encode(), "later release"),
        ("model.json", lambda raw: raw.replace(b'"zone_fit"', b'"x"'), "damaged"),
        ("pi/record.nc", None, "holds no record.nc of 'pi'"),
        ("pi/record.nc", lambda raw: raw[:5000], "cannot be read"),
    ],
)
def test_damaged_results_are_named_and_the_old_report_kept(folder, name, damage, message):
    path, before = folder / name, (folder / "report.html").read_bytes()
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(cosim.InputError, match=message) as raised:
        cosim.write_report(folder)
    assert path.name in str(raised.value)
    assert (folder / "report.html").read_bytes() == before


def test_a_dataset_that_is_no_record_is_named(benched, folder):
    store.save_dataset(folder / "pi" / "record.nc", benched.record("pi").drop_vars("violation_k"))
    with pytest.raises(cosim.InputError, match=r"record\.nc: is not the record of a run"):
        cosim.write_report(folder)


def test_a_missing_folder_is_bad_input(tmp_path):
    with pytest.raises(cosim.InputError, match="is not a folder"):
        cosim.write_report(tmp_path / "absent")
