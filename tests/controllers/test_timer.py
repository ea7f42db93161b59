import numpy as np
import pytest

import cosim
from buildings.schema.loading import load_case
from controllers.timer import Timer, TimerOptions
from cosim.runs import timer_tuning
from cosim.runs.controller_registry import choose_controllers
from cosim.runs.timer_tuning import _cheap_and_dear
from models.plants.factory import make_boundary

BARE = dict.fromkeys(("pv", "car", "water_heater", "appliances"))
BATTERY = {"capacity_kwh": 4, "power_kw": 4, "efficiency": 1, "initial_soc": 0}
BATTERY |= {"min_soc": 0, "max_soc": 1}


def test_it_fills_evenly_in_the_charge_hours_and_draws_in_the_others(home_boundary, closed_loop):
    boundary = home_boundary(battery=BATTERY, **BARE)
    clock = {"charge_hours": ["02:00-06:00"], "discharge_hours": ["17:00-24:00"], "charge_soc": 1}
    record = closed_loop(boundary, Timer, zones="thermostat", **clock)
    charge_kw, discharge_kw = (
        record[f"battery_{way}_kw"].values for way in ("charge", "discharge")
    )
    np.testing.assert_allclose(charge_kw, np.repeat([0, 1, 0], [8, 16, 72]), atol=1e-9)
    assert not discharge_kw[:68].any() and discharge_kw[68:].any()


def test_it_holds_the_threshold_where_demand_is_charged(home_boundary, closed_loop):
    battery = BATTERY | {"capacity_kwh": 100, "initial_soc": 1}
    boundary = home_boundary(battery=battery, tariff__demand_charge_per_kw=1, **BARE)
    record = closed_loop(boundary, Timer, zones="thermostat", threshold_kw=0.1, reserve_soc=1)
    assert record["hvac_kw"].max() > 0.2
    assert float(record["meter_kw"].max()) == pytest.approx(0.1)


def test_under_too_low_a_threshold_the_battery_still_lasts_through_the_peak(
    home_boundary, closed_loop
):
    battery = BATTERY | {"capacity_kwh": 0.5, "initial_soc": 1}
    boundary = home_boundary(battery=battery, tariff__demand_charge_per_kw=1, **BARE)
    keys = {"zones": "thermostat", "threshold_kw": 0, "reserve_soc": 1}
    blunt, lasting = (closed_loop(boundary, Timer, lasting_hours=h, **keys) for h in (0, 4))
    assert blunt["battery_soc"].min() < 1e-6 < 0.05 < lasting["battery_soc"].min()
    assert lasting["meter_kw"].max() < blunt["meter_kw"].max()


def test_only_a_spread_that_pays_for_the_losses_gives_a_clock():
    price = np.repeat([0.1, 0.2, 0.3, 0.2], [6, 10, 4, 4])
    cheap, dear = _cheap_and_dear(price, 12, 0.1, 0.65, kept=0.9)
    assert (list(np.flatnonzero(cheap)), list(np.flatnonzero(dear))) == (
        [*range(6)],
        [16, 17, 18, 19],
    )
    assert not np.any(_cheap_and_dear(1 + price / 10, 12, 0.1, 0.65, kept=0.9))


def test_it_is_compared_by_default_only_where_there_is_a_store():
    for changes, compared in (({}, True), ({"battery": None}, False)):
        chosen = choose_controllers(load_case("tower-summer", changes))
        assert ("timer" in [ref.name for ref in chosen]) == compared


def test_tuned_on_other_days_it_beats_its_zone_rule_under_a_dear_evening(home_boundary):
    periods = [{"hours": "00:00-24:00", "price": 0.1}, {"hours": "16:00-22:00", "price": 0.5}]
    fixed = {"thermostat": {"preheat_minutes": 60, "margin_k": 0}}
    keys = {"tariff__periods": periods, "controllers": fixed, "compare": ["thermostat"]}
    case = home_boundary(battery=BATTERY, plant__steps_per_hour=4, **keys, **BARE).case
    rule, timer = (cosim.run(case, name).scores for name in ("thermostat", "timer"))
    assert timer["options"]["discharge_hours"] == ["16:00-22:00"]
    assert timer["net_cost"] < 0.95 * rule["net_cost"]


def test_the_mpcs_horizon_does_not_move_the_heating_curve(small_case, small_model, monkeypatch):
    monkeypatch.setattr(timer_tuning._Search, "_choices", lambda self: [])
    monkeypatch.setattr(timer_tuning, "CLOCKS", timer_tuning.CLOCKS[:1])
    given = TimerOptions(zones="pi", preheat_minutes=30, supply_temp_c=50, margin_k=0)
    short, long = (
        timer_tuning.tune_timer(
            given, make_boundary(small_case(horizon_hours=hours)), small_model, use_cache=False
        )
        for hours in (3, 24)
    )
    assert short == long and short.design_outdoor_c is not None
