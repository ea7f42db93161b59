import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from buildings.contracts import Observation
from buildings.devices.battery import Battery
from buildings.forecast import Forecast
from buildings.markets.outlook import Outlook
from buildings.markets.peers import Scenarios
from buildings.schema.loading import load_case
from controllers.base import Briefing
from controllers.blocks.device import Horizon, Situation
from controllers.community.advisors import MpcAdvisor, ScenarioAdvisor
from controllers.community.home_program import HomePlanner, Prices

SPEC = {"capacity_kwh": 5, "power_kw": 3, "efficiency": 1, "min_soc": 0.2}


def situation(soc, steps_left=99):
    observation = Observation(pd.Timestamp("2018-09-01"), np.zeros(0), battery_soc=soc)
    # At a price of 0 the battery's block adds next to no terms of its own.
    return Situation(observation, Forecast(*[np.zeros(4)] * 11), None, steps_left)


def test_valuations_and_roles_follow_the_forecast():
    load_kwh = np.array([[1.0, 1, 0], [3, 1, 0]])
    outlook = Outlook(load_kwh, np.array([[-1.0, 9, 0], [-3, -1, 0]]), np.array([0.1, 0.2]))
    stock_kwh = np.array([9.0, 2, 0])
    assert outlook.offer_kwh(stock_kwh).tolist() == [4, -10, 0]
    assert outlook.buyer_value() == pytest.approx([0.175, 0.15, 0.15])
    # Of the second home's 10 kWh, 6 do not fit its battery and are worth half.
    value = outlook.seller_value(stock_kwh, np.array([9.0, 4, 4]), 0.5)
    assert value == pytest.approx([0.175, 0.4 * 0.15 + 0.6 * 0.075, 0.15])


@pytest.mark.parametrize(
    ("advisor", "liquidity", "buying", "selling"),
    [
        (MpcAdvisor, "printed", 0.15 * 0.5, 0.15 * 0.5),
        (ScenarioAdvisor, "printed", (0 + 0.2) / 2, (0 + 0.2) / 2),
        (MpcAdvisor, "utility", 0.5 * 0.15 + 0.5 * 0.3, 0.15 * 0.5),
        (ScenarioAdvisor, "utility", (0.1 + 0.3) / 2, (0 + 0.2) / 2),
    ],
)
def test_scenarios_see_that_price_and_liquidity_move_together(advisor, liquidity, buying, selling):
    days = Scenarios(*np.array([[0.1, 0.2], [1, 0], [0, 1], [0.02, 0.06]])[..., None].repeat(2, -1))
    made = advisor(
        Briefing(load_case("community"), None, None), advisor.Options(liquidity=liquidity)
    )
    prices = made.prices(days, np.array([0.3, 0.3]))
    later = prices.buying[1], prices.selling[1], prices.quota[1]
    assert later == pytest.approx([buying, selling, 0.04])
    assert prices.selling[0] == pytest.approx(0.15 if liquidity == "utility" else selling)


def min_cost(balance_kwh, prices, start_kwh):
    """Eq. 9–23 as printed, as one linear program for each sequence of roles."""
    steps = len(balance_kwh)
    upto, before, own = np.tri(steps), np.tri(steps, k=-1), np.eye(steps)
    change = np.array([1, -1, 1, -1])  # bought, sold, charged, discharged
    after, earlier = np.kron(change, upto), np.kron(change, before)
    rows = [after, -after, after[-1:], -after[-1:]]
    limits = [[5 - start_kwh] * steps, [start_kwh - 1] * steps, [3 - start_kwh], [start_kwh - 2]]
    for which, sign, limit in (
        (0, 1, 5 - start_kwh),
        (1, -1, start_kwh - 1),
        (3, -1, start_kwh - 1),
    ):
        rows.append(np.kron(np.eye(4)[which], own) + sign * earlier)
        limits.append([limit] * steps)
    cost = np.concatenate([prices.buying, -prices.selling, prices.quota, -prices.utility])
    found = []
    for buys in map(np.array, itertools.product((0, 1), repeat=steps)):
        highest = np.concatenate([buys, 1 - buys, balance_kwh.clip(0), (-balance_kwh).clip(0)])
        result = linprog(
            cost, np.vstack(rows), np.concatenate(limits), bounds=[(0, m) for m in highest]
        )
        found += [result.fun] if result.success else []
    return min(found)


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_costs_as_little_as_the_best_sequence_of_roles(seed):
    rng = np.random.default_rng(seed)
    balance_kwh, prices = rng.uniform(-1.5, 1.5, 4), Prices(*rng.uniform(0.02, 0.2, (4, 4)))
    planner, soc = HomePlanner(Horizon(4, 1), Battery(**SPEC), 1, (0.4, 0.6)), rng.uniform(0.2, 1)
    move = planner.plan(situation(soc), balance_kwh, prices, math.inf)
    assert move.plan_cost == pytest.approx(min_cost(balance_kwh, prices, 5 * soc), abs=5e-4)


def test_an_unmatched_sale_leaves_its_energy_to_the_home():
    planner = HomePlanner(Horizon(4, 1), Battery(**SPEC), 1, (0.2, 1))
    first = np.array([1.0, 0, 0, 0])
    prices = Prices(np.full(4, 0.1), np.ones(4), 0.2 * first, np.zeros(4))
    offered, unmatched = (
        planner.plan(situation(0.4), -first, prices, math.inf, matched) for matched in (None, 0.0)
    )
    assert (offered.offer_kwh, offered.discharge_kwh) == pytest.approx((-1, 0), abs=2e-3)
    assert (unmatched.offer_kwh, unmatched.discharge_kwh) == pytest.approx((0, 1), abs=2e-3)


@pytest.mark.parametrize(("soc", "spec"), [(0.1, {}), (0.5, {"final_soc": 0.6})])
def test_a_battery_short_of_a_limit_buys_its_way_back(soc, spec):
    planner = HomePlanner(Horizon(4, 1), Battery(**SPEC, **spec), 1, (0.2, 1))
    prices = Prices(np.zeros(4), np.array([0.3, 0.1, 0.1, 0.1]), np.zeros(4), np.zeros(4))
    move = planner.plan(situation(soc, steps_left=1), np.zeros(4), prices, math.inf)
    assert move.offer_kwh == pytest.approx(0.5, abs=2e-3)
