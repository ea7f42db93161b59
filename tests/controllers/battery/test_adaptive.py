import numpy as np
import pytest

from controllers.base import Briefing
from controllers.battery.adaptive import AdaptiveMpc
from controllers.battery.dispatchers import FixedHorizonMpc
from cosim.evaluation.kpis import common_kpis
from models.plants.factory import make_forecaster, make_plant

PRICE, POWER = "price (EUR/kWh)", "power (kW)"
FLAT = [{"hours": "00:00-24:00", "price": 0.2}]
TWO_RATES = [*FLAT, {"hours": "00:00-06:00", "price": 0.1}]
TIERS = [{"up_to": 50, "price": 0.02}, {"price": 0.1}]
EVENING = 36


def battery_kw(record):
    return (record["battery_charge_kw"] - record["battery_discharge_kw"]).to_numpy()


@pytest.mark.parametrize("kind", ["learned", "persistence"])
def test_no_plan_changes_with_the_future(household, data_file, kind):
    now, rng, worth = 20, np.random.default_rng(0), []
    price, load, pv = np.array([[0.1], [1], [1]]) * rng.lognormal(0, 0.3, (3, 11 * 48))
    price[EVENING::96] = 3
    for _ in range(2):
        files = {"prices": data_file("p", PRICE, price), "load": data_file("l", POWER, load)}
        files["pv_output"] = data_file("s", POWER, pv)
        boundary = household(forecast=kind, tariff__adder_per_kwh=0.05, **files)
        controller = AdaptiveMpc(Briefing(boundary.case, boundary.site, boundary.timeline))
        plant, forecast_at = make_plant(boundary), make_forecaster(boundary)
        observation, told = plant.reset(), []
        for step in range(now + 2):
            action = controller.act(observation, forecast_at(step))
            # The objective holds the worth of the charge, which an action may not show.
            told.append(
                [vars(action), vars(controller.chain), controller.planner.program.cost.copy()]
            )
            observation = plant.step(action)
        worth.append(told)
        price[now + 1 - 96 :] *= 9  # a price is known once its step has begun
        load[now - 96 :] *= 9
        pv[now - 96 :] *= 2
    np.testing.assert_equal(worth[0][:-1], worth[1][:-1])
    assert not np.allclose(worth[0][-1][2], worth[1][-1][2])


def test_it_keeps_charge_for_spikes_that_began_during_the_run(household, data_file, closed_loop):
    # Selling at noon pays, and buying back before the evening does not, unless a spike comes.
    price = np.full((12, 48), 0.1)
    price[:, 20:26], price[:, 26:44] = 0.2, 0.15
    price[-3:, EVENING] = 5
    prices = data_file("p", PRICE, price)
    boundary = household(prices=prices, start="2019-01-14", days=3, battery__final_soc=None)
    for kind, sold_kw in ((AdaptiveMpc, [0, 5]), (FixedHorizonMpc, [0, 0])):
        sold = closed_loop(boundary, kind)["battery_discharge_kw"].to_numpy()[EVENING::48]
        assert sold[[0, 2]] == pytest.approx(sold_kw, abs=0.2)


@pytest.mark.parametrize(("night_price", "more_kwh"), [(0.02, 2), (0.18, -2)])
def test_what_it_buys_overnight_is_a_quantile_of_the_need(
    household, data_file, closed_loop, night_price, more_kwh
):
    # The evening takes 0 or 4 kWh on alternate days, so the scenarios lie 2 kWh either side of
    # the forecast. What is left at midnight has no worth.
    load_kw = np.zeros((30, 48))
    load_kw[::2, EVENING] = 8
    periods = [*FLAT, {"hours": "00:00-06:00", "price": night_price}]
    boundary = household(
        load=data_file("l", POWER, load_kw + 1e-6),
        pv=None,
        days=1,
        tariff={"periods": periods, "export_price": None},
        battery={
            "capacity_kwh": 8,
            "power_kw": 8,
            "efficiency": 1,
            "initial_soc": 0,
            "min_soc": 0,
            "final_soc": 0,
        },
    )
    bought = float(closed_loop(boundary, AdaptiveMpc)["battery_soc"][12]) * 8
    mean = float(closed_loop(boundary, FixedHorizonMpc, load_margin=0)["battery_soc"][12]) * 8
    assert mean == pytest.approx(2, abs=0.4)
    assert bought - mean == pytest.approx(more_kwh, abs=0.3)


def test_on_a_flat_tariff_it_stores_only_the_sun(household, closed_loop):
    boundary = household(
        days=1, tariff={"periods": FLAT, "export_price": 0.05}, battery__final_soc=None
    )
    record = closed_loop(boundary, AdaptiveMpc)
    charges = battery_kw(record) > 1e-6
    assert charges.any() and record["meter_kw"].to_numpy()[charges].max() < 1e-6


@pytest.mark.parametrize(("wear", "cycles"), [(0.07, True), (0.1, False)])
def test_wear_stops_a_cycle_that_earns_less(household, closed_loop, wear, cycles):
    # A kWh delivered at 0.2 was bought for 0.1 / 0.96², and so earns 0.091.
    battery = {"battery__wear_cost_per_kwh": wear, "battery__initial_soc": 0.2}
    boundary = household(days=1, tariff__periods=TWO_RATES, battery__final_soc=0.2, **battery)
    assert bool(battery_kw(closed_loop(boundary, AdaptiveMpc)).any()) == cycles


def test_it_charges_at_night_for_a_request_in_the_evening(household, data_file, closed_loop):
    # Wear makes cycling a loss, so only the reward pays for it.
    boundary = household(
        days=1,
        load=data_file("l", POWER, np.ones((7, 48))),
        pv=None,
        tariff={"periods": TWO_RATES, "export_price": None},
        battery={"initial_soc": 0.2, "final_soc": 0.2, "wear_cost_per_kwh": 0.1},
        demand_response=[{"day": 1, "hours": "19:00-23:00", "cap_kwh": 1, "reward": 1.5}],
    )
    record = closed_loop(boundary, AdaptiveMpc)
    assert 0.8 < record["grid_kw"][38:46].sum() / 2 <= 1
    charged_kwh = record["battery_charge_kw"].to_numpy() / 2
    assert charged_kwh[:12].sum() == pytest.approx(3 / 0.96**2, abs=0.3)
    assert charged_kwh[12:].sum() < 0.1


def test_a_monthly_demand_charge_has_it_shave_a_daily_peak(household, data_file, closed_loop):
    load_kw = np.full((7, 48), 0.5)
    load_kw[:, EVENING : EVENING + 2] = 4
    boundary = household(
        days=1,
        load=data_file("l", POWER, load_kw),
        pv=None,
        tariff={"periods": FLAT, "export_price": None, "demand_charges": [{"price_per_kw": 30}]},
        battery={"initial_soc": 0.6, "final_soc": 0.2},
    )
    assert closed_loop(boundary, AdaptiveMpc)["grid_kw"].max() < 0.6


@pytest.mark.parametrize(
    "changes",
    [
        {"tariff__grid_limit_kw": 2.5, "battery__final_soc": 0.9},
        {"tariff__demand_charge_per_kw": 1.0, "tariff__periods": TWO_RATES},
        {"tariff": {"periods": TWO_RATES, "export_price": None}, "forecast": "noisy"},
        {"forecast": "perfect"},
        {"forecast": "persistence", "horizon_hours": 36, "step_minutes": 60},
        {"battery__initial_soc": 0.0, "tariff__periods": TWO_RATES},
        {"tariff__day_ahead_hour": 13, "tariff__energy_charges": [{"tiers": TIERS}]},
    ],
    ids=["grid limit", "demand charge", "no export", "perfect", "long horizon", "empty", "tiers"],
)
def test_it_keeps_the_limits_and_costs_about_what_mpc_does(household, closed_loop, changes):
    boundary = household(days=1, **changes)
    record = closed_loop(boundary, AdaptiveMpc)
    ours = common_kpis(record, boundary)
    plain = common_kpis(closed_loop(boundary, FixedHorizonMpc), boundary)
    assert ours["fallback_steps"] == 0 and ours["over_grid_limit_kwh"] < 1e-9
    assert float(record["end_battery_soc"]) > boundary.case.battery.final_soc - 1e-4
    assert ours["net_cost"] < plain["net_cost"] + 0.1
