import numpy as np
import pytest

from controllers.battery.dispatchers import FixedHorizonMpc, ProgressiveMpc
from cosim.loop.recorder import clock_time

PRICE, POWER = "price (EUR/kWh)", "power (kW)"
EVENING = 36


def soc_at(record, hour):
    """At each such hour of the clock after the start, and at the end for midnight."""
    time, soc = clock_time(record)[1:], record["battery_soc"].to_numpy()[1:]
    found = soc[(time.hour == hour) & (time.minute == 0)].tolist()
    return found + [float(record["end_battery_soc"])] * (hour == 0)


@pytest.fixture(scope="module")
def over_a_clock_change(household):
    return household(timezone="Europe/Berlin", start="2026-10-24", days=3, battery__final_soc=0.7)


@pytest.mark.parametrize("hour", [0, 4])
def test_the_reserve_and_the_terminal_charge_hold_every_day(over_a_clock_change, closed_loop, hour):
    record = closed_loop(over_a_clock_change, ProgressiveMpc, quiet_hour=hour)
    assert soc_at(record, hour) == pytest.approx([0.7] * 3)
    assert record["battery_soc"].min() == pytest.approx(0.2)
    assert not record["fallback"].any()


def test_a_fixed_horizon_holds_the_terminal_charge_only_at_the_end(
    over_a_clock_change, closed_loop
):
    *earlier, last = soc_at(closed_loop(over_a_clock_change, FixedHorizonMpc), 0)
    assert max(earlier) < 0.6 and last == pytest.approx(0.7)


def test_an_unforeseen_load_under_a_grid_limit_does_not_cost_the_terminal_charge(
    household, data_file, closed_loop
):
    load_kw = np.full((4, 48), 0.5)
    load_kw[2:, -1] = 3.0
    boundary = household(
        load=data_file("l", POWER, load_kw),
        pv=None,
        battery__initial_soc=0.2,
        tariff={"grid_limit_kw": 3, "periods": [{"hours": "00:00-24:00", "price": 0.2}]},
    )
    assert soc_at(closed_loop(boundary, ProgressiveMpc), 0) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("kind", [FixedHorizonMpc, ProgressiveMpc])
def test_only_the_spike_term_fills_the_battery_for_a_likely_spike(
    household, data_file, closed_loop, kind
):
    price = np.full((14, 48), 0.1)
    price[::4, EVENING] = 3.0
    boundary = household(prices=data_file("p", PRICE, price), days=1, battery__initial_soc=0.2)
    for spike_term, sold_kw in ((True, 5), (False, 0)):
        record = closed_loop(boundary, kind, spike_term=spike_term)
        assert record["battery_discharge_kw"][EVENING] == pytest.approx(sold_kw)


def test_a_spike_that_nothing_foretold_is_sold_into_at_once(household, data_file, closed_loop):
    price = np.full((2, 48), 0.05)
    price[0, EVENING] = 0.35  # the paper's second case
    record = closed_loop(household(prices=data_file("p", PRICE, price), days=1), ProgressiveMpc)
    assert np.flatnonzero(record["battery_discharge_kw"]).tolist() == [EVENING]
    assert record["battery_discharge_kw"][EVENING] == 5
    assert soc_at(record, 0) == pytest.approx([0.5])


@pytest.mark.parametrize(("penalty", "cycles"), [(0.08, True), (0.09, False)])
def test_the_charging_penalty_stops_a_cycle_that_earns_less(
    household, closed_loop, penalty, cycles
):
    # A kWh charged at 0.1 sells for 0.2 · 0.96², and so earns 0.084.
    periods = [{"hours": "00:00-24:00", "price": 0.1}, {"hours": "17:00-19:00", "price": 0.2}]
    boundary = household(days=1, forecast="perfect", tariff__periods=periods)
    record = closed_loop(boundary, ProgressiveMpc, charge_penalty_per_kwh=penalty)
    assert bool(record["battery_charge_kw"].any()) == cycles
