"""The loops' model and the choice of a setting, against hand calculations."""

import dataclasses

import numpy as np
import pytest

from buildings.points.levers import AirHandler, HvacLoops, Lever
from controllers.levers.choices import LeverSearch
from models.equipment.loops.air_handlers import AirHandlers, saturation_kpa
from models.equipment.loops.model import LoopModel
from models.equipment.loops.terminals import Terminals, ZoneNeeds

CP = 1.02


def one_loop(error=0.05, fan_kw=0.0):
    """Two zones with 1 to 3 kg/s each, electric reheat, a gas coil and a DX coil of COP 4."""
    handler = AirHandler("main", (0, 1), ("electricity",) * 2, "electricity", "gas")
    air = {"max_flow_kg_s": 6, "fan_heat_share": 0, "max_share": 1, "economiser_below_c": 99}
    air |= {"recovery": 0, "max_cooling_kw": 50, "coil_ntu": 1, "heating_input": 1.25}
    air |= {"max_heated_c": 99}
    return LoopModel(
        layout=HvacLoops((Lever("air", "supply_air", (13, 18.5), 0),), (handler,)),
        terminals=Terminals(
            min_flow_kg_s=[1, 1],
            max_flow_kg_s=[3, 3],
            heating_kg_s_per_kw=[0, 0],
            max_reheat_kw=[30, 30],
            max_reheat_kw_per_k=[0, 0],
        ),
        air=AirHandlers(
            **{name: [value] for name, value in air.items()},
            fan=[[0], [0], [0], [fan_kw]],
            cooling=[[1], [1]],
            compressor=[[0.25], [0], [0]],
        ),
        water=None,
        return_rise_k=[0],
        running=[[1], [1]],
        min_intake_kg_s=[[1], [1]],
        intake_share=[[0], [0]],
        other_load_kw=[],
        built_in_c=[[13], [13]],
        outdoor_c=[0, 30],
        error=np.full((1, 4), error),
    )


def conditions(model, heat_kw, outdoor_c, dew_point_c=-20.0):
    """Each zone needs `heat_kw` to hold 21 °C if that is positive, and else 24 °C."""
    heat_kw, rise = np.array([heat_kw], dtype=float), np.full(2, 0.5)
    unheated_c = np.where(heat_kw > 0, 21, 24) - rise * heat_kw
    needs = ZoneNeeds(unheated_c, rise, np.full(2, 21.0), np.full(2, 24.0))
    return model.usual(needs, np.array([outdoor_c]), np.array([dew_point_c]), np.ones((1, 2), bool))


def cheapest_c(model, given):
    search = LeverSearch(model, given, given.needs, (np.array([0.15]), 0.04), np.array([0.5]))
    return search.choices(np.array([[-np.inf, np.inf]])).setting_c[0, 0, 1]


def test_a_winter_step_by_hand():
    model = one_loop(fan_kw=8)
    state = model.respond(conditions(model, [5, -2 * CP * 9], -15), np.array([[15.0]]))
    assert state.zones.flow_kg_s[0] == pytest.approx([1, 2])
    assert state.zones.temp_c[0] == pytest.approx([21, 24])
    mixed_c = (2 * 23 - 15) / 3  # a third is outdoor air, and the return is (21 + 2·24)/3
    assert state.electric_kw[0] == pytest.approx([8 * 0.5**3, 0, 0, 5 + CP * 6])
    assert state.gas_kw[0] == pytest.approx([0, 0, 1.25 * 3 * CP * (15 - mixed_c), 0])


@pytest.mark.parametrize(("outdoor_c", "coil_k"), [(10, 0), (18, 4), (32, 14)])
def test_the_economiser_opens_while_outdoor_air_is_the_cooler(outdoor_c, coil_k):
    model = one_loop()
    state = model.respond(conditions(model, [-CP * 10] * 2, outdoor_c), np.array([[14.0]]))
    assert state.electric_kw[0, 1] == pytest.approx(2 * CP * coil_k / 4, abs=1e-9)


def test_saturation_pressure_matches_the_steam_tables():
    assert saturation_kpa(np.array([10.0, 30.0])) == pytest.approx([1.228, 4.246], rel=0.003)


def test_the_air_is_as_warm_as_the_worst_zone_allows():
    """With a tenth in reserve, 2.7 kg/s must take 20 kW: 24 - 20/(2.7·1.02) = 16.7 °C."""
    model = one_loop()
    assert cheapest_c(model, conditions(model, [5, 5], 0)) == 18.5
    assert cheapest_c(model, conditions(model, [5, -20], 0)) == 16.5


def test_a_costly_fan_keeps_the_air_cold():
    model = one_loop(fan_kw=60)
    assert np.isnan(cheapest_c(model, conditions(model, [-15, -15], 5)))


def test_a_gain_within_the_models_error_is_left_to_the_built_in_control():
    """A kelvin saves 0.15 of reheat for 0.05 of gas. Errors of 0.1/√(0.15² + 0.05²) = 63 % in
    each could reverse that."""
    trusted, doubted = one_loop(error=0.6), one_loop(error=0.66)
    assert cheapest_c(trusted, conditions(trusted, [5, 5], -15)) == 18.5
    assert np.isnan(cheapest_c(doubted, conditions(doubted, [5, 5], -15)))


def test_humid_weather_keeps_the_air_cold():
    model = one_loop()
    dry_c, humid_c = (cheapest_c(model, conditions(model, [-5, -5], 28, dew)) for dew in (5, 22))
    assert dry_c > 17
    assert 100 * 0.93 * saturation_kpa(humid_c) / saturation_kpa(24.0) < 61


@pytest.mark.parametrize(("later_c", "warms"), [(22.0, True), (26.0, False)])
def test_no_heat_is_left_in_a_zone_that_will_overheat_once_the_fan_rests(later_c, warms):
    """Warmer air spares the first zone's reheat now, and lets the second float upwards."""
    model = one_loop()
    unheated_c = np.array([[18.5, 27.0], [22.0, later_c]])
    needs = ZoneNeeds(unheated_c, np.full(2, 0.5), np.full((2, 2), 21.0), np.full((2, 2), 24.0))
    given = model.usual(needs, np.zeros(2), np.full(2, -20.0), np.ones((2, 2), bool))
    given = dataclasses.replace(given, running=np.array([[1.0], [0.0]]))
    search = LeverSearch(model, given, needs, (np.full(2, 0.15), 0.04), np.array([0.5, 3.0]))
    assert (search.choices(np.array([[-np.inf, np.inf]])).setting_c[0, 0, 1] > 13) == warms


def test_a_cubic_fans_price_for_more_cooling_by_hand():
    """From 3 to 6 kg/s the fan goes from 1 to 8 kW, and the air takes 3·1.02·11 kW more."""
    assert one_loop(fan_kw=8).air.fan_kw_per_kw() == pytest.approx([7 / (3 * CP * 11)])
