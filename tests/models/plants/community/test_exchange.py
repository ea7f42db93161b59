"""What must hold in the markets and batteries, whatever the homes are told to do."""

import dataclasses

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from buildings.devices.battery import Battery
from buildings.schema.community_table import Packages, Quotas
from models.plants.community.agents import Agents
from models.plants.community.batteries import Batteries
from models.plants.community.exchange import Exchange
from models.plants.community.forecasts import Expectations
from models.plants.community.markets import PackageMarket, QuotaMarket
from models.plants.factory import make_boundary

HOURS, TINY = 5 / 60, 1e-8


@pytest.fixture(scope="module")
def boundary(village):
    return make_boundary(village(horizon_hours=24))


def exchange_from_dawn(boundary):
    homes, expected = np.arange(12), Expectations(boundary)
    first = (boundary.history_steps + 24) * boundary.substeps
    return first, Exchange(boundary, homes, first, lambda step: expected.outlook(step + 24, homes))


def at_random(orders, rng):
    """Half of the homes get wild orders: too large, at any price, or against their commitments."""
    wild = rng.random(12) < 0.5
    orders.offer_kwh[wild] = rng.normal(0, 5, 12)[wild]
    orders.offer_price[wild] = rng.choice([np.nan, -9, 0.1, 9], 12)[wild]
    orders.charge_kwh[wild], orders.discharge_kwh[wild] = rng.choice([-1, 0.2, 9], (2, 12))[:, wild]
    orders.battery_backs_up[wild] = rng.random(12)[wild] < 0.5
    orders.home_battery_kw[wild] = rng.choice([np.nan, np.nan, -9, 9], 12)[wild]
    return orders


@settings(deadline=None, max_examples=15, derandomize=True)
@example(seed=0, efficiency=0.8, power_kw=3.3, soc=0.5, max_kwh=5, export=0.05, cheaper=0)
@given(
    seed=st.integers(0, 1000),
    efficiency=st.sampled_from([1, 0.8]),
    power_kw=st.sampled_from([0.5, 3.3]),
    soc=st.sampled_from([0.05, 0.5, 1]),
    max_kwh=st.sampled_from([1, 5]),
    export=st.sampled_from([0.05, None]),
    cheaper=st.sampled_from([0, 0.11, 0.3]),
)
def test_energy_money_valuations_commitments_and_storage_limits_hold_at_every_step(
    boundary, village, seed, efficiency, power_kw, soc, max_kwh, export, cheaper
):
    spec = {"efficiency": efficiency, "power_kw": power_kw, "initial_soc": soc, "max_soc": 0.9}
    case = village(
        horizon_hours=24,
        battery=spec,
        tariff__export_price=export,
        community__packages__max_kwh=max_kwh,
    )
    span = dataclasses.replace(boundary.span, meter_price=boundary.span.meter_price - cheaper)
    boundary = dataclasses.replace(boundary, case=case, span=span, price=boundary.price - cheaper)
    (first, exchange), rng = exchange_from_dawn(boundary), np.random.default_rng(seed)
    batteries, capacity_kwh, traded = exchange.batteries, boundary.homes.capacity_kwh, np.zeros(6)
    for step in range(144):
        before_kwh, values = batteries.stored_kwh, (exchange.buyer_value, exchange.seller_value)
        flows = exchange.step(at_random(exchange.unadvised(), rng))
        kw, per_h, auction = flows.account_kw, flows.account_per_h, exchange.auction
        traded += kw.sum(axis=1)

        bought_kw = kw[::2].sum(axis=0) - kw[1::2].sum(axis=0)
        assert bought_kw + flows.pv_kw == pytest.approx(flows.load_kw + flows.battery_kw)
        assert (kw >= 0).all() and (flows.pv_kw > -TINY).all() and (export or kw[1].sum() == 0)
        for totals in (kw.sum(axis=1), per_h.sum(axis=1)):
            assert totals[[2, 4]] == pytest.approx(totals[[3, 5]], abs=TINY)
        gain = np.where(flows.battery_kw > 0, efficiency, 1 / efficiency)
        assert batteries.stored_kwh - before_kwh == pytest.approx(gain * flows.battery_kw * HOURS)

        assert (abs(flows.battery_kw) <= power_kw + TINY).all()
        assert (batteries.stored_kwh >= np.minimum(before_kwh, 0.2 * capacity_kwh) - TINY).all()
        assert (batteries.stored_kwh <= np.maximum(before_kwh, 0.9 * capacity_kwh) + TINY).all()

        price = span.meter_price[first + step]
        assert (per_h[4] <= price * kw[4] + TINY).all()
        assert (per_h[5] >= 0.35 * price * kw[5] - TINY).all()
        assert (kw[4:] <= 3.3 + TINY).all() and not (kw[4] * kw[5]).any()
        if step % 12 == 0:
            sold_kwh, delivered_kwh = np.maximum(-auction.matched_kwh, 0), np.zeros(12)
            assert (auction.price <= values[0][auction.matched_kwh > 0]).all()
            assert (auction.price >= values[1][auction.matched_kwh < 0]).all()
            sizes = abs(auction.offer_kwh[auction.offer_kwh != 0])
            assert ((sizes >= 0.25) & (sizes <= max_kwh)).all()
        # No energy is sold twice: what is still owed is in the battery, and all of it arrives.
        delivered_kwh += kw[3] * HOURS
        assert (sold_kwh - delivered_kwh <= batteries.stock_kwh * efficiency + TINY).all()
        assert np.maximum(-exchange.due_kwh, 0) == pytest.approx(sold_kwh - delivered_kwh)
        if step % 12 == 11:
            assert delivered_kwh == pytest.approx(sold_kwh)
    assert cheaper or (traded[2:] > 0).all()


def test_the_dispatcher_uses_the_battery_up_to_its_budget_and_then_the_utility(boundary, village):
    closed = {"min_kw": 0, "max_kw": 0}
    boundary = dataclasses.replace(
        boundary, case=village(horizon_hours=24, community__quotas=closed)
    )
    _, exchange = exchange_from_dawn(boundary)
    home, steps = int(np.argmin(boundary.homes.pv_peak_kw)), []
    for _ in range(12):
        orders = exchange.unadvised()
        orders.offer_kwh[:], orders.discharge_kwh[:], orders.battery_backs_up[:] = 0, 0.05, False
        steps.append(exchange.step(orders))
    load_kwh = sum(flows.load_kw[home] for flows in steps) * HOURS
    assert steps[0].account_kw[0, home] == 0 and steps[-1].battery_kw[home] == pytest.approx(0)
    assert sum(flows.battery_kw[home] for flows in steps) * HOURS == pytest.approx(-0.05)
    assert sum(f.account_kw[0, home] for f in steps) * HOURS == pytest.approx(load_kwh - 0.05)


@pytest.mark.parametrize("soc", [0.1, 0.25, 0.85, 1.0])
def test_batteries_on_arrays_are_the_common_battery(soc):
    spec = Battery(capacity_kwh=5, power_kw=2, initial_soc=soc, min_soc=0.2, max_soc=0.9)
    batteries = Batteries(spec, np.full(2, 5.0))
    min_kw, max_kw = spec.power_range_kw(soc, 0.5)
    assert np.array(batteries.power_range_kw(0.5))[:, 0] == pytest.approx([min_kw, max_kw])
    batteries.run(np.array([min_kw, max_kw]), 0.5)
    assert batteries.soc == pytest.approx([spec.soc_after(soc, p, 0.5) for p in (min_kw, max_kw)])


@pytest.mark.parametrize(("sellers", "valuation"), [(15, 0.035), (5, 0.1)])
def test_quota_prices_settle_at_the_valuation_of_the_longer_side(sellers, valuation):
    rng = np.random.default_rng(0)
    market = QuotaMarket(Quotas(), Agents(rng, 20, np.arange(20)), rng)
    deficit_kw = np.where(np.arange(20) < sellers, -1.0, 1.0)
    bought_kw, paid = np.sum(
        [market.clear(deficit_kw, 0.1) or np.zeros((2, 20)) for _ in range(300)][200:], axis=0
    )
    assert paid[-1] / bought_kw[-1] == pytest.approx(valuation, abs=0.006)


def test_package_offers_are_cut_to_the_markets_limits_and_to_what_the_battery_can_do():
    market = PackageMarket(Packages(), Agents(np.random.default_rng(0), 5, np.arange(5)))
    able_kwh = np.array([9, 9, 0.6, 0.2, 9])
    wanted_kwh, values = np.array([5, 0.2, -5, -5, -0.25]), (np.zeros(5), np.ones(5))
    auction = market.clear(wanted_kwh, (able_kwh, able_kwh), values, np.full(5, 0.1), 0.1)
    assert auction.offer_kwh.tolist() == [1, 0, -0.6, 0, -0.25]
    assert auction.matched_kwh == pytest.approx([0.85, 0, -0.6, 0, -0.25])
