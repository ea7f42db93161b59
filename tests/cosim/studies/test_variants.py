import datetime as dt
from collections import Counter

import numpy as np
import pytest

import cosim
from buildings.boundary import conditions
from buildings.errors import InputError
from cosim.cli.study import parse_sweeps
from cosim.runs.controller_registry import ControllerRef
from cosim.runs.execution import Run, execute
from cosim.studies.variants import plan_study
from models.plants.factory import make_boundary


def distinct_runs(plan):
    return Counter(job.controller.name for job in plan.jobs.values())


def test_a_run_is_repeated_only_where_the_seed_can_matter(small_case, scripted):
    controllers = ["pi", "mpc", "scenario-mpc", scripted.name]
    sweep = {"forecast.errors": ["none", "sun", "all"]}
    plan = plan_study(small_case(forecast="noisy", seed=5), controllers, 4, sweep)
    assert len(plan.cells) == 4 * 4 * 3
    assert {cell.seed for cell in plan.cells} == {5, 6, 7, 8}
    assert distinct_runs(plan) == {"pi": 1, "mpc": 1 + 4 + 4, "scenario-mpc": 12, "Scripted": 12}


@pytest.mark.parametrize(
    ("controller", "forecast"),
    [
        ("thermostat", {"kind": "noisy"}),
        ("smpc", {"kind": "noisy", "errors": "none"}),
        ("rmpc", {"kind": "persistence"}),
    ],
)
def test_a_shared_run_scores_as_the_run_it_stands_for(
    model_case, coarse_model, controller, forecast
):
    case = cosim.load_case(model_case, {"forecast": forecast, "seed": 3})
    (job,) = plan_study(case, [controller], 2, {}).jobs.values()
    assert job.case.seed != case.seed
    shared, own = (
        execute(Run(make_boundary(each), ControllerRef(controller), coarse_model))
        for each in (job.case, case)
    )
    assert (shared["net_cost"], shared["discomfort_kh"]) == (own["net_cost"], own["discomfort_kh"])


def test_one_controllers_options_do_not_repeat_anothers_run(small_case):
    plan = plan_study(small_case(), ["pi", "smpc"], 1, {"controllers.smpc.alpha": [0.1, 0.2]})
    assert distinct_runs(plan) == {"pi": 1, "smpc": 2}
    assert not any("changes none" in note for note in plan.notes)


def test_seeds_and_sweeps_that_change_nothing_are_pointed_out(small_case):
    notes = plan_study(small_case(), ["mpc"], 3, {"forecast.sun_sd": [0.1, 0.2]}).notes
    assert [note.split(" changes none")[0] for note in notes if "changes none" in note] == [
        "forecast.sun_sd",
        "The seed",
    ]


def test_variants_share_a_model_unless_the_building_differs(small_case):
    sweep = {"building.floors": np.array([2, 3]), "battery.power_kw": [1, 2]}
    keys = [variant.model_key for variant in plan_study(small_case(), ["mpc"], 1, sweep).variants]
    assert keys[0] == keys[1] != keys[2] == keys[3]


def test_the_weather_is_read_once_for_all_variants(small_case, monkeypatch):
    reads, read = [], conditions.read_weather
    monkeypatch.setattr(conditions, "read_weather", lambda path: reads.append(path) or read(path))
    starts = [dt.date(2018, 2, 1), dt.date(2019, 2, 1)]
    plan = plan_study(small_case(), ["mpc"], 2, {"start": starts, "days": [1, 2]})
    assert plan.sweep["start"] == ["2018-02-01", "2019-02-01"]
    assert len(reads) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sweep": {"battery.power_kw": [1, -1]}}, "With battery.power_kw=-1"),
        ({"sweep": {"battery.power": [1]}}, "Did you mean 'power_kw'"),
        ({"sweep": {"controllers.smpc.alpha": [0.1, 0.9]}}, "alpha=0.9"),
        ({"sweep": {"prices": ["absent.csv"]}}, "absent.csv"),
        ({"sweep": {"tariff.currency": ["EUR", "USD"]}}, "EUR and USD"),
        ({"sweep": {"days": [1, 1.0]}}, "twice"),
        ({"sweep": {"days": []}}, "one or more values"),
        ({"sweep": {"forecast": "noisy"}}, "list"),
        ({"sweep": {"seed": [1, 2]}}, "--seeds"),
        ({"seeds": 0}, "1 or more"),
        ({"seeds": 10**9}, "limit"),
        ({"workers": 0}, "1 or more"),
        ({"scheduler": " "}, "empty"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(small_case, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        cosim.study(small_case(), ["smpc"], out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,null", [1, 2.5, None]),
        ("none,temperature+sun", ["none", "temperature+sun"]),
        ("[20,24],[19, 25]", [[20, 24], [19, 25]]),
        ('{file="a,b.csv",scale=2},c.csv', [{"file": "a,b.csv", "scale": 2}, "c.csv"]),
        ("""'a,b',"c]\\",d\"""", ["a,b", 'c]",d']),
        ("l'Aquila.epw,d'Aosta.epw", ["l'Aquila.epw", "d'Aosta.epw"]),
    ],
)
def test_commas_split_a_sweep_outside_brackets_and_quotes(text, values):
    assert parse_sweeps([f"key={text}"]) == {"key": values}


@pytest.mark.parametrize("texts", [["key"], ["key="], ["key=1,,2"], ["key=[1,2"], ["k=1", "k=2"]])
def test_a_malformed_sweep_is_refused(texts):
    with pytest.raises(InputError, match="--sweep"):
        parse_sweeps(texts)
