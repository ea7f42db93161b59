import itertools
import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from controllers.base import Briefing
from controllers.blocks.device import Device
from controllers.mpc.deterministic import Mpc
from controllers.mpc.uncertain import RobustMpc, ScenarioMpc, StochasticMpc
from cosim.evaluation.by_plant import compute_kpis
from cosim.identification.experiment import obtain_model
from cosim.loop.recorder import clock_time
from models.plants.factory import make_forecaster, make_plant

LiteralMpc = runpy.run_path(str(Path(__file__).with_name("literal.py")))["LiteralMpc"]
HALF_HOURS = {"step_minutes": 30, "plant__steps_per_hour": 6}
BARE = dict.fromkeys(("battery", "pv", "car", "water_heater"))


def first_plan(kind, boundary, **options):
    briefing = Briefing(boundary.case, boundary.site, boundary.timeline, obtain_model(boundary))
    controller = kind(briefing, kind.Options(**options))
    action = controller.act(make_plant(boundary).reset(), make_forecaster(boundary)(0))
    assert not action.fallback
    return controller.plan


def hourly(prices):
    return [{"hours": f"{h}:00-{h + 1}:00", "price": price} for h, price in enumerate(prices)]


def rough_prices(seed):
    return hourly(np.random.default_rng(seed).uniform(0, 0.3, 24).round(3).tolist())


def job(name, *phases, **keys):
    keys = {"hours": "06:00-16:00"} | keys
    return {"name": name, "phases": [{"minutes": 60} | phase for phase in phases]} | keys


SHORT_JOBS = [
    job("washer", {"power_kw": 2.1}, {"power_kw": 0.5, "max_wait_minutes": 120}),
    job("dryer", {"power_kw": 2.5, "min_wait_minutes": 60}, after="washer"),
]
HOURS = {"step_minutes": 60, "plant__steps_per_hour": 1, "appliances": SHORT_JOBS}


@pytest.mark.parametrize(
    "changes", [{}, {"pv__peak_kw": 4}, {"tariff__grid_limit_kw": 3, "car": None}], ids=str
)
@pytest.mark.parametrize("seed", [1, 2])
def test_the_optimum_is_that_of_the_papers_equations(home_boundary, seed, changes):
    boundary = home_boundary(tariff__periods=rough_prices(seed), **HOURS, **changes)
    ours, literal = (first_plan(kind, boundary).solution.objective for kind in (Mpc, LiteralMpc))
    assert ours == pytest.approx(literal, rel=1e-3)


def test_the_schedule_is_the_cheapest_of_all_that_keep_the_rules(home_boundary):
    boundary = home_boundary(tariff__periods=rough_prices(3), **HOURS, **BARE)
    allowed = (
        starts
        for starts in itertools.combinations(range(6, 16), 3)
        if starts[1] - starts[0] <= 3 and starts[2] - starts[1] >= 2
    )
    best = min(allowed, key=lambda starts: boundary.price[list(starts)] @ [2.1, 0.5, 2.5])
    plan = first_plan(Mpc, boundary)
    begun = plan.solution[plan.branch.appliances.block.begun]
    assert tuple(begun.argmax(axis=0)) == best


def test_a_users_generator_may_feed_the_appliances(home_boundary):
    class Generator(Device):
        def __init__(self, block, horizon):
            super().__init__(block, horizon)
            block.power_kw = pyo.Var(block.steps, bounds=(0, 20))

        def load_kw(self, step):
            return -self.block.power_kw[step]

    class WithGenerator(Mpc):
        def equip(self, branch):
            branch.add(Generator)
            super().equip(branch)

    plan = first_plan(WithGenerator, home_boundary(**HOURS, **BARE))
    assert plan.solution[plan.branch.meter.block.import_kw].max() < 1e-3


def test_a_users_price_on_the_meter_adds_to_the_tariff(home_boundary):
    class MorningTax(Device):
        def __init__(self, block, horizon, import_kw):
            super().__init__(block, horizon)
            self.import_kw = import_kw

        def update(self, program, situation):
            program.price(self.import_kw, 0.25 * (situation.forecast.time.hour < 12))

    class Taxed(Mpc):
        def equip(self, branch):
            super().equip(branch)
            branch.add(MorningTax, branch.meter.block.import_kw)

    flat, dear = (
        home_boundary(tariff__periods=hourly([p] * 12 + [0.1] * 12), **HOURS | BARE)
        for p in (0.05, 0.3)
    )
    np.testing.assert_allclose(
        first_plan(Taxed, flat).grid_kw, first_plan(Mpc, dear).grid_kw, atol=0.05
    )


@pytest.mark.parametrize("horizon_hours", [6, 24])
def test_over_days_the_mpc_itself_starts_each_phase_once(home_boundary, closed_loop, horizon_hours):
    falling = hourly(np.linspace(0.3, 0.01, 24).tolist())  # later is always cheaper
    boundary = home_boundary(days=2, horizon_hours=horizon_hours, tariff__periods=falling, **HOURS)
    asked = []

    class Watched(Mpc):
        def act(self, observation, forecast):
            action = super().act(observation, forecast)
            asked.append(action.appliance_start)
            return action

    record = closed_loop(boundary, Watched, obtain_model(boundary))
    np.testing.assert_array_equal(asked, record["appliance_kw"] > 0)
    assert record["appliance_kw"].sum("time").to_numpy() == pytest.approx([2 * 2.6, 2 * 2.5])
    assert not record["fallback"].any()
    scores = compute_kpis(record, boundary)
    assert scores["car_shortfall_kwh"] < 1e-3
    assert scores["hot_water_shortfall_kh"] < 0.01


def test_a_phase_that_began_stays_in_the_plan_until_it_ends(home_boundary, closed_loop):
    kiln = job("kiln", {"power_kw": 3, "minutes": 180}, hours="00:00-03:00")
    boundary = home_boundary(**HOURS | BARE | {"appliances": [kiln]}, house__heat_pump_kw=1e-4)
    planned_kw = []

    class Watched(Mpc):
        def act(self, observation, forecast):
            action = super().act(observation, forecast)
            planned_kw.append(self.plan.grid_kw[:4])
            return action

    closed_loop(boundary, Watched, obtain_model(boundary))
    np.testing.assert_allclose(planned_kw[:4], 3 * np.tri(4, k=-1)[::-1], atol=1e-3)


def test_the_car_charges_in_the_cheap_hours_before_it_leaves(home_boundary, closed_loop):
    prices = hourly([0.01 if hour in (3, 4, 12) else 0.2 for hour in range(24)])
    boundary = home_boundary(tariff__periods=prices, **HOURS | BARE | {"car": {}})
    record = closed_loop(boundary, Mpc, obtain_model(boundary))
    assert clock_time(record)[record["car_kw"].to_numpy() > 0.01].hour.tolist()[:2] == [3, 4]
    assert record["car_soc"][7] >= 0.8 - 1e-6


def test_a_car_that_cannot_reach_its_target_gets_all_that_it_can(home_boundary, closed_loop):
    boundary = home_boundary(**HOURS | BARE | {"car": {"initial_soc": 0, "power_kw": 1}})
    record = closed_loop(boundary, Mpc, obtain_model(boundary))
    assert not record["fallback"].any()
    assert compute_kpis(record, boundary)["car_shortfall_kwh"] == pytest.approx(
        40 - 7 * 0.9, abs=1e-2
    )


def test_under_high_errors_each_step_of_caution_buys_comfort(home_boundary, closed_loop):
    errors = {"forecast__kind": "noisy", "forecast__temperature_bias_k": 3.47}
    boundary = home_boundary("home-leaky", **HALF_HOURS, **BARE, appliances=[], **errors)
    model = obtain_model(boundary)
    plain, stochastic, robust = (
        compute_kpis(closed_loop(boundary, kind, model), boundary)
        for kind in (Mpc, StochasticMpc, RobustMpc)
    )
    assert plain["discomfort_kh"] > 1.5 * stochastic["discomfort_kh"] > 0.05
    assert robust["discomfort_kh"] < 0.002
    assert (
        plain["net_cost"] < stochastic["net_cost"] < robust["net_cost"] < 1.05 * plain["net_cost"]
    )


def test_scenarios_share_their_first_move_in_the_home(home_boundary):
    at_once = [job("pump", {"power_kw": 1}, hours="00:00-12:00")]
    boundary = home_boundary(**HOURS | {"appliances": at_once}, forecast__kind="noisy")
    briefing = Briefing(boundary.case, boundary.site, boundary.timeline, obtain_model(boundary))
    controller = ScenarioMpc(briefing)
    controller.act(make_plant(boundary).reset(), make_forecaster(boundary)(0))
    solution, branches = controller.plan.solution, controller.planner.branches
    power_kw = np.array([solution[branch.hvac.block.power_kw] for branch in branches])
    assert np.ptp(power_kw[:, 1:], axis=0).max() > 0.1
    assert np.ptp(power_kw[:, 0]) < 1e-4


def test_the_errors_are_those_of_section_4(home_boundary):
    boundary = home_boundary(days=4, forecast__kind="noisy")
    forecast_at = make_forecaster(boundary)
    pairs = [(forecast_at(step), boundary.window(step, 96)) for step in range(0, 384)]
    error_k = np.array([told.outdoor_c - true.outdoor_c for told, true in pairs])
    assert (error_k.mean(), error_k[:, 0].std()) == pytest.approx((1.2, 1.61), abs=0.15)
    assert abs(np.corrcoef(error_k[:, :-1].ravel(), error_k[:, 1:].ravel())[0, 1]) < 0.03
    share = np.array([told.gains_kw / true.gains_kw - 1 for told, true in pairs])
    assert (abs(share).max(), share.std()) == pytest.approx((1 / 3, 0.16), abs=0.005)
    sd_w_m2 = pairs[0][0].uncertainty["irradiance"].sd
    assert sd_w_m2[[24, 48, 72]] == pytest.approx([0, 60, 0], abs=0.5)
    assert 20 < sd_w_m2[36] < 45
