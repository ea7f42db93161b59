"""Commands on every kind of thermostat, in a model that has one room for each."""

import dataclasses

import numpy as np
import pytest

from buildings.contracts import Action
from buildings.errors import RunError
from buildings.schema.loading import load_case
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from idf.user.thermostats import override
from models.plants.factory import make_boundary, make_plant

HEAD = """
Version, 25.2;
Building, Row, 0, City, 0.04, 0.4, MinimalShadowing, 2, 1;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, World;
Material, Foam, Rough, 0.1, 0.04, 30, 1400;
Material, Board, Rough, 0.02, 0.5, 1200, 900;
Construction, Outer, Foam, Board;
Schedule:Compact, Heat, , Through: 12/31, For: AllDays,
  Until: 06:00, 17, Until: 18:00, 21, Until: 24:00, 17;
Schedule:Compact, Edited, , Through: 12/31, For: AllDays, Until: 24:00, 17;
Schedule:Compact, Changeover, , Through: 12/31, For: AllDays,
  Until: 04:00, 0, Until: 12:00, 1, Until: 15:00, 2, Until: 24:00, 4;
Schedule:Compact, Share, , Through: 12/31, For: AllDays, Until: 12:00, 0.2, Until: 24:00, 0.6;
Schedule:Compact, Mornings, , Through: 12/31, For: AllDays, Until: 12:00, 1, Until: 24:00, 0;
Schedule:Constant, Cool, , 24; Schedule:Constant, Activity, , 120; Schedule:Constant, Dry, , 30;
Schedule:Constant, Zero, , 0; Schedule:Constant, One, , 1; Schedule:Constant, Two, , 2;
Schedule:Constant, Three, , 3; Schedule:Constant, Four, , 4; Schedule:Constant, Draught, , 0.1;
Schedule:Constant, Chilly, , -0.5; Schedule:Constant, Warm, , 0.5;
ThermostatSetpoint:DualSetpoint, Dual, Heat, Cool;
ThermostatSetpoint:DualSetpoint, Scripted, Edited, Cool;
ThermostatSetpoint:SingleHeating, Heater, Heat;
ThermostatSetpoint:SingleCooling, Cooler, Cool;
ThermostatSetpoint:SingleHeatingOrCooling, Either, Heat;
ThermostatSetpoint:ThermalComfort:Fanger:DualSetpoint, Votes, Chilly, Warm;
EnergyManagementSystem:Actuator, edit, Edited, Schedule:Compact, Schedule Value;
EnergyManagementSystem:Program, Noon, IF Hour >= 12, SET edit = 19, ELSE, SET edit = Null, ENDIF;
EnergyManagementSystem:ProgramCallingManager, Edits, BeginTimestepBeforePredictor, Noon;
"""
ROOM = """
Zone, @, 0, 0, 0, 0, 1, 1, 3, 60, 20;
BuildingSurface:Detailed, @ roof, Roof, Outer, @, , Outdoors, , SunExposed, WindExposed, , 4,
  0,4,3, 0,0,3, 5,0,3, 5,4,3;
People, @ staff, @, One, People, 2, , , 0.3, , Activity, , , , , Zero, , , One, Draught, Fanger;
ZoneInfiltration:DesignFlowRate, @ leak, @, One, Flow/Zone, 0.03, , , , 1, 0, 0, 0;
ZoneHVAC:EquipmentConnections, @, @ list, @ in, , @ air, @ return;
ZoneHVAC:EquipmentList, @ list, SequentialLoad, ZoneHVAC:IdealLoadsAirSystem, @ unit, 1, 1;
ZoneHVAC:IdealLoadsAirSystem, @ unit, , @ in, , , 50, 2, 0.015, 0.009, NoLimit, , , NoLimit, , , ,
  , None, , None;
"""
DUAL = "ZoneControl:Thermostat, @ stat, @, Four, ThermostatSetpoint:DualSetpoint, Dual;"
SINGLE = "ZoneControl:Thermostat, @ stat, @, {}, ThermostatSetpoint:Single{}, {};"
CUTOUT = DUAL.replace(";", ", , , , , , , 1;")
OPERATIVE = "ZoneControl:Thermostat:OperativeTemperature, @ stat, Constant, 0.5;"
OFFSET = "FaultModel:ThermostatOffset, @ fault, @ stat, Mornings, Share, 5;"
COMFORT = """ZoneControl:Thermostat:ThermalComfort, @ votes, @, PeopleAverage, , 10, 35, Four,
  ThermostatSetpoint:ThermalComfort:Fanger:DualSetpoint, Votes;"""
EMS = """
EnergyManagementSystem:Actuator, @_set, @, Zone Temperature Control, Heating Setpoint;
EnergyManagementSystem:Program, @_run, IF Hour < 9, SET @_set = 19, ELSE, SET @_set = Null, ENDIF;
EnergyManagementSystem:ProgramCallingManager, @ calls, BeginTimestepBeforePredictor, @_run;"""
KINDS = {
    "dual": DUAL,
    "heating": SINGLE.format("One", "Heating", "Heater"),
    "cooling": SINGLE.format("Two", "Cooling", "Cooler"),
    "either": SINGLE.format("Three", "HeatingOrCooling", "Either"),
    "changeover": """ZoneControl:Thermostat, @ stat, @, Changeover,
      ThermostatSetpoint:SingleHeating, Heater, ThermostatSetpoint:SingleCooling, Cooler,
      ThermostatSetpoint:DualSetpoint, Dual;""",
    "operative": DUAL + OPERATIVE,
    "varying": DUAL + "ZoneControl:Thermostat:OperativeTemperature, @ stat, Scheduled, , Share;",
    "adaptive": DUAL + OPERATIVE.replace(";", ", , AdaptiveASH55CentralLine;"),
    "offset": DUAL + OFFSET,
    "both": DUAL + OFFSET + OPERATIVE,
    "comfort": COMFORT,
    "overlaid": DUAL + COMFORT,
    "ems": DUAL + EMS,
    "edited": DUAL.replace(", Dual;", ", Scripted;"),
    "listed": "ZoneList, Pair, listed, twin;" + (DUAL.replace(" @, ", " Pair, ") + OPERATIVE),
    "twin": "",
    "cutout": CUTOUT,
    "cutout_edited": CUTOUT.replace(", Dual,", ", Scripted,") + OPERATIVE,
    "staged": """ZoneControl:Thermostat:StagedDualSetpoint, @ stat, @,
      1, Heat, 1, 0, , , , 1, Cool, 1, 0;""",
    "overcool": DUAL + "ZoneControl:Thermostat:TemperatureAndHumidity, @ stat, Dry, Overcool, "
    "Constant, 1.5, , 3;",
}
#: These switch within a band around their set-points.
BANDED = ["cutout", "cutout_edited", "staged", "overcool"]
EXACT = [kind for kind in KINDS if kind not in BANDED]
#: A day's heating, and a day's cooling.
STARTS = {"winter": "2018-01-24", "summer": "2018-07-18"}


def boundary_in(folder, kinds, start=STARTS["winter"]):
    rooms = "".join((ROOM + objects).replace("@", name) for name, objects in kinds.items())
    (folder / "row.idf").write_text(HEAD + rooms)
    (folder / "row.toml").write_text(
        f'weather = "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw"\nstart = {start}\ndays = 1\n'
        "settling_days = 0\nstep_minutes = 15\nplant = { steps_per_hour = 4, warmup_days = 2 }\n"
        'timezone = "Etc/GMT+6"\nidf = { file = "row.idf" }\n'
    )
    return make_boundary(load_case(folder / "row.toml"))


def run(boundary, command, never_release=False):
    class Controller:
        def act(self, observation, forecast):
            heating_c, cooling_c = command(observation.time.hour, forecast)
            return Action(heating_setpoint_c=heating_c, cooling_setpoint_c=cooling_c)

    plant, recorder = make_plant(boundary), Recorder(boundary)
    if never_release:
        plant.setpoints.same_k[:] = -1
    run_loop(boundary, plant, Controller(), lambda step: boundary.window(step, 2), recorder)
    return recorder.dataset()


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """The boundary conditions and the built-in control's record, by season."""
    boundaries = {
        season: boundary_in(tmp_path_factory.mktemp(season), KINDS, start)
        for season, start in STARTS.items()
    }
    return {season: (b, run(b, lambda *_: (None, None))) for season, b in boundaries.items()}


def kwh(record):
    return abs(record["zone_heat_kw"]).sum("time").to_series().to_dict()


@pytest.mark.parametrize("season", STARTS)
def test_writing_the_files_own_setpoints_gives_its_own_result(days, season):
    boundary, built_in = days[season]
    written = run(boundary, lambda _, ahead: (ahead.lower_c[0], ahead.upper_c[0]), True)
    assert kwh(written) == pytest.approx(kwh(built_in), rel=1e-3)


def test_the_added_objects_change_nothing_without_a_command(days, monkeypatch):
    boundary, built_in = days["winter"]
    monkeypatch.setattr(override, "_is_plain", lambda thermostat: True)
    schedules = boundary.schedules
    monkeypatch.setitem(vars(schedules), "always_dual", tuple(KINDS))
    plant = make_plant(boundary)
    assert "cosim_" not in plant.document.text()
    plant.wiring = dataclasses.replace(plant.wiring, actuators=())
    with plant:
        plant.reset()
        heat_kw = [plant.step(Action()).zone_heat_kw for _ in range(96)]
    np.testing.assert_allclose(heat_kw, built_in["zone_heat_kw"], atol=1e-5)


def test_heating_follows_a_command_and_returns_to_the_built_in_control(days):
    boundary, built_in = days["winter"]
    record = run(boundary, lambda hour, _: (23.0, 28.0) if hour < 14 else (None, None))
    held_c = record["zone_temp_c"][20:56]
    assert held_c.sel(zone=EXACT).values == pytest.approx(23, abs=0.25)
    assert held_c.sel(zone=EXACT).median("time").values == pytest.approx(23, abs=0.03)
    for kind, (low_c, high_c) in {
        "cutout": (23, 24),
        "cutout_edited": (23, 24),
        "staged": (22.5, 23.5),
    }.items():
        assert held_c.sel(zone=kind).quantile(0.75) >= low_c - 0.01
        assert held_c.sel(zone=kind).max() == pytest.approx(high_c, abs=0.25)
    heated = [kind for kind in EXACT if kind != "cooling"]  # that one floats, and is still warmer
    last_c, built_in_c = (r["end_zone_temp_c"].sel(zone=heated).values for r in (record, built_in))
    assert last_c == pytest.approx(built_in_c, abs=0.3)


def test_cooling_follows_a_command(days):
    record = run(days["summer"][0], lambda *_: (12.0, 20.0))
    held_c = record["zone_temp_c"][52:64]
    assert held_c.sel(zone=EXACT).values == pytest.approx(20, abs=0.25)
    assert held_c.sel(zone="cutout").min() == pytest.approx(19, abs=0.05)
    assert held_c.sel(zone="overcool").values == pytest.approx(20 - 1.5, abs=0.05)


def test_one_setpoint_for_heating_or_cooling_becomes_a_band(days):
    record = run(days["winter"][0], lambda *_: (18.0, 26.0))
    assert record["zone_temp_c"].sel(zone="either")[8:].values == pytest.approx(18, abs=0.05)


def test_crossed_commands_are_fatal_to_no_thermostat(days):
    record = run(days["winter"][0], lambda hour, _: (25.0, 22.0 if hour % 4 else None))
    assert record["zone_temp_c"].sel(zone="dual")[7] == pytest.approx(22, abs=0.05)


def test_comfort_is_judged_on_what_the_thermostat_senses(days):
    boundary, record = days["winter"]
    morning = record.isel(time=44)  # 11:00
    sensed_c, air_c = morning["zone_temp_c"], morning["zone_air_temp_c"]
    assert sensed_c.sel(zone=["operative", "offset", "both"]).values == pytest.approx(21, abs=0.1)
    assert air_c.sel(zone="operative") > 21.3  # it makes up for the cold roof
    assert air_c.sel(zone="offset") == pytest.approx(21 - 5 * 0.2, abs=0.01)
    assert morning["violation_k"].sel(zone=EXACT).max() < 0.05
    assert "In 6 zones the thermostat senses operative temperature" in " ".join(boundary.notes)


def test_the_bounds_are_the_setpoints_in_force(days):
    winter, summer = (days[season][1] for season in STARTS)
    hourly = winter[["lower_c", "upper_c"]].isel(time=[8, 32, 52, 64])  # 2, 8, 13 and 16 h
    assert hourly["lower_c"].sel(zone="changeover").values.tolist() == [-40, 21, -40, 21]
    assert hourly["upper_c"].sel(zone="changeover").values.tolist() == [60, 60, 24, 24]
    assert hourly["lower_c"].sel(zone="ems").values.tolist() == [19, 19, 21, 21]
    assert hourly["lower_c"].sel(zone="edited").values.tolist() == [17, 17, 19, 19]
    assert hourly["lower_c"].sel(zone="staged").values.tolist() == [17, 21, 21, 21]
    assert winter["lower_c"].sel(zone="edited")[47:49].values.tolist() == [17, 19]  # at noon
    # ASHRAE 55 gives 17.8 °C + 0.31 times the month's mean, which is about 23 °C in Chicago.
    assert summer["upper_c"].sel(zone="adaptive").values == pytest.approx(17.8 + 0.31 * 23, abs=0.5)


DEMAND_LIMIT = """
ElectricEquipment, Load, @, One, EquipmentLevel, 100;
DemandManagerAssignmentList, Limits, Electricity:Facility, One, 1, , , 15, All,
  DemandManager:Thermostats, Shed;
DemandManager:Thermostats, Shed, One, Fixed, 60, 19, 27, , All, , @ stat;"""


def test_a_command_that_a_demand_manager_overrides_stops_the_run(tmp_path):
    boundary = boundary_in(tmp_path, {"free": DUAL, "limited": DUAL + DEMAND_LIMIT})
    with pytest.raises(
        RunError, match=r"'limited'.*heating.*23\.00.*used 19\.00.*DemandManager:Thermostats 'Shed'"
    ):
        run(boundary, lambda *_: (23.0, 26.0))
    # The file's own set-points, give or take rounding, leave the demand manager in charge.
    record = run(boundary, lambda _, ahead: (ahead.lower_c[0] + 1e-3, ahead.upper_c[0]))
    assert record["zone_temp_c"][48].values == pytest.approx([21, 19], abs=0.01)


def test_the_read_back_catches_a_command_that_does_not_arrive(tmp_path, monkeypatch):
    monkeypatch.setattr(override, "_is_plain", lambda thermostat: True)
    with pytest.raises(RunError, match=r"'cutout'.*ZoneControl:Thermostat 'cutout stat'"):
        run(boundary_in(tmp_path, {"cutout": CUTOUT}), lambda *_: (23.0, 26.0))


def test_schedules_of_every_type_give_way_to_a_command(tmp_path):
    (tmp_path / "cool.csv").write_text("27\n" * 8760)
    schedules = """Schedule:Day:Interval, Day, , No, 24:00, 18;
    Schedule:Week:Compact, Week, AllDays, Day; Schedule:Year, Yearly, , Week, 1, 1, 12, 31;
    Schedule:File, Filed, , cool.csv, 1, 0, 8760;
    ThermostatSetpoint:DualSetpoint, Mixed, Yearly, Filed;"""
    boundary = boundary_in(tmp_path, {"cutout": CUTOUT.replace(", Dual,", ", Mixed,") + schedules})
    temp_c = run(boundary, lambda hour, _: (23.0 if hour >= 12 else None, None))["zone_temp_c"]
    assert [temp_c[:48].max(), temp_c[52:].max()] == pytest.approx([18 + 1, 23 + 1], abs=0.25)
