"""Trim and respond, on readings that are made up so that each step can be worked out by hand."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from buildings.contracts import Site, Zone
from buildings.plants.loop_signals import LoopObservation
from buildings.points.levers import AirHandler, HvacLoops, Lever, WaterLoop
from buildings.schema.case import Case
from controllers.base import Briefing
from controllers.levers.reset import Reset, ResetOptions

LOOPS = HvacLoops(
    (Lever("air", "supply_air", (13, 18), 0),),
    (AirHandler("main", (0, 1), (None, None), "electricity", None),),
)
CALM = LoopObservation(pd.Timestamp(0), np.array([22.0, 24.0]), zone_damper=np.array([0.3, 0.6]))


def setpoints_c(readings, outdoor_c=10.0):
    site = Site((Zone("a", 1, ""), Zone("b", 1, "")), "setpoint", "", 0, loops=LOOPS)
    reset = Reset(Briefing(Case(), site, None))  # its plant steps are the guideline's 2 minutes
    bounds = {"lower_c": np.full((1, 2), 21), "upper_c": np.full((1, 2), 24)}
    forecast = SimpleNamespace(outdoor_c=[outdoor_c], own_setpoints_c=None, **bounds)
    return [reset.act(now, forecast).points["air"] for now in readings]


def test_it_trims_to_the_limit_and_responds_to_requests():
    wide_open = dataclasses.replace(CALM, zone_damper=np.array([0.3, 1.0]))
    hot = dataclasses.replace(wide_open, zone_temp_c=np.array([27.0, 27.0]))
    found = setpoints_c([CALM] * 60 + [wide_open, hot])
    assert found[:2] == pytest.approx([13.1, 13.2])
    assert found[-3:] == pytest.approx([18, 17.9, 17.4])  # one request, then the most response


def test_warm_weather_lowers_the_supply_air():
    assert setpoints_c([CALM] * 60, outdoor_c=18.5)[-1] == pytest.approx(15.5)
    assert setpoints_c([CALM] * 60, outdoor_c=25)[-1] == 13


def test_a_humid_zone_asks_for_colder_air():
    humid = dataclasses.replace(CALM, zone_rh_percent=np.array([50, 70]))
    assert setpoints_c([humid] * 5) == [13] * 5


def test_water_is_never_hotter_than_built_in_and_a_released_kind_is_not_set():
    hot = Lever("hot", "hot_water", (60, 82), 0)
    loops = HvacLoops((*LOOPS.levers, hot), LOOPS.air, (WaterLoop("boilers", False, (0, 1)),))
    site = Site((Zone("a", 1, ""), Zone("b", 1, "")), "setpoint", "", 0, loops=loops)
    reset = Reset(Briefing(Case(), site, None), ResetOptions(released=("supply_air",)))
    bounds = {"lower_c": np.full((1, 2), 21), "upper_c": np.full((1, 2), 24)}
    forecast = SimpleNamespace(outdoor_c=[10], own_setpoints_c=None, **bounds)
    cold = dataclasses.replace(
        CALM, zone_temp_c=np.array([17.0, 17.0]), built_in_lever_c=np.array([13.0, 70.0])
    )
    assert [reset.act(cold, forecast).points for _ in range(20)][-1] == {"hot": 70}
