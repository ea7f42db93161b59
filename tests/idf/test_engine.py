"""Faults that users report against EnergyPlus wrappers, on the real engine."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from buildings.boundary.conditions import weather_path
from buildings.errors import InputError, RunError
from buildings.weather import read_weather
from idf.engine import IdfEngine, RunPeriod
from idf.protocol import IdfWiring

BOX = """
Version,25.2;
SimulationControl,No,No,No,Yes,Yes;
Timestep,6;
Building,box,0,City,0.04,0.4,MinimalShadowing,2,1;
GlobalGeometryRules,UpperLeftCorner,Counterclockwise,Relative;
RunPeriod,run,1,24,2018,1,24,2018;
SizingPeriod:DesignDay,cold,1,21,WinterDesignDay,-10,0,,,Wetbulb,-10,,,,,100000,4,0;
SizingPeriod:DesignDay,warm,7,21,SummerDesignDay,30,10,,,Wetbulb,20,,,,,100000,4,0;
Material,brick,Rough,0.1,0.8,1700,800;
Construction,wall,brick;
Zone,Office,0,0,0,0,1,1,3,48,16;
BuildingSurface:Detailed,roof,Roof,wall,Office,,Outdoors,,SunExposed,WindExposed,,4,
  0,4,3, 0,0,3, 4,0,3, 4,4,3;
Schedule:Constant,heater,,0;
ElectricEquipment,heater,Office,heater,EquipmentLevel,1;
"""
TEMP = ("Zone Air Temperature", "Office")
POWER = ("Zone Electric Equipment Electricity Rate", "Office")
HEATER = ("Schedule:Constant", "Schedule Value", "heater")
WIRING = IdfWiring((TEMP, POWER), (), (HEATER,))


@pytest.fixture(scope="module")
def start(small_case):
    weather, day = read_weather(weather_path(small_case().weather)), dt.date(2018, 1, 24)
    return lambda text=BOX, wiring=WIRING: IdfEngine(text, weather, RunPeriod(day, day, 0), wiring)


def day_with_a_pulse(start):
    engine, rows = start(), []
    try:
        while not engine.finished:
            counted = not engine.warming_up
            engine.step(np.array([1000.0 * (counted and len(rows) == 10)]))
            if counted:
                rows.append(engine.states)
    finally:
        engine.close()
    return np.array(rows)


def test_two_design_days_and_a_run_day_give_144_steps_with_a_pulse_in_its_own(start):
    temp_c, power_w = day_with_a_pulse(start).T
    assert power_w.tolist() == [1000 * (step == 10) for step in range(144)]
    assert np.argmax(np.diff(temp_c)) + 1 == 10


def test_runs_in_a_row_and_at_once_are_identical_and_leave_nothing_behind(start):
    me = psutil.Process()
    children, first = set(me.children()), day_with_a_pulse(start)
    memory, files = me.memory_info().rss, len(me.open_files())
    with ThreadPoolExecutor(2) as pool:
        for again in pool.map(day_with_a_pulse, [start] * 50):
            np.testing.assert_array_equal(again, first)
    assert me.memory_info().rss - memory < 30e6  # one engine takes over 100 MB
    assert set(me.children()) <= children
    assert len(me.open_files()) <= files


@pytest.mark.parametrize(
    ("wiring", "nearest"),
    [
        (IdfWiring((TEMP, ("Zone Air Temperature", "Ofice"))), "'OFFICE'"),
        (IdfWiring((TEMP, ("Zone Air Temprature", "Office"))), "'Zone Air Temperature'"),
        (IdfWiring(actuators=(("Schedule:Constant", "Schedule Value", "heatr"),)), "'HEATER'"),
    ],
)
def test_a_misspelt_name_is_an_error_with_the_nearest_names(start, wiring, nearest):
    with pytest.raises(InputError, match=f"(?i)Did you mean {nearest}"):
        start(wiring=wiring)


def test_a_missing_construction_is_quoted(start):
    with pytest.raises((RunError, InputError), match=r"(?i)Construction.*no such wall"):
        start(BOX.replace("Roof,wall", "Roof,no such wall"))


def test_a_killed_engine_is_a_prompt_error(start):
    engine = start()
    psutil.Process(engine.pid).kill()
    with pytest.raises(RunError, match=r"EnergyPlus (was ended by signal|exited)"):
        engine.step(np.zeros(1))
    engine.close()
