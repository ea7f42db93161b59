"""`cosim identify DATA`, on made-up houses with known parameters and on real ones."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import cosim
from models.building import BuildingModel

COLUMNS = ("room", "heat_kw", "outdoor")


def house(days=10, thermostat=False):
    """Air of 0.5 kWh/K, 2 K/kW from a wall of 3 kWh/K, 10 K/kW from outdoors, by the minute."""
    a, b = np.array([[-1, 1], [1 / 6, -0.2]]), np.array([[2, 0], [0, 1 / 30]])
    f, g, *_ = signal.cont2discrete((a, b, np.eye(2), np.zeros((2, 2))), 1 / 60)
    rng, hours = np.random.default_rng(0), np.arange(days * 1440) / 60
    outdoor = 2 + 4 * np.sin(hours / 3.82) + 3 * np.sin(hours / 19)
    heat = 3.0 * rng.integers(0, 2, days * 12).repeat(120)
    state, room = np.array([20.0, 17.0]), []
    for minute, hour in enumerate(hours):
        if thermostat:
            wanted = 1.5 + (21 if hour % 24 > 8 else 18) - state[0]
            heat[minute] = heat[minute - 1] if minute % 15 else np.clip(wanted, 0, 3)
        room.append(state[0] + rng.normal(0, 0.03))
        state = f @ state + g @ (heat[minute], outdoor[minute]) + rng.normal(0, 0.005, 2)
    time = pd.date_range("2024-01-08", periods=len(hours), freq="min", name="time")
    return pd.DataFrame({"room": room, "heat_kw": heat, "outdoor": outdoor}, time)


@pytest.fixture(scope="module")
def minutes():
    return house()


@pytest.fixture
def identify(tmp_path):
    def run(frame, name="house", **options):
        frame.to_csv(tmp_path / f"{name}.csv")
        options = {"out": tmp_path / name} | options
        return cosim.identify_data(tmp_path / f"{name}.csv", *COLUMNS, **options)

    return run


def estimates(summary):
    return {each["name"]: each["value"] for each in summary["parameters"]}


def assert_is_the_house(summary, rel):
    actual = {"R_outer": 10, "R_inner": 2, "C_air": 0.5, "C_wall": 3}
    assert summary["order"] == 2
    assert {name: estimates(summary)[name] for name in actual} == pytest.approx(actual, rel=rel)


def test_a_late_logger_with_gaps_gives_the_house(identify, minutes):
    rng = np.random.default_rng(1)
    rows = np.arange(5, len(minutes) - 5, 15) + rng.integers(-2, 3, len(minutes) // 15)
    rows = np.delete(rows, [*range(400, 520), *rng.integers(0, len(rows), 4)])
    assert_is_the_house(identify(minutes.iloc[rows], model="rc").summary, rel=0.1)


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_the_stamp_is_found_even_under_a_thermostat(identify, stamp):
    frame = house(thermostat=True).iloc[::15]
    frame = frame.assign(heat_kw=frame["heat_kw"].shift(int(stamp == "end"))).iloc[3:]
    summary = identify(frame, model="rc", order=2).summary
    assert summary["identification"]["stamp"] == stamp
    assert_is_the_house(summary, rel=0.1)


@pytest.mark.parametrize("model", ["arx", "rc"])
def test_the_scored_days_have_no_part_in_the_choice_or_in_the_scored_fit(identify, minutes, model):
    frame = minutes.iloc[::30]
    spoilt = frame.assign(room=frame["room"] + 3.0 * (np.arange(480) % 2) * (np.arange(480) > 420))
    one, other = identify(frame, model=model), identify(spoilt, "spoilt", model=model)
    assert one.summary["tables"][1] == other.summary["tables"][1]
    assert one.summary["tables"][1]["title"] == "Choice of order"
    early = [each.model().validation.traces[0].predicted[:50] for each in (one, other)]
    np.testing.assert_array_equal(*early)
    errors_k = [each.summary["identification"]["rmse_1h_k"] for each in (one, other)]
    assert errors_k[0] < 0.1 and errors_k[1] > 0.2

    scored = frame["room"][one.summary["identification"]["validation_start"][:19] :]
    assert len(scored) == 121
    stay_k = np.sqrt((scored.diff(12) ** 2).mean())
    assert one.summary["identification"]["persistence_rmse_6h_k"] == pytest.approx(stay_k)


@pytest.mark.parametrize(("model", "fuel"), [("arx", {"cop": 3}), ("rc", {"gas_efficiency": 0.8})])
def test_the_saved_case_runs_the_model_as_plant_and_as_planner(
    identify, minutes, tmp_path, model, fuel
):
    folder = identify(minutes.iloc[::60], model=model, **fuel).folder
    assert "Against persistence" in (folder / "report.html").read_text(encoding="utf-8")
    short = {"days": 2, "settling_days": 2, "plant.steps_per_hour": 6}
    for baseline in ("thermostat", "pi"):
        short |= {f"controllers.{baseline}": {"preheat_minutes": 240, "margin_k": 0}}
    case = cosim.load_case(folder / "case.toml", short)
    results = cosim.bench(case, out=tmp_path / "bench", workers=1)
    runs = {run["controller"]: run for run in results.summary["runs"]}
    assert list(runs) == ["thermostat", "pi", "mpc"] and not runs["mpc"]["fallback_steps"]
    assert runs["mpc"]["net_cost"] < runs["pi"]["net_cost"]
    signals = ["zone_heat_kw", "zone_temp_c", "outdoor_c", "hvac_kw", *["gas_kw"] * (model == "rc")]
    for name in runs:
        mean = results.record(name)[signals].mean().to_pandas()
        heat_kw = mean["zone_heat_kw"]
        assert heat_kw == pytest.approx((mean["zone_temp_c"] - mean["outdoor_c"]) / 12, rel=0.1)
        bought_kw = mean["hvac_kw"] * 3 if "cop" in fuel else mean["gas_kw"] * 0.8
        assert bought_kw == pytest.approx(heat_kw, rel=1e-4)

    with pytest.raises(cosim.InputError, match="Set step_minutes = 60"):
        cosim.bench(cosim.load_case(case, {"step_minutes": 10}), out=tmp_path / "other")


@pytest.mark.parametrize("model", ["arx", "rc"])
def test_data_without_heat_give_a_warning_that_stays_with_the_model(identify, minutes, model):
    results = identify(minutes.iloc[::60].assign(heat_kw=0.0), model=model)
    assert "heat of 'room' hardly varies" in " ".join(results.summary["verdicts"])
    assert "hardly varies" in results.model().source["warnings"]
    assert results.model().zones.rise_k_per_kw.min() > 0


def test_negative_heat_makes_a_summer_case(identify, minutes):
    mirrored = (minutes.iloc[::30] * -1).add(pd.Series([45, 0, 45], COLUMNS))
    results = identify(mirrored, names=["Office"])
    model = results.model()
    assert (model.site.sign, model.site.zone_names) == (-1, ["Office"])
    assert (*model.hvac.most_cooling_kw, *model.hvac.most_heating_kw) == (3, 0)
    assert cosim.load_case(results.folder / "case.toml").start.month == 7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "rc", "order": 4}, "order from 1 to 3"),
        ({"model": "arma"}, "'arx' or 'rc'"),
        ({"oder": 2}, "Did you mean 'order'"),
        ({"gas_efficiency": 90}, "gas_efficiency"),
        ({"step_minutes": 45}, "must divide an hour"),
        ({"names": ["a", "b"]}, "one for each --zone"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(
    identify, minutes, tmp_path, options, words
):
    with pytest.raises(cosim.InputError, match=words):
        identify(minutes.iloc[::60], **options)
    assert not (tmp_path / "house").exists()


def test_another_fit_does_not_replace_the_saved_one(identify, minutes):
    identify(minutes.iloc[::60])
    with pytest.raises(cosim.InputError, match="--overwrite"):
        identify(minutes.iloc[::60], order=1)


def test_data_without_their_columns_are_not_taken_for_a_case(cli):
    done = cli("identify", "house.csv", "--zone", "room")
    assert done.returncode == 2 and "need --zone, --heat and --outdoor" in done.stderr


def test_armadillo_gives_the_published_parameters(cli, shared_data, tmp_path):
    columns = ["--zone", "T_int", "--heat", "P_hea", "--outdoor", "T_ext", "--unit", "W"]
    file = shared_data / "measured" / "armadillo_data_H2.csv"
    done = cli("identify", file, *columns, "--model", "rc", "--out", tmp_path, "--json")
    found = {each["name"]: each for each in json.loads(done.stdout)["parameters"]}
    published = {"R_outer": (17.593, 0.927), "R_inner": (1.984, 0.075)}
    published |= {"C_wall": (14.65 / 3.6, 0.66 / 3.6), "C_air": (1.637 / 3.6, 0.067 / 3.6)}
    for name, (value, error) in published.items():
        assert found[name]["value"] == pytest.approx(value, abs=error)
        assert found[name]["standard_error"] == pytest.approx(error, rel=0.15)


def assert_beats_persistence(scores):
    assert all(scores[f"rmse_{h}h_k"] < 0.6 * scores[f"persistence_rmse_{h}h_k"] for h in (1, 6))


@pytest.mark.parametrize("model", ["arx", "rc"])
def test_flexhouse_beats_persistence(shared_data, tmp_path, model):
    file = shared_data / "measured" / "flexhouse_inputPRBS1.csv"
    results = cosim.identify_data(
        file, "yTi", "Ph", "Ta", "Ps", unit="kW", model=model, out=tmp_path
    )
    assert_beats_persistence(results.summary["identification"])


ZONES, HEAT = ([f"T0{n}_{kind}" for n in range(1, 10)] for kind in ("TEMP", "Wh"))


def test_quebec_beats_persistence_with_lists_written_either_way(cli, shared_data, tmp_path):
    heat = [word for column in HEAT for word in ("--heat", column)]
    file = shared_data / "measured" / "quebec_house_9zones.csv"
    weather = ["--outdoor", "Text", "--solar", "GHI"]
    done = cli("identify", "--zone", *ZONES, file, *heat, *weather, "--out", tmp_path)
    assert "The model beats persistence 1, 6, 12 h ahead." in done.stdout, done.stderr
    assert "An MPC will exploit that" in done.stdout
    assert_beats_persistence(cosim.Results.open(tmp_path).summary["identification"])


def test_quebec_beats_persistence_as_a_network(shared_data, tmp_path):
    file = shared_data / "measured" / "quebec_house_9zones.csv"
    options = {"model": "rc", "order": 2, "stamp": "start", "out": tmp_path}
    results = cosim.identify_data(file, ZONES, HEAT, "Text", "GHI", **options)
    assert_beats_persistence(results.summary["identification"])


def test_a_column_of_electricity_gives_the_heat_pumps_part_load(identify):
    frame = house(thermostat=True).resample("15min").first()
    heat_kw, cold_k = frame["heat_kw"], 18 - frame["outdoor"]
    frame["meter [W]"] = 1000 * (
        heat_kw * (0.1 + 0.01 * cold_k + 0.05 * heat_kw) + 0.2 * (heat_kw > 0)
    )
    frame.iloc[100:130, -1] = np.nan
    results = identify(frame, electricity="meter [W]", stamp="start", order=2)
    assert results.summary["identification"]["electricity_fit"] > 95
    fuel = BuildingModel.load(results.folder / "model.json").hvac.electricity
    found_kw = fuel.predict_kw(np.array([[1.0], [3.0]]), np.zeros(2), np.zeros((2, 1)))
    assert found_kw == pytest.approx([0.28 + 0.05 + 0.2, 3 * 0.28 + 0.45 + 0.2], rel=0.03)
    with pytest.raises(cosim.InputError, match="give only one"):
        identify(frame, "both", electricity="meter [W]", cop=3)
