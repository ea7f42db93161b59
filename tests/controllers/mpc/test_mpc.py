import dataclasses

import numpy as np
import pyomo.environ as pyo
import pytest

from controllers.baselines import Pi
from controllers.mpc.deterministic import FullMpc, Mpc
from cosim.evaluation.by_plant import compute_kpis
from models.zone_model import disturbances_of

SHORT = {"horizon_hours": 6}


def as_printed(controller, observation, forecast):
    """Bianchini's Problems 3 and 1 in absolute temperatures, written out and solved by Pyomo's
    own HiGHS interface. Returns the least violation and the least cost within it."""
    model, case = controller.model, controller.briefing.case
    zones, tank, battery, hours = model.zones, model.hvac.tank, case.battery, 1 / 6
    a, b, e = (matrix.toarray() for matrix in zones.closed)
    push, (lower, upper) = disturbances_of(forecast) @ e.T, forecast.bounds_at_step_ends()
    available = model.pv.available_kw(forecast.sun_w_m2, forecast.outdoor_c)
    steps, rooms, states = range(len(forecast)), range(zones.zones), range(len(a))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(forecast) + 1), states)
    m.h, m.delta = (pyo.Var(steps, rooms, within=pyo.NonNegativeReals) for _ in range(2))
    m.tank = pyo.Var(range(len(forecast) + 1))
    m.stored = pyo.Var(range(len(forecast) + 1), bounds=(0, battery.capacity_kwh))
    m.q = pyo.Var(steps, bounds=(0, case.heat_pump.capacity_kw))
    m.charge, m.discharge = (pyo.Var(steps, bounds=(0, battery.power_kw)) for _ in range(2))
    m.pv = pyo.Var(steps, bounds=lambda _, t: (0, available[t]))
    m.rows = pyo.ConstraintList()
    for i in states:
        m.x[0, i].fix(controller.estimator.state[i])
    m.tank[0].fix(observation.tank_temp_c)
    m.stored[0].fix(observation.battery_soc * battery.capacity_kwh)
    rate, grid = model.hvac.heat_pump.base, []
    for t in steps:
        supply = (m.tank[t] + m.tank[t + 1]) / 2
        for i in states:
            past = sum(a[i, j] * m.x[t, j] for j in np.flatnonzero(a[i]))
            heat = sum(b[i, j] * m.h[t, j] for j in np.flatnonzero(b[i]))
            m.rows.add(m.x[t + 1, i] == past + heat + push[t, i])
        for i in rooms:
            m.rows.add(m.x[t + 1, i] >= lower[t, i] - m.delta[t, i])
            m.rows.add(m.x[t + 1, i] <= upper[t, i] + m.delta[t, i])
            m.rows.add(
                m.h[t, i] <= model.hvac.fan_coils.full_kw_per_k[i] * (supply - m.x[t + 1, i])
            )
        net = m.q[t] - sum(m.h[t, :]) - tank.loss_kw_per_k * m.tank[t] - tank.loss_kw
        m.rows.add(m.tank[t + 1] == m.tank[t] + tank.rise_k_per_kw * net)
        m.rows.add(pyo.inequality(30, supply + m.q[t] / tank.source_kw_per_k, 50))
        m.rows.add(
            m.stored[t + 1] == m.stored[t] + (0.95 * m.charge[t] - m.discharge[t] / 0.95) * hours
        )
        grid.append(rate * m.q[t] + m.charge[t] - m.discharge[t] - m.pv[t])
        m.rows.add(grid[-1] >= 0)
    solver = pyo.SolverFactory("appsi_highs")
    m.violation = pyo.Objective(expr=sum(m.delta.values()))
    solver.solve(m)
    violation = pyo.value(m.violation)
    m.violation.deactivate()
    m.rows.add(sum(m.delta.values()) <= violation + 1e-6)
    left_kwh = (
        0.95 * m.stored[len(forecast)] + m.tank[len(forecast)] * rate * hours / tank.rise_k_per_kw
    )
    bill = sum(price * kw for price, kw in zip(forecast.price, grid, strict=True)) * hours
    m.cost = pyo.Objective(expr=bill - 0.98 * forecast.price.min() * left_kwh)
    solver.solve(m)
    return violation, pyo.value(m.cost)


def planned(controller, block, name):
    plan = controller.plan
    return plan.solution[getattr(getattr(plan.branch, block).block, name)]


@pytest.mark.parametrize("step", [24, 96])
@pytest.mark.parametrize("colder_k", [0, 6])
def test_the_full_problem_is_the_papers(setting, step, colder_k):
    controller, seen, forecast = setting(FullMpc, SHORT, step=step)
    seen = dataclasses.replace(seen, zone_temp_c=seen.zone_temp_c - colder_k)
    controller.act(seen, forecast)
    violation, cost = as_printed(controller, seen, forecast)
    assert (violation > 0.1) == (colder_k > 0 or step == 96)  # the shops start cold
    assert planned(controller, "zones", "slack_k").sum() == pytest.approx(violation, abs=0.01)
    tank, rate = controller.model.hvac.tank, controller.model.hvac.heat_pump.base
    left_kwh = 0.95 * planned(controller, "battery", "stored_kwh")[-1]
    left_kwh += planned(controller, "hvac", "tank_c")[-1] * rate / 6 / tank.rise_k_per_kw
    ours = forecast.price @ controller.plan.grid_kw / 6 - 0.98 * forecast.price.min() * left_kwh
    assert ours == pytest.approx(cost, abs=0.002)


def test_the_fast_path_loses_little_against_the_full_problem_and_beats_pi(
    model_boundary, small_model, closed_loop
):
    boundary = model_boundary(horizon_hours=4)
    fast, full, pi = (
        compute_kpis(closed_loop(boundary, kind, small_model, **options), boundary)
        for kind, options in ((Mpc, {"groups": 4}), (FullMpc, {}), (Pi, {"preheat_minutes": 30}))
    )
    assert fast["net_cost"] < 1.04 * full["net_cost"] < pi["net_cost"]
    assert fast["worst_zone_violation_k"] < full["worst_zone_violation_k"] + 0.01
    assert fast["fallback_steps"] == full["fallback_steps"] == 0


def test_a_cold_house_is_heated_at_full_flow_and_the_violation_is_reported(setting):
    case = {"comfort__unoccupied_c": [21, 24], "comfort__occupied_c": [21, 24]}
    controller, seen, forecast = setting(Mpc, case, {"zone_temp_c": np.full(12, 17.0)})
    action = controller.act(seen, forecast)
    assert not action.fallback
    assert action.zone_output.min() > 0.9
    assert action.supply_setpoint_c > 45
    assert planned(controller, "zones", "slack_k")[0].min() > 0.5


def test_a_battery_below_its_minimum_recovers_from_where_it_is(
    model_boundary, small_model, closed_loop
):
    boundary = model_boundary(battery__initial_soc=0.14, battery__min_soc=0.15, horizon_hours=1)
    record = closed_loop(boundary, Mpc, small_model, groups=3)
    soc = record["battery_soc"].to_numpy()
    assert soc[0] == 0.14
    assert soc[1:].min() > 0.15 - 1e-3
    assert soc[1] == pytest.approx(0.14 + record["battery_charge_kw"][0] * 0.95 / 6 / 3.5)
    assert record["fallback"].sum() == 0


def test_the_final_charge_is_left_in_the_battery(model_boundary, small_model, closed_loop):
    boundary = model_boundary(battery__final_soc=0.8, horizon_hours=2)
    assert closed_loop(boundary, Mpc, small_model, groups=3)["end_battery_soc"] > 0.79


def test_a_bound_changed_between_two_solves_is_obeyed(setting):
    controller, seen, forecast = setting(Mpc)
    controller.act(seen, forecast)
    assert controller.plan.temp_c[12].min() < 20
    forecast.lower_c[12:15] = 22
    controller.act(seen, forecast)
    assert controller.plan.temp_c[12].min() > 22 - 0.01


def test_a_grid_limit_holds_in_the_plan_and_on_the_meter(model_boundary, small_model, closed_loop):
    free, limited = (
        closed_loop(model_boundary(tariff__grid_limit_kw=kw, **SHORT), Mpc, small_model, groups=3)
        for kw in (None, 1.5)
    )
    assert free["grid_kw"].max() > 3
    assert limited["grid_kw"].max() < 1.5 * 1.03


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"tariff__demand_charge_per_kw": 0.5}, "grid_kw"),
        ({"battery__wear_cost_per_kwh": 0.2}, "battery_kw"),
    ],
)
def test_a_charge_on_the_peak_or_on_wear_lowers_it(setting, change, field):
    def largest(case):
        controller, seen, forecast = setting(Mpc, case, {"battery_soc": 0.0})
        controller.act(seen, forecast)
        discharge_kw = planned(controller, "battery", "discharge_kw")
        return {"grid_kw": controller.plan.grid_kw, "battery_kw": discharge_kw}[field].max()

    assert largest(change) < 0.7 * largest({})


def test_export_is_planned_only_where_it_is_paid(setting):
    def min_kw(price):
        controller, seen, forecast = setting(Mpc, {"tariff__export_price": price}, step=60)
        controller.act(seen, forecast)
        return controller.plan.grid_kw.min()

    assert min_kw(None) == 0
    assert min_kw("spot") < -1


def test_a_full_battery_at_a_negative_price_never_charges_and_discharges_at_once(setting):
    controller, seen, forecast = setting(Mpc, seen={"battery_soc": 1.0}, step=60)
    forecast.price[:24] = -0.1
    action = controller.act(seen, forecast)
    flows_kw = [planned(controller, "battery", name) for name in ("charge_kw", "discharge_kw")]
    assert np.minimum(*flows_kw).max() < 1e-3
    assert action.pv_limit_kw == pytest.approx(0, abs=1e-3)  # being paid to import beats the sun


def test_a_failed_solve_follows_the_last_plan_then_the_thermostat(setting):
    controller, seen, forecast = setting(Mpc, {"horizon_hours": 1}, step=48)
    controller.act(seen, forecast)
    plan = controller.plan
    controller.options = controller.options.model_copy(update={"time_limit_s": 1e-9})
    step = forecast.time[1] - forecast.time[0]
    later = dataclasses.replace(seen, time=seen.time + 2 * step)
    action = controller.act(later, forecast)
    assert action.fallback
    np.testing.assert_array_equal(action.zone_output, plan.action(2, later).zone_output)

    cold = dataclasses.replace(seen, time=seen.time + 6 * step, zone_temp_c=np.full(12, 18.0))
    action = controller.act(cold, forecast)
    assert action.fallback
    assert action.zone_output.tolist() == [1] * 12


def test_fallback_steps_are_counted(model_boundary, small_model, closed_loop):
    boundary = model_boundary(horizon_hours=1)
    record = closed_loop(boundary, Mpc, small_model, groups=3, time_limit_s=1e-9)
    assert compute_kpis(record, boundary)["fallback_steps"] == 144


def test_a_steady_error_in_the_model_leaves_no_steady_offset(
    model_boundary, small_model, closed_loop
):
    boundary = model_boundary(days=2, horizon_hours=1, comfort__unoccupied_c=[20, 24])

    class Misled(Mpc):
        def act(self, observation, forecast):
            gains_kw = forecast.gains_kw + 0.15  # that never come
            return super().act(observation, dataclasses.replace(forecast, gains_kw=gains_kw))

    corrected, uncorrected = (
        closed_loop(boundary, Misled, small_model, groups=3, offset_hours=hours)["violation_k"][
            -36:
        ].mean()
        for hours in (6, 1e9)
    )
    assert uncorrected > 0.05
    assert corrected < 0.15 * uncorrected


@pytest.mark.parametrize(
    "seen", [{"tank_temp_c": 12.0}, {"tank_temp_c": 30.0, "zone_temp_c": np.full(12, 33.0)}]
)
def test_water_colder_than_the_air_is_no_failure(setting, seen):
    controller, observation, forecast = setting(Mpc, seen=seen, step=12)
    assert not controller.act(observation, forecast).fallback
