"""The FMU plant against the solution of house.c's equation."""

import math
import sys
import tempfile

import numpy as np
import psutil
import pytest

from buildings.contracts import Action
from buildings.errors import InputError, RunError
from models.plants.factory import make_boundary, make_plant

G_KW_K, TAU_S, FULL_KW, COP = 0.1, 20_000, 6.0, 2.5
START_S = 23 * 86400  # 24 January
EVERY_KIND = [(2, "cs"), (2, "me"), (3, "cs"), (3, "me")]
#: With no weather mapped, the FMU keeps 0 °C outdoors and no sun.
STILL = {"fmu__weather": None}


def room_c(start_c, heat_kw, seconds, outdoor_c=0.0, g_kw_k=G_KW_K):
    final_c = outdoor_c + np.asarray(heat_kw) / g_kw_k
    return final_c + (start_c - final_c) * math.exp(-seconds / TAU_S * g_kw_k / G_KW_K)


def run(case, *actions):
    with make_plant(make_boundary(case)) as plant:
        return [plant.reset(), *map(plant.step, actions)]


def zones_of(case, **changes):
    return [zone.model_dump(exclude_none=True) | changes for zone in case.fmu.zones]


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = psutil.Process().children()
    yield
    assert not list(scratch.iterdir())
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize(("version", "interface"), EVERY_KIND)
def test_rooms_follow_the_hand_solution_under_the_forecast_weather(
    make_fmu, case_of, version, interface
):
    case = case_of(make_fmu(version=version, interfaces=[interface]), step_minutes=3)
    outputs = np.random.default_rng(0).uniform(-0.2, 1.2, (300, 2))
    seen, boundary = run(case, *map(Action, outputs)), make_boundary(case)
    assert boundary.sun_w_m2[:300, 0].max() > 100
    expected_c = np.full(2, 20.0)
    for step, heat_kw in enumerate(FULL_KW * outputs.clip(0, 1)):
        sun_kw = 2 * boundary.sun_w_m2[step, 0] / 1000
        expected_c = room_c(expected_c, heat_kw + sun_kw, 180, boundary.outdoor_c[step])
        assert seen[step + 1].zone_temp_c == pytest.approx(expected_c, abs=0.02)
        assert seen[step + 1].zone_heat_kw == pytest.approx(heat_kw)
        assert seen[step + 1].hvac_kw == pytest.approx(heat_kw.sum() / COP)
    assert (seen[-1].time - seen[0].time).total_seconds() == 300 * 180


@pytest.mark.parametrize("version", [2, 3])
def test_model_exchange_meets_state_and_time_events_within_a_step(make_fmu, case_of, version):
    values = {"TCut": 273.15 + 21, "gainTime": START_S + 1000.5}
    path = make_fmu(version=version, interfaces=["me"])
    case = case_of(path, fmu__values=values, fmu__tolerance=1e-9, **STILL)
    end = run(case, *[Action(np.array([1.0, 0.0]))] * 10)[-1]
    cut_s = TAU_S * math.log((60 - 20) / (60 - 21))
    before_gain_c = np.array([room_c(21, 0, 1000.5 - cut_s), room_c(20, 0, 1000.5)])
    assert end.zone_temp_c == pytest.approx(room_c(before_gain_c, 1, 799.5), abs=1e-4)


def test_a_power_that_moves_within_a_step_adds_up_to_the_energy_counter(make_fmu, case_of):
    path = make_fmu("setpoint")
    actions = [Action(heating_setpoint_c=np.full(2, 20.0 + step % 4 / 3)) for step in range(40)]
    sampled, counted = (
        [each.hvac_kw for each in run(case_of(path, fmu__electric_power=name), *actions)]
        for name in ("PEle", "meter.E")
    )
    assert np.ptp(counted) > 1
    assert sampled == pytest.approx(counted, abs=0.01)


def test_setpoints_are_sent_in_kelvin_and_default_to_the_comfort_bounds(make_fmu, case_of):
    case = case_of(make_fmu("setpoint"), comfort__occupied={"flat": ["00:00-24:00"]}, **STILL)
    held = Action(heating_setpoint_c=np.array([23.0, 18.0]))
    seen = run(case, *[held] * 100, *[Action()] * 100)
    share = 4 / (4 + G_KW_K)  # where a gain of 4 kW/K balances the loss
    assert seen[100].zone_temp_c == pytest.approx([23 * share, 18 * share], abs=1e-3)
    assert seen[200].zone_temp_c == pytest.approx([20 * share] * 2, abs=1e-3)


def test_arrays_parameters_and_one_input_for_heating_and_cooling(make_fmu, case_of):
    ports = [
        ("T", 100, "output", "K", {"size": 2}),
        ("u", 101, "input", None, {"size": 2, "start": "0 0", "min": -1, "max": 1}),
    ]
    zones = [
        {"name": n, "temperature": f"T[{n}]", "heating": f"u[{n}]", "cooling": f"u[{n}]"}
        | {"full_kw": FULL_KW}
        for n in "12"
    ]
    table = {"zones": zones, "cop": 4, "electric_power": None, "values": {"wall": {"G": 200}}}
    case = case_of(make_fmu(version=3, ports=ports), fmu=table)
    assert make_boundary(case).site.sign == 0
    end = run(case, *[Action(np.array([0.5, -0.25]))] * 5)[-1]
    assert end.zone_temp_c == pytest.approx(room_c(20, [3, -1.5], 900, g_kw_k=0.2))
    assert end.zone_heat_kw == pytest.approx([3, -1.5])
    assert end.hvac_kw == pytest.approx(4.5 / 4)


def test_without_a_heat_output_the_power_goes_to_the_zones_that_call(make_fmu, case_of):
    path = make_fmu()
    case = case_of(path, fmu__zones=zones_of(case_of(path), heat=[]))
    assert any("share of the HVAC's power" in note for note in make_boundary(case).notes)
    end = run(case, Action(np.array([0.5, 0.1])))[-1]
    assert end.zone_heat_kw == pytest.approx(np.array([3, 0.6]) / COP, abs=1e-4)


def test_the_own_controller_runs_until_a_command_activates_the_override(make_fmu, case_of):
    case = case_of(make_fmu("boptest", interfaces=["me"]))
    command = Action(heating_setpoint_c=np.array([19.0, 25.0]))
    seen = run(case, *[Action()] * 60, *[command] * 60, *[Action()] * 60)
    for step, setpoint_c in ((60, [22, 22]), (120, [19, 25]), (180, [22, 22])):
        assert seen[step].zone_temp_c == pytest.approx(np.array(setpoint_c) - 0.5, abs=0.2)


def test_gains_follow_the_occupied_hours_into_the_fmu(make_fmu, case_of):
    path = make_fmu()
    north, south = zones_of(case_of(path))
    north |= {"gains_kw": [0.8, 0.1], "gains_input": "QGainNorth"}
    end = run(case_of(path, fmu__zones=[north, south], **STILL), *[Action()] * 30)[-1]
    at_one_c = room_c(20, [0.8, 0], 3600)  # a flat is occupied until 01:00
    assert end.zone_temp_c == pytest.approx(room_c(at_one_c, [0.1, 0], 1800))


def test_a_battery_is_added_to_the_meter(make_fmu, case_of):
    case = case_of(make_fmu(), battery={"capacity_kwh": 10, "power_kw": 2, "initial_soc": 0.5})
    end = run(case, Action(np.full(2, 0.5), battery_kw=1.0))[-1]
    assert end.grid_kw == pytest.approx(FULL_KW / COP + 1)
    assert end.battery_soc > 0.5


def test_an_fmu_that_cannot_reset_gives_identical_episodes(make_fmu, case_of):
    actions = [Action(np.array([0.3, 0.9]))] * 10
    with make_plant(make_boundary(case_of(make_fmu()))) as plant:
        first, second = (
            [each.zone_temp_c.tolist() for each in (plant.reset(), *map(plant.step, actions))]
            for _ in range(2)
        )
    assert first == second
    assert first[0] != first[-1]


def test_a_900_s_step_on_an_fmu_fixed_at_600_s_is_explained(make_fmu, case_of):
    case = case_of(make_fmu(fixed_step_s=600), step_minutes=15, plant__steps_per_hour=4)
    with pytest.raises(InputError, match=r"600 s.*900 s.*steps_per_hour = 6 and step_minutes = 10"):
        make_boundary(case)


def test_36_hours_on_an_fmu_of_fixed_steps_and_whole_days(make_fmu, case_of):
    changes = {"days": 2, "step_minutes": 30, "plant__steps_per_hour": 2}
    case = case_of(make_fmu(fixed_step_s=600), fmu__values={"fixedStep": 600}, **changes, **STILL)
    end = run(case, *[Action(np.full(2, 0.25))] * 72)[-1]
    assert end.zone_temp_c == pytest.approx([room_c(20, 1.5, 36 * 3600)] * 2)


def test_a_day_of_23_hours_still_stops_after_whole_days(make_fmu, case_of):
    assert len(run(case_of(make_fmu(), start="2018-03-11"), Action())) == 2


@pytest.mark.parametrize(
    ("fault", "interface", "message"),
    [
        (1, "cs", "(?s)failed in the step from its time 360 s.*the boiler has burst"),
        (1, "me", "(?s)failed in the step.*the boiler has burst"),
        (2, "cs", "crashed in the step from its time 360 s"),
        (4, "cs", "PEle is nan at 2018-01-24 00:09"),
    ],
)
def test_a_failing_fmu_is_an_error_with_its_cause(make_fmu, case_of, fault, interface, message):
    values = {"fault": fault, "faultTime": 400}
    case = case_of(make_fmu(interfaces=[interface]), fmu__values=values, fmu__starts_at_zero=True)
    with pytest.raises(RunError, match=message):
        run(case, *[Action()] * 3)


def test_an_fmu_that_hangs_is_ended(make_fmu, case_of):
    case = case_of(make_fmu(), fmu__values={"fault": 3, "faultTime": START_S + 1})
    with make_plant(make_boundary(case)) as plant:
        plant.reset()
        plant.engine.time_limit_s = 0.2  # only now: a loaded machine starts a process slowly
        with pytest.raises(RunError, match=r"no answer for 0\.2 s"):
            plant.step(Action())


def test_kelvin_taken_for_celsius_is_refused(make_fmu, case_of):
    with pytest.raises(InputError, match=r"TRoomNorth is 293\.15.*fmu\.units"):
        run(case_of(make_fmu(), fmu__units={"TRoomNorth": "°C"}))


@pytest.mark.skipif(sys.platform != "linux", reason="links by a Linux soname")
def test_a_missing_library_is_named_and_can_be_supplied(make_fmu, case_of, compile_c, tmp_path):
    source, name = tmp_path / "helper.c", "libgfortran.so.0"
    source.write_text("double helper(void) { return 1; }")
    helper = compile_c(source, name, f"-Wl,-soname,{name}")
    path = make_fmu(flags=("-DNEEDS_HELPER", str(helper)))
    with pytest.raises(InputError, match=rf"needs the library {name}.*fmu\.library_dir"):
        run(case_of(path))
    assert run(case_of(path, fmu__library_dir=helper.parent))[0].zone_temp_c == pytest.approx(20)
