"""The tower on the real engine, at the 30 steps an hour that results use."""

import numpy as np
import pandas as pd
import pytest

from buildings.contracts import Action
from idf.tower import hvac
from idf.tower.plant import TowerPlant
from models.plants.factory import make_boundary

STEP_S = 120
COOLING = {
    "start": "2018-07-18",
    "tank": None,
    "heat_pump__mode": "cooling",
    "heat_pump__supply_range_c": [7, 15],
}
AIR_BALANCE = [
    f"Zone Air Heat Balance {term} Rate"
    for term in (
        "Internal Convective Heat Gain",
        "Surface Convection",
        "Outdoor Air Transfer",
        "Air Energy Storage",
    )
]


@pytest.fixture(scope="module")
def boundary_of(small_case):
    fine = {"plant__steps_per_hour": 30, "plant__warmup_days": 1, "settling_days": 0}
    return lambda **changes: make_boundary(small_case(**fine | changes))


def random_day(boundary, watch=()):
    """A day of random commands: one row a plant step, with states at its end."""
    rng, rows = np.random.default_rng(1), []
    with TowerPlant(boundary, watch) as plant:
        first = seen = plant.reset()
        for step in range(720):
            if step % 5 == 0:
                tank_c = seen.tank_temp_c
                supply_c = tank_c + rng.uniform(-3, 2) if tank_c else rng.uniform(7, 15)
                output, battery_kw = rng.uniform(0, 0.4, 12), rng.uniform(-4, 4)
                action = Action(output, supply_setpoint_c=supply_c, battery_kw=battery_kw)
            seen = plant.step(action)
            rows.append(vars(seen) | {"grid_kw": seen.grid_kw, "watched": plant.watched})
    return first, pd.DataFrame(rows)


@pytest.fixture(scope="module")
def winter(boundary_of):
    boundary = boundary_of()
    watch = [(name, zone) for name in AIR_BALANCE for zone in boundary.site.zone_names]
    watch += [("Zone Total Internal Total Heating Rate", zone) for zone in boundary.site.zone_names]
    watch += [("Zone Total Internal Latent Gain Rate", zone) for zone in boundary.site.zone_names]
    watch += [("Site Outdoor Air Drybulb Temperature", "Environment")]
    return boundary, *random_day(boundary, watch)


def watched(day, name, keys):
    return np.array([[row[name, key] for key in keys] for row in day["watched"]])


def test_each_zones_air_balances_with_the_heat_that_is_reported(winter):
    boundary, _, day = winter
    *sources, stored = (watched(day, name, boundary.site.zone_names) for name in AIR_BALANCE)
    heat_w = 1000 * np.stack(day["zone_heat_kw"])
    left_over_w = sum(sources) + heat_w - stored
    assert (abs(left_over_w.sum(axis=0)) < 0.02 * heat_w.sum(axis=0)).all()


def test_the_tank_balances_over_a_day_and_over_each_control_step(winter):
    _, first, day = winter
    temp_c = np.append(first.tank_temp_c, day["tank_temp_c"])
    stored_kw = np.diff(temp_c) * 1.0 * 992 * 4.18 / STEP_S  # 1 m³ of water near 40 °C
    loss_kw = 0.4 * 5.54 * (temp_c[1:] - 15) / 1000
    heat_kw = day["heat_pump_heat_kw"].to_numpy()
    error_kw = heat_kw - np.stack(day["zone_heat_kw"]).sum(axis=1) - loss_kw - stored_kw
    assert abs(error_kw.sum()) < 0.01 * heat_kw.sum()
    assert np.sqrt(np.mean(error_kw.reshape(-1, 5).mean(axis=1) ** 2)) < 0.05 * heat_kw.mean()


def test_the_battery_follows_eq_19_and_nothing_is_exported(winter):
    _, first, day = winter
    stored_kwh = np.append(first.battery_soc, day["battery_soc"]) * 3.5
    flow_kw = 0.95 * day["battery_charge_kw"] - day["battery_discharge_kw"] / 0.95
    np.testing.assert_allclose(np.diff(stored_kwh), flow_kw * STEP_S / 3600, atol=1e-6)
    assert day["battery_discharge_kw"].sum() > 50
    assert day["grid_kw"].min() > -1e-6
    assert (day["pv_kw"] < day["pv_available_kw"] - 0.01).any()


def test_the_perfect_forecast_is_what_the_engine_lives_through(winter):
    boundary, _, day = winter
    actual, zones = boundary.window(0, 144), boundary.site.zone_names

    def by_step(values):
        return np.asarray(values).reshape(144, 5, -1).mean(axis=1).squeeze()

    outdoor_c = by_step(watched(day, "Site Outdoor Air Drybulb Temperature", ["Environment"]))
    np.testing.assert_allclose(outdoor_c[6:], actual.outdoor_c[6:], atol=1e-6)
    gains_w = watched(day, "Zone Total Internal Total Heating Rate", zones)
    gains_w -= watched(day, "Zone Total Internal Latent Gain Rate", zones)
    np.testing.assert_allclose(by_step(gains_w) / 1000, actual.gains_kw, rtol=1e-6)
    expected_kw = 1.25 * actual.sun_w_m2[:, -1] / 1000
    np.testing.assert_allclose(by_step(day["pv_available_kw"]), expected_kw, atol=0.02)


def test_every_command_acts_in_its_own_step_and_no_other(boundary_of):
    idle = Action(np.zeros(12), supply_setpoint_c=30)
    pulse = Action(np.eye(12)[3], supply_setpoint_c=45, battery_kw=1.0)
    with TowerPlant(boundary_of()) as plant:
        plant.reset()
        seen = [plant.step(pulse if step == 10 else idle) for step in range(20)]
    for name in ("zone_heat_kw", "hvac_kw", "battery_charge_kw"):
        assert [step for step, s in enumerate(seen) if np.sum(getattr(s, name)) > 1e-6] == [10]
    assert seen[10].battery_charge_kw == pytest.approx(1.0)
    assert np.flatnonzero(seen[10].zone_heat_kw).tolist() == [3]
    assert seen[10].zone_temp_c[3] - seen[9].zone_temp_c[3] > 0.3
    assert seen[10].tank_temp_c - seen[9].tank_temp_c > 0.3


def test_the_chiller_is_billed_for_all_that_the_coils_take_latent_heat_included(boundary_of):
    boundary = boundary_of(**COOLING)
    coils = [hvac.coil(zone, "cooling") for zone in boundary.site.zone_names]
    _, day = random_day(boundary, [("Cooling Coil Total Cooling Rate", coil) for coil in coils])
    total_kw = watched(day, "Cooling Coil Total Cooling Rate", coils).sum(axis=1) / 1000
    np.testing.assert_allclose(day["hvac_kw"] * 389 / 82, total_kw, rtol=0.01, atol=0.01)
    assert total_kw.sum() > 1.1 * -np.stack(day["zone_heat_kw"]).sum()


@pytest.mark.parametrize(("season", "supply_c"), [({}, 48.0), (COOLING, 9.0)])
def test_a_variable_cop_follows_the_lift(boundary_of, season, supply_c):
    boundary = boundary_of(heat_pump__variable_cop=True, plant__steps_per_hour=6, **season)
    with TowerPlant(boundary) as plant:
        plant.reset()
        seen = [plant.step(Action(np.ones(12), supply_setpoint_c=supply_c)) for _ in range(90)][-1]
    lift_k = abs(supply_c - boundary.outdoor_c[89])
    expected = 389 / 82 * (28 + 15) / (lift_k + 15)
    assert seen.heat_pump_heat_kw / seen.hvac_kw == pytest.approx(expected, rel=0.01)


def test_base_load_reaches_the_meter_and_the_battery_covers_it_at_once(boundary_of):
    with TowerPlant(boundary_of(tariff__bill_base_load=True, plant__steps_per_hour=6)) as plant:
        plant.reset()
        seen = plant.step(Action(supply_setpoint_c=30, grid_target_kw=0.0))
    flats, others = 125 * (4 + 3.25), 250 * (0.05 * 4 + 0.3 * 3.25)  # at midnight
    assert seen.base_load_kw == pytest.approx((flats + others) / 1000)
    assert seen.grid_kw == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("start", ["2018-12-31", "2020-02-28", "2018-03-10", "2018-11-03"])
def test_runs_over_new_year_a_leap_day_and_clock_changes_keep_the_weather(boundary_of, start):
    boundary = boundary_of(start=start, days=2, plant__steps_per_hour=6)
    outdoor = ("Site Outdoor Air Drybulb Temperature", "Environment")
    with TowerPlant(boundary, [outdoor]) as plant:
        plant.reset()
        steps = range(boundary.timeline.steps)
        seen = [(plant.step(Action()).time, plant.watched[outdoor]) for _ in steps]
    assert seen[-1][0] == boundary.timeline.end
    np.testing.assert_allclose(
        [c for _, c in seen][6:], boundary.outdoor_c[6 : len(seen)], atol=1e-6
    )
