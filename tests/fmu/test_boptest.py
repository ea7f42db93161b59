"""BOPTEST's cases as BOPTEST runs them: side files, scenarios, and its further KPIs."""

import datetime as dt
import json
import pickle
import shutil

import numpy as np
import pytest

from buildings.contracts import Action
from buildings.errors import InputError
from buildings.schema.loading import case_toml, load_case
from cosim.benching import bench
from cosim.evaluation.summary import input_hashes
from cosim.identification.experiment import experiment_boundary, model_key
from cosim.starter import init
from models.plants.factory import make_boundary, make_plant

DAYS = {"peak_heat_day": 23, "typical_heat_day": 115, "early": 9, "too_early": 3}
ZONES = {"AirZoneTemperature[nZ]": ["reaTNorth_y"], "AirZoneTemperature[sZ]": ["reaTSouth_y"]}


@pytest.fixture
def in_repository(make_fmu, resources, tmp_path):
    """The case of an FMU that carries nothing, with its resources laid out as BOPTEST has them."""
    files = resources | {"resources/days.json": json.dumps(DAYS)}
    (tmp_path / "Resources").mkdir()
    for member, text in files.items():
        name = member.removeprefix("resources/")
        (tmp_path / (name if name.endswith(".json") else f"Resources/{name}")).write_text(text)
    return init(make_fmu("boptest", members=dict.fromkeys(files)), tmp_path / "cases" / "a.toml")


def test_side_files_give_the_same_conditions_as_packed_ones(in_repository, make_fmu, case_of):
    beside = make_boundary(load_case(in_repository, {"days": 1, "settling_days": 0}))
    case = case_of(make_fmu("boptest", members={"resources/days.json": "{}"}))
    assert case.fmu.resources_dir is None
    packed = make_boundary(case)
    assert beside.site == packed.site
    for name in ("price", "outdoor_c", "lower_c", "gains_kw"):
        assert (getattr(beside.window(0, 96), name) == getattr(packed.window(0, 96), name)).all()


def test_side_files_are_hashed_and_travel_with_the_run(in_repository, tmp_path):
    before = input_hashes(make_boundary(load_case(in_repository)))
    (tmp_path / "Resources" / "notes.csv").write_text("translation,colony\n1,2\n")
    assert input_hashes(make_boundary(load_case(in_repository))) == before
    zones = tmp_path / "Resources" / "zones.csv"
    zones.write_text(zones.read_text().replace("289.15", "290.15"))
    boundary = make_boundary(load_case(in_repository))
    assert input_hashes(boundary)["building"] != before["building"]

    sent = pickle.dumps(boundary)
    shutil.rmtree(tmp_path / "Resources")
    for name in ("house.fmu", "kpis.json", "config.json", "days.json"):
        (tmp_path / name).unlink()
    boundary = pickle.loads(sent)
    assert experiment_boundary(boundary.case, boundary.inputs).window(0, 1).lower_c[0, 0] == 17
    with make_plant(boundary) as plant:
        plant.reset()
        assert plant.step(Action()).hvac_kw > 0


def test_another_fmus_side_files_are_left_alone(in_repository, make_fmu, case_of):
    case = case_of(make_fmu("output"))
    assert (case.fmu.resources_dir, case.fmu.electric_power) == (None, ("PEle",))


def test_a_file_that_the_configuration_excludes_is_not_read(in_repository, tmp_path):
    (tmp_path / "Resources" / "z.csv").write_text("time,PriceElectricPowerDynamic\n0,9\n")
    assert make_boundary(load_case(in_repository)).price[0] == 9
    (tmp_path / "config.json").write_text('{"resource_file_exclusion": ["z.csv"]}')
    assert make_boundary(load_case(in_repository)).price[0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("scenario", "first_day", "warm_up_days"),
    [("peak_heat_day", 16, 7), ("typical_heat_day", 108, 7), ("early", 2, 2), (86, 79, 7)],
)
def test_a_scenario_is_the_fortnight_about_its_day(
    in_repository, scenario, first_day, warm_up_days
):
    """Day 108 lies in summer time, and the clocks change within the fortnight from day 79."""
    case = load_case(in_repository, {"fmu.scenario": scenario})
    boundary = make_boundary(case)
    new_year = dt.datetime(2018, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=1)))
    run, test = boundary.timeline, experiment_boundary(case, boundary.inputs).timeline
    days = [(t - new_year) / dt.timedelta(days=1) for t in (run.start, run.scored_start, run.end)]
    assert days == [first_day - warm_up_days, first_day, first_day + 14]
    assert test.end <= run.start


def test_a_stored_scenario_loads_without_its_files(in_repository, tmp_path):
    case = load_case(in_repository, {"fmu.scenario": "typical_heat_day"})
    (tmp_path / "stored.toml").write_text(case_toml(case), encoding="utf-8")
    (tmp_path / "days.json").unlink()
    assert load_case(tmp_path / "stored.toml") == case
    with pytest.raises(InputError, match=r"no days\.json in the FMU or in"):
        make_boundary(case)


def test_other_dates_overrule_a_scenario_and_end_its_name(in_repository):
    case = load_case(in_repository, {"fmu.scenario": "peak_heat_day", "days": 2})
    assert (case.start, case.days, case.fmu.scenario) == (dt.date(2018, 1, 17), 2, None)
    assert load_case(case) == case


@pytest.mark.parametrize(
    ("scenario", "message"),
    [("peak_heat", "Did you mean 'peak_heat_day'"), ("too_early", "3 is not a day of the year")],
)
def test_a_wrong_scenario_is_named(in_repository, scenario, message):
    with pytest.raises(InputError, match=message):
        make_boundary(load_case(in_repository, {"fmu.scenario": scenario}))


def test_the_prices_of_one_scenario_share_a_model(in_repository):
    keys = set()
    for price in ("constant", "dynamic"):
        case = load_case(in_repository, {"fmu.scenario": "peak_heat_day", "fmu.price": price})
        keys.add(model_key(experiment_boundary(case, make_boundary(case).inputs)))
    assert len(keys) == 1


def test_each_fuel_has_its_own_price_and_peak_and_air_quality_is_judged(
    make_fmu, case_of, boptest_ports, tmp_path
):
    """One room burns gas and the other district heat. Their kelvins stand in for ppm."""
    ports = [*boptest_ports, ("gas_y", 17, "output", "W"), ("dis_y", 18, "output", "W")]
    kpis = ZONES | {"GasPower": ["gas_y"], "DistrictHeatingPower": ["dis_y"]}
    kpis |= {"CO2Concentration[nZ]": ["reaTNorth_y"], "CO2Concentration[sZ]": ["reaTSouth_y"]}
    noon_s = 23.5 * 86400
    members = {
        "resources/kpis.json": json.dumps(kpis),
        "resources/rates.csv": "time,PriceDistrictHeatingPower,UpperCO2[nZ],UpperCO2[sZ]\n"
        f"0,0.1,200,900\n{noon_s},0.3,200,900\n31536000,0.3,200,900\n",
    }
    path = make_fmu("boptest", ports=ports, members=members)
    short = {"fit_days": 2, "validation_days": 1}
    case = case_of(path, step_minutes=60, plant__steps_per_hour=12, identification=short)
    assert case.fmu.own_fuel_prices
    with make_plant(make_boundary(case)) as plant:
        seen = [plant.reset(), *(plant.step(Action()) for _ in range(288))]
    room_kw = np.array([each.gas_kw / 2 for each in seen[1:]])  # the rooms are alike
    room_k = np.array([each.zone_temp_c[0] + 273.15 for each in seen])

    (run,) = bench(case, ["thermostat"], out=tmp_path / "out", workers=1).summary["runs"]
    cost = (0.07 * room_kw.sum() + 0.1 * room_kw[:144].sum() + 0.3 * room_kw[144:].sum()) / 12
    assert (run["cost"], run["net_cost"], run["cost_tot"]) == pytest.approx((cost, cost, cost / 90))
    peak_kw = room_kw.reshape(-1, 3).mean(axis=1).max()
    assert peak_kw > 1.2 * room_kw.reshape(-1, 12).mean(axis=1).max()
    assert (run["pgas_tot"], run["pdih_tot"]) == pytest.approx((peak_kw / 90,) * 2)
    assert run["idis_tot"] == pytest.approx(np.trapezoid(room_k - 200, dx=1 / 12) / 2)
    assert "idis_tot" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_fuel_billed_at_another_price_than_the_fmus_is_noted(make_fmu, case_of):
    members = {"resources/kpis.json": json.dumps(ZONES | {"GasPower": ["reaPHea_y"]})}
    notes = make_boundary(case_of(make_fmu("boptest", members=members), tariff=None)).notes
    assert any("GasPower is billed at tariff.gas_price, 0.04" in note for note in notes)
