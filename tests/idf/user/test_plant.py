"""A user's model on the real engine."""

import pickle
import re
import shutil
import subprocess
import sys

import idfkit
import numpy as np
import pytest

from buildings.contracts import Action
from buildings.errors import InputError
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from idf.engine import package_folder
from idf.user.document import Document
from models.plants.factory import make_plant


class Constant:
    def __init__(self, **commands):
        self.action = Action(**commands)

    def act(self, observation, forecast):
        return self.action


def run(boundary, **commands):
    recorder = Recorder(boundary)
    run_loop(
        boundary,
        make_plant(boundary),
        Constant(**commands),
        lambda k: boundary.window(k, 2),
        recorder,
    )
    return recorder.dataset()


def test_a_day_runs_on_a_machine_without_the_users_files(box_file, boundary_of, tmp_path):
    path = box_file()
    before = path.read_bytes()
    boundary = pickle.loads(pickle.dumps(boundary_of(path, tariff__bill_base_load=True)))
    assert path.read_bytes() == before
    path.unlink()
    shutil.rmtree(tmp_path / "data")
    record = run(boundary)

    assert record.sizes["time"] == 144  # and none of the two design days
    assert record["area_m2"].values == pytest.approx([60, 60])
    hour = np.arange(144) / 6
    lamps_kw = 3 * 0.2 * ((hour >= 8) & (hour < 12))
    assert record["base_load_kw"].values == pytest.approx(lamps_kw)
    assert record["gains_kw"][:, 1].values == pytest.approx(lamps_kw + 3 * 2 * 0.1, abs=1e-4)
    # The meters count multiplied zones, so the zones' heat must too.
    assert record["gas_kw"].max() > 1
    heat_kw = abs(record["zone_heat_kw"]).sum("zone")
    assert float(record["gas_kw"].sum()) == pytest.approx(float(heat_kw.sum()), rel=0.01)


def test_bounds_follow_the_files_daylight_saving_and_holidays(box_file, boundary_of):
    boundary = boundary_of(box_file(), start="2018-07-18", days=2)
    warm = boundary.time[:288][boundary.schedules.lower_c[:288][:, 0] == 20]
    assert [f"{t:%d %H:%M %Z}" for t in warm[[0, -1]]] == ["18 07:00 CDT", "18 18:50 CDT"]
    assert (boundary.schedules.upper_c[:] == [26, 27]).all()
    assert not any("daylight" in note for note in boundary.notes)


def test_notes_name_a_clock_and_a_climate_that_are_not_the_models(box_file, boundary_of):
    path = box_file(("RunPeriodControl:Daylight", "! "), ("41.98, -87.92", "40.98, -87.92"))
    notes = " ".join(boundary_of(path, start="2018-07-18").notes)
    assert "daylight saving differs" in notes
    assert "111 km away" in notes  # one degree of latitude


def test_setpoints_act_in_their_step_and_never_cross(box_file, boundary_of):
    with make_plant(boundary_of(box_file(), idf__district_cop=4.0)) as plant:
        plant.reset()
        above_cooling = plant.step(Action(heating_setpoint_c=np.array([30.0, 22.0])))
        held = [plant.step(Action(heating_setpoint_c=np.array([30.0, 22.0]))) for _ in range(2)][1]
        crossed = plant.step(
            Action(heating_setpoint_c=np.full(2, 25.0), cooling_setpoint_c=np.full(2, 21.0))
        )
        released = plant.step(Action())
    assert above_cooling.zone_temp_c == pytest.approx([30, 22], abs=0.05)
    assert held.hvac_kw == pytest.approx(held.zone_heat_kw.sum() / 4, rel=0.02)
    assert held.gas_kw == 0
    assert crossed.zone_temp_c == pytest.approx([21, 21], abs=0.05)
    assert released.zone_heat_kw[0] == pytest.approx(0, abs=1e-6)  # it floats down towards 16 °C


def test_scores_do_not_depend_on_the_control_step(box_file, boundary_of):
    scores = []
    for minutes in (10, 60):
        boundary = boundary_of(box_file(), step_minutes=minutes, idf__district_cop=3.0)
        found = compute_kpis(
            run(boundary, heating_setpoint_c=19.5, cooling_setpoint_c=25.0), boundary
        )
        scores.append([found[name] for name in ("cost", "peak_kw", "discomfort_kh")])
    assert scores[0] == pytest.approx(scores[1], rel=1e-6)
    assert scores[0][2] == pytest.approx(0.5 * 12 / 2, rel=0.01)  # one zone of two, for 12 hours


def test_an_epjson_runs_and_its_names_stay_text(box_file, boundary_of, tmp_path):
    name = "Büro (west; Zone, injected! [1"
    text = idfkit.write_epjson(idfkit.load_idf(str(box_file())))
    path = tmp_path / "box.epJSON"
    path.write_text(text.replace('"West"', f'"{name}"'), encoding="utf-8")
    boundary = boundary_of(path)
    assert boundary.site.zone_names == [name, "East"]
    assert run(boundary)["gas_kw"].values == pytest.approx(
        run(boundary_of(box_file()))["gas_kw"].values
    )


def test_a_fault_that_the_engine_finds_is_quoted(box_file, boundary_of):
    with pytest.raises(InputError, match=r"(?is)box\.idf.*construction.*OUTER"):
        boundary_of(box_file(("Construction, Outer, Foam, Concrete;", "")))


def test_a_comfort_table_is_refused_rather_than_ignored(box_file, boundary_of):
    with pytest.raises(InputError, match=r"\[comfort\] has no effect"):
        boundary_of(box_file(), comfort__occupied_c=[21, 23])


def test_the_users_own_installation_is_the_one_that_runs(box_file, boundary_of, tmp_path):
    bundled, own = package_folder(), tmp_path / "EnergyPlus"
    shutil.copytree(bundled, own / bundled.name, ignore=shutil.ignore_patterns("data", "model"))
    for library in bundled.parent.glob("*[eE]nergy[pP]lus[aA][pP][iI]*"):
        shutil.copy(library, own)
    (own / "Energy+.idd").write_text("!IDD_Version 25.2.0\n")
    with (own / "pyenergyplus" / "api.py").open("a") as api:
        api.write(f"\nopen({str(tmp_path / 'used')!r}, 'w').close()\n")
    plain = tmp_path / "plain.idf"
    plain.write_bytes(boundary_of(box_file()).inputs.building_files["model.idf"])
    shutil.copy(tmp_path / "data" / "lamps.csv", tmp_path / "linked-1.csv")
    assert boundary_of(plain, idf__energyplus_dir=own).site.zone_names == ["West", "East"]
    assert (tmp_path / "used").exists()


def test_own_control_uses_what_the_engine_alone_reports(boundary_of, tmp_path):
    """A reference building with fans, gas and night cycling, against the engine's meter file."""
    model = package_folder() / "data" / "model" / "RefBldgWarehouseNew2004_Chicago.idf"
    boundary = boundary_of(model, plant__warmup_days=6)
    record = run(boundary)

    document = idfkit.load_idf(str(model))
    document["SimulationControl"].first().run_simulation_for_sizing_periods = "No"
    document["SimulationControl"].first().run_simulation_for_weather_file_run_periods = "Yes"
    period = document["RunPeriod"].first()
    period.begin_day_of_month = period.end_day_of_month = 24
    period.end_month, period.day_of_week_for_start_day = 1, "Wednesday"
    meters = ("Fans:Electricity", "Heating:NaturalGas")
    for old in [*document["Output:Meter"], *document["Output:Meter:MeterFileOnly"]]:
        document.removeidfobject(old)
    asked = "".join(f"Output:Meter, {name}, RunPeriod;" for name in meters)
    (tmp_path / "in.idf").write_text(idfkit.write_idf(document) + asked)
    weather = package_folder() / "data" / "weather" / boundary.case.weather
    program = (
        "import sys; from pyenergyplus.api import EnergyPlusAPI; api = EnergyPlusAPI();"
        "api.runtime.run_energyplus(api.state_manager.new_state(), sys.argv[1:])"
    )
    command = [sys.executable, "-c", program, "-w", weather, "in.idf"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    reported = (tmp_path / "eplusout.mtr").read_text()
    for meter, name in zip(meters, ("hvac_kw", "gas_kw"), strict=True):
        number = re.search(rf"^(\d+),\d+,{meter} ", reported, re.MULTILINE)[1]
        joules = float(re.findall(rf"^{number},([^,]+)", reported, re.MULTILINE)[-1])
        assert float(record[name].mean()) * 24 == pytest.approx(joules / 3.6e6, rel=1e-6)


def test_a_car_hot_water_and_an_appliance_run_beside_the_model(box_file, boundary_of, closed_loop):
    class Idle:
        def act(self, observation, forecast):
            return Action()

    pump = {"name": "pump", "phases": [{"minutes": 60, "power_kw": 2}]}
    boundary = boundary_of(box_file(), car={}, water_heater={}, appliances=[pump])
    scores = compute_kpis(closed_loop(boundary, Idle()), boundary)
    car_kwh, water_kwh = 13 / 0.9, 150 * 4.184 * 24 / 3600 + 1.32 * 31 * 24 / 1000
    assert scores["energy_kwh"] == pytest.approx(car_kwh + water_kwh + 2, abs=0.1)
    assert scores["stored_energy_cost"] == pytest.approx(-5 / 0.9 * boundary.price[:144].mean())


def test_a_node_without_a_setpoint_gets_a_note_and_the_run_ends_well(boundary_of, tmp_path):
    """The engine calls that fatal, but only after its last step."""
    model = package_folder() / "data" / "model" / "RefBldgWarehouseNew2004_Chicago.idf"
    document = Document.of_idf(model.read_text(encoding="latin-1"), model.name)
    document.remove(document.all("SetpointManager:MixedAir"))
    (tmp_path / "unset.idf").write_text(document.text(), encoding="utf-8")
    boundary = boundary_of(tmp_path / "unset.idf")
    assert "nothing gives the node" in " ".join(boundary.notes)
    gas = compute_kpis(run(boundary), boundary)["energy_balance"]["NaturalGas"]
    assert gas["billed_kwh"] == pytest.approx(gas["facility_kwh"])
