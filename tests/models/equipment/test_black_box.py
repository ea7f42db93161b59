"""HVAC seen from outside, on data whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from buildings.forecast import PLANES, Forecast
from controllers.blocks.hvac.grouping import Groups
from controllers.blocks.hvac.setpoints import returned_share
from models.data.experiment_log import ExperimentLog
from models.equipment.black_box import BlackBoxHvac
from models.equipment.thermostats import Conditions
from models.thermal.arx import fit_arx
from models.thermal.reference import min_heat
from models.zone_model import disturbances_of

STEPS = 960  # of half an hour
KWH_PER_K, WALL_KW_PER_K, VENTILATION_KW_PER_K, MAX_KW = 2.0, 0.1, 0.2, 9.0
EFFICIENCY, COP, FAN_KW = 0.8, 3.0, 0.5


@pytest.fixture(scope="module")
def log():
    """One room whose fan brings in outdoor air from 08:00 to 18:00, whatever it asks for."""
    rng, hour = np.random.default_rng(0), np.arange(STEPS) / 2 % 24
    in_use = (hour >= 8) & (hour < 18)
    outdoor_c = rng.uniform(0, 35, STEPS // 16).repeat(16)
    heating_c = rng.uniform(12, 22, STEPS // 4).repeat(4)
    cooling_c = heating_c + rng.uniform(1, 10, STEPS // 4).repeat(4)
    temp_c, heat_kw, coil_kw = [20.0], [], []
    for k in range(STEPS):
        stored, air = KWH_PER_K / 0.5, VENTILATION_KW_PER_K * in_use[k]
        total = stored + WALL_KW_PER_K + air
        free_c = (stored * temp_c[-1] + (WALL_KW_PER_K + air) * outdoor_c[k]) / total
        wanted_kw = total * (np.clip(free_c, heating_c[k], cooling_c[k]) - free_c)
        coil_kw.append(np.clip(wanted_kw, -MAX_KW, MAX_KW))
        temp_c.append(free_c + coil_kw[-1] / total)
        heat_kw.append(coil_kw[-1] + air * (outdoor_c[k] - temp_c[-1]))
    by_zone = {
        "zone_temp_c": temp_c[:-1],
        "zone_heat_kw": heat_kw,
        "gains_kw": np.zeros(STEPS),
        "heating_setpoint_c": heating_c,
        "cooling_setpoint_c": cooling_c,
        "lower_c": np.where(in_use, 21.0, 15.0),
        "upper_c": np.full(STEPS, 25.0),
    }
    variables = {name: (("time", "zone"), np.c_[values]) for name, values in by_zone.items()}
    variables |= {
        "end_zone_temp_c": ("zone", temp_c[-1:]),
        "outdoor_c": ("time", outdoor_c),
        "sun_w_m2": (("time", "plane"), np.zeros((STEPS, len(PLANES)))),
        "gas_kw": ("time", np.maximum(coil_kw, 0) / EFFICIENCY),
        "hvac_kw": ("time", np.maximum(-np.array(coil_kw), 0) / COP + FAN_KW * in_use),
    }
    return ExperimentLog.of(xr.Dataset(variables, attrs={"step_s": 1800}))


@pytest.fixture(scope="module")
def zones(log):
    inputs = log.state("zone_temp_c"), log.flow("zone_heat_kw"), log.disturbances()
    return fit_arx(*inputs, [()], log.step_h)


def test_ventilation_is_told_apart_from_what_thermostats_ask_for(log):
    model = BlackBoxHvac.fit(log, 0).thermostats
    by_day = Conditions(5.0, np.zeros(1), np.array([21.0]), np.array([25.0]))
    ventilation_kw = np.array([VENTILATION_KW_PER_K * (5 - 21)])
    # No net heat reaches the room, yet the ventilation's loss is made up with gas.
    electricity_kw, gas_kw = model.fuels_kw(np.zeros(1), np.array([21.0]), by_day)
    assert gas_kw == pytest.approx(-ventilation_kw[0] / EFFICIENCY, rel=1e-3)
    assert electricity_kw == pytest.approx(FAN_KW, rel=1e-3)
    electricity_kw, gas_kw = model.fuels_kw(ventilation_kw - 3, np.array([21.0]), by_day)
    assert (electricity_kw, gas_kw) == pytest.approx((FAN_KW + 3 / COP, 0), abs=1e-3)
    assert model.most_kw.ravel() == pytest.approx([MAX_KW, MAX_KW], rel=1e-3)


def test_a_plant_that_takes_outputs_has_no_thermostats_and_its_full_power_is_learnt(log):
    record = log.record.drop_vars(["heating_setpoint_c", "cooling_setpoint_c"])
    output = record["zone_heat_kw"].clip(0, 5) / 10
    model = BlackBoxHvac.fit(
        ExperimentLog.of(record.assign(zone_output=output, zone_heat_kw=10 * output)), 1
    )
    assert model.thermostats is None
    assert (model.most_heating_kw[0], model.most_cooling_kw[0]) == pytest.approx((10, 0))


@pytest.mark.parametrize("keeps_own_comfort", [True, False])
def test_a_plan_is_held_to_the_buildings_own_warm_up_or_to_the_bounds(
    log, zones, keeps_own_comfort
):
    zero, lower_c = np.zeros(4), np.c_[[15.0, 15, 21, 21]]
    forecast = Forecast(
        pd.date_range("2018-01-24 07:00", periods=4, freq="30min"),
        *(zero, zero, np.zeros((4, len(PLANES))), np.zeros((4, 1)), zero),
        *(lower_c, np.full((4, 1), 25.0), zero, zero, zero > 0),
    )
    inputs = disturbances_of(forecast)
    state = zones.start(np.array([15.0]), inputs[0])
    lowest = min_heat(zones, state, np.zeros(1), inputs, forecast.bounds_at_step_ends(), 0)
    reference = BlackBoxHvac.fit(log, 0).thermostats.reference(
        zones, lowest, forecast, keeps_own_comfort
    )
    # Its own thermostat starts at 08:00, at full power, into 0 °C outside.
    reached_c = (4 * 15 + MAX_KW) / (4 + WALL_KW_PER_K + VENTILATION_KW_PER_K)
    expected_c = [15, 15, reached_c] if keeps_own_comfort else [15, 21, 21]
    assert reference.temp_c[:3, 0] == pytest.approx(expected_c, abs=0.02)
    assert reference.lower_c[:3, 0] == pytest.approx(expected_c, abs=0.02)


def test_a_room_gives_back_the_heat_that_one_step_does_not_lose(zones):
    alone = Groups(np.zeros(1, dtype=np.int64), np.ones(1))
    assert returned_share(zones, alone, 24) == pytest.approx([4 / (4 + WALL_KW_PER_K)], abs=0.005)
