"""From an FMU to the answer in two commands, and what `init` makes of names."""

import json
import tomllib

import pytest

from buildings.errors import InputError
from buildings.schema.loading import load_case
from cosim.benching import bench
from cosim.starter import init
from models.plants.factory import make_boundary

QUICK = {
    "days": 1,
    "settling_days": 1,
    "step_minutes": 30,
    "horizon_hours": 6,
    "plant.steps_per_hour": 4,
    "identification.fit_days": 5,
    "identification.validation_days": 2,
}


def proposed(path):
    text = init(path, path.parent / "cases" / "case.toml", overwrite=True).read_text("utf-8")
    return text, tomllib.loads(text)["fmu"]


def test_two_commands_lead_from_a_boptest_fmu_to_a_saving(make_fmu, cli, tmp_path):
    make_fmu("boptest")
    assert cli("init", "house.fmu", "--out", "case.toml", cwd=tmp_path).returncode == 0
    quick = [part for key, value in QUICK.items() for part in ("--set", f"{key}={value}")]
    done = cli(
        "bench",
        "case.toml",
        "-c",
        "thermostat",
        "-c",
        "mpc",
        "--json",
        "--workers",
        1,
        *quick,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    own, mpc = json.loads(done.stdout)["runs"]
    # Its own controller holds 22 °C less a droop of 2.4 %. Outdoors it is 2 °C, plus the mean of
    # 3 sin(2π day / 5) over day 23 to 24, which is -2.67.
    assert own["energy_kwh"] == pytest.approx(2 * 0.1 * 22.67 * 4 / 4.1 * 24 / 2.5, rel=0.01)
    assert own["discomfort_kh"] == 0
    assert mpc["net_cost"] < 0.95 * own["net_cost"]


def test_identification_and_every_thermal_controller_work(make_fmu, case_of, tmp_path):
    names = ["thermostat", "pi", "mpc", "smpc", "rmpc", "scenario-mpc"]
    case = load_case(
        case_of(make_fmu(version=3)), QUICK | {"forecast": "noisy", "settling_days": 0}
    )
    summary = bench(case, names, out=tmp_path / "out", workers=1).summary
    assert summary["failures"] == {}
    assert summary["identification"]["fit_6h"] > 90
    assert [run["controller"] for run in summary["runs"]] == names
    for run in summary["runs"]:
        assert run["fallback_steps"] == 0
        assert run["worst_zone_violation_k"] < 0.15, run["controller"]
        assert run["net_cost"] <= summary["runs"][0]["net_cost"] * 1.05, run["controller"]


def test_the_map_pairs_each_zone_with_its_own_variables(make_fmu):
    _, table = proposed(make_fmu("setpoint"))
    assert table["file"] == "../house.fmu"
    assert table["electric_power"] == ["PEle"]
    assert table["weather"] == {"outdoor_temperature": "TOut", "global_horizontal": "HGloHor"}
    assert table["zones"][1] == {
        "name": "TRoomSouth",
        "temperature": "TRoomSouth",
        "heating_setpoint": "TSetHeaSouth",
        "cooling_setpoint": "TSetCooSouth",
        "heat": ["QHeatSouth"],
    }


def test_zones_are_matched_by_their_kpi_names_where_variables_differ_otherwise(make_fmu):
    ports = [("conHeaLiv_reaTZon_y", 1, "output", "K"), ("reaTHal_y", 2, "output", "K")]
    ports += [
        ("conHeaLiv_oveTSetHea_u", 9, "input", "K"),
        ("conCooLiv_oveTSet_u", 11, "input", "K"),
    ]
    kpis = {"AirZoneTemperature[Liv]": [ports[0][0]], "AirZoneTemperature[Hal]": [ports[1][0]]}
    text, table = proposed(make_fmu(ports=ports, members={"resources/kpis.json": json.dumps(kpis)}))
    assert table["zones"][0]["heating_setpoint"] == "conHeaLiv_oveTSetHea_u"
    assert table["zones"][0]["cooling_setpoint"] == "conCooLiv_oveTSet_u"
    assert "# No command was found for the zone Hal." in text


def test_a_bare_rc_model_is_mapped_from_its_names_alone(make_fmu):
    ports = [
        ("Tin_C", 1, "output", None),
        ("Twall_C", 2, "output", None),
        ("Qheat", 7, "input", None, {"description": "Heating [kW]", "max": 8}),
        ("Tamb", 15, "input", None, {"start": 283.15}),
    ]
    _, table = proposed(make_fmu(ports=ports))
    assert table["units"] == {"Tamb": "K", "Tin_C": "degC", "Qheat": "kW"}
    assert table["zones"] == [
        {"name": "zone", "temperature": "Tin_C", "heating": "Qheat", "heating_range": [0, 8]}
    ]
    assert table["cop"] == 1


def test_inner_variables_serve_where_the_outputs_say_nothing(make_fmu):
    ports = [("y", 1, "output", None), ("u", 7, "input", None), ("heaPum.P", 19, "local", "W")]
    ports += [("temRoo.T", 1, "local", "K"), ("temSup.T", 2, "local", "K")]
    text, table = proposed(make_fmu(ports=ports))
    assert (table["zones"][0]["temperature"], table["electric_power"]) == ("temRoo.T", ["heaPum.P"])
    assert "# u is taken to go from 0 (off) to 1 (full)." in text


def test_what_cannot_be_guessed_is_marked_and_stops_the_run(make_fmu, tmp_path):
    hostile = 'b\nweather = "x"'
    ports = [("y1", 1, "output", None), ("a", 7, "input", None), (hostile, 8, "input", None)]
    text, table = proposed(make_fmu(ports=ports))
    assert table["zones"] == [{"name": "zone", "temperature": "?", "heating": "?"}]
    assert '#   Inputs: a, b weather = "x"\n' in text
    with pytest.raises(
        InputError, match=r"electric_power; fmu.zones\[zone\].temperature; .*heating"
    ):
        make_boundary(load_case(tmp_path / "cases" / "case.toml"))


def test_the_proposed_steps_fit_a_fixed_step(make_fmu, case_of):
    case = case_of(make_fmu(fixed_step_s=600))
    assert (case.plant.step_s, case.step_s) == (600, 600)


def test_the_fuel_takes_the_fmus_own_price(make_fmu, case_of):
    kpis = {"AirZoneTemperature[nZ]": ["reaTNorth_y"], "GasPower": ["reaPHea_y"]}
    case = case_of(make_fmu("boptest", members={"resources/kpis.json": json.dumps(kpis)}))
    assert (case.fmu.gas_power, case.tariff.gas_price) == (("reaPHea_y",), 0.07)
