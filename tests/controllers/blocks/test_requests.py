import itertools

import numpy as np
import pytest

from controllers.blocks.requests import best_choice
from controllers.mpc.deterministic import Mpc
from controllers.optimization.program import Solution
from cosim.evaluation.by_plant import compute_kpis

EMPTY = {"battery_soc": 0.0, "tank_temp_c": 31.0}


def request(hours, cap_kwh, reward):
    return {"day": 1, "hours": hours, "cap_kwh": cap_kwh, "reward": reward}


@pytest.mark.parametrize(
    "rewards", [(1, 1, 1), (1, 0.001, 1), (0.02, 0.02, 0.001), (0.001, 0.001, 0.001)]
)
def test_the_search_finds_what_enumeration_and_a_milp_solver_find(setting, rewards):
    windows = ("00:00-02:00", "02:00-06:00", "08:00-10:00")
    requests = [request(hours, 0.3, r) for hours, r in zip(windows, rewards, strict=True)]
    controller, seen, forecast = setting(Mpc, {"demand_response": requests}, EMPTY, groups=3)
    controller.act(seen, forecast)
    program, met = controller.planner.program, controller.plan.branch.requests.block.met
    objectives = {}
    for choice in itertools.product((0, 1), repeat=3):
        program.fix(met, choice)
        objectives[choice] = program.solve().objective
    assert tuple(controller.plan.solution[met]) == min(objectives, key=objectives.get)
    program.bound(met, 0, 1)
    assert controller.plan.solution.objective == pytest.approx(program.solve().objective, rel=2e-3)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_is_exact_for_any_costs_that_never_fall(seed):
    rng = np.random.default_rng(seed)
    rewards, pairs = rng.uniform(0, 2, 5), rng.exponential(0.4, (5, 5)) * (rng.random((5, 5)) < 0.5)

    def solve(met):
        return Solution({}, met, met @ pairs @ met - rewards @ met)

    choices = map(np.array, itertools.product((0.0, 1.0), repeat=5))
    lowest = min(solve(met).objective for met in choices)
    assert best_choice(rewards, solve(np.zeros(5)), solve).objective == pytest.approx(lowest)


def test_no_reward_is_bought_with_comfort(setting):
    case = {"demand_response": [request("00:00-12:00", 0, 1e4)]}
    controller, seen, forecast = setting(Mpc, case, EMPTY, groups=3)
    controller.act(seen, forecast)
    plan = controller.plan
    assert plan.branch.requests.accepted(plan.solution) == []
    assert (forecast.lower_c - plan.temp_c).max() < 0.01


def test_on_the_engines_meter_the_request_worth_meeting_is_met_to_its_end(
    small_case, small_model, closed_loop
):
    from models.plants.factory import make_boundary

    # Both lie in the cheapest hours, where the plan would rather draw.
    requests = [request("02:00-04:00", 0.5, 1.0), request("04:00-05:00", 0.1, 0.001)]
    boundary = make_boundary(
        small_case(settling_days=0, demand_response=requests, battery__initial_soc=0)
    )
    scores = compute_kpis(closed_loop(boundary, Mpc, small_model, groups=3), boundary)
    worth, not_worth = scores["requests"]
    assert worth["met"] and worth["drawn_kwh"] > 0.3
    assert not not_worth["met"]
    assert scores["dr_reward"] == 1.0
