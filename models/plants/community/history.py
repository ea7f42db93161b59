"""The scenarios: how the markets went on the days before the run (section 6.1.1)."""

import dataclasses

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.markets.outlook import Outlook, Periods
from buildings.markets.peers import ACCOUNTS, Scenarios
from buildings.runtime.cache import ALL_CODE, cached, code_digest, digest
from buildings.runtime.progress import Progress
from models.plants.community.conditions import CommunityBoundary
from models.plants.community.exchange import Exchange
from models.serialisation import Array, Serialisable

_QUOTAS = ACCOUNTS.index("quota_bought")


class MarketHistory(Serialisable):
    """`Scenarios`, as the cache holds them."""

    fields: Array


def with_scenarios(
    boundary: BoundaryConditions, use_cache: bool, progress: Progress
) -> CommunityBoundary:
    """Return `boundary` with the earlier days' markets, simulated or taken from the cache."""
    assert isinstance(boundary, CommunityBoundary)
    span, earlier = boundary.span, slice(boundary.history_steps * boundary.substeps)
    matters = {"community", "battery", "pv", "tariff", "plant", "seed"}
    key = digest(
        boundary.case.model_dump(include=matters | {"step_minutes", "horizon_hours"}),
        *(each[earlier].tobytes() for each in (span.sun_w_m2, span.meter_price)),
        boundary.load_kw[: boundary.history_steps].tobytes(),
        *boundary.inputs.building_files.values(),
        code_digest(*ALL_CODE),
    )
    history = cached(MarketHistory, key, lambda: _simulated(boundary, progress), use_cache)
    return dataclasses.replace(boundary, scenarios=Scenarios(*history.fields))


def _simulated(boundary: CommunityBoundary, progress: Progress) -> MarketHistory:
    """Every home once, without an advisor and with perfect forecasts."""
    periods, homes = Periods.of(boundary.case), np.arange(boundary.community.homes)
    sun_w_m2, price = map(boundary.by_step, (boundary.span.sun_w_m2, boundary.span.meter_price))

    def outlook_at(step: int) -> Outlook:
        # The last day looks ahead to the first: the run's own days must leave no trace here.
        rows = (step + np.arange(boundary.case.horizon_steps)) % boundary.history_steps
        return periods.outlook(
            boundary.load_kw[rows], boundary.pv_kw(sun_w_m2[rows], homes), price[rows]
        )

    exchange = Exchange(boundary, homes, 0, outlook_at)
    count, rows = boundary.history_steps // periods.steps, []
    for period in range(count):
        progress("earlier days", period, count)
        quota_kw = quota_per_h = 0.0
        for _ in range(exchange.period_steps):
            flows = exchange.step(exchange.unadvised())
            quota_kw += flows.account_kw[_QUOTAS].sum()
            quota_per_h += flows.account_per_h[_QUOTAS].sum()
        auction = exchange.auction
        bid, asked, traded = (
            np.maximum(kwh, 0).sum()
            for kwh in (auction.offer_kwh, -auction.offer_kwh, auction.matched_kwh)
        )
        # On a side that made no offer, one would have been met if the other side had any.
        liquidity = (
            traded / own if own else float(other > 0) for own, other in ((bid, asked), (asked, bid))
        )
        rows.append((auction.price, *liquidity, quota_per_h / quota_kw if quota_kw else np.nan))
    progress("earlier days", count, count)

    fields = np.transpose(rows).reshape(4, boundary.history_days, -1)
    utility = price[: boundary.history_steps].reshape(*fields.shape[1:], -1).mean(axis=2)
    fields[0] = _filled(fields[0], utility.mean())
    fields[3] = _filled(fields[3], boundary.community.quotas.seller_share * utility)
    return MarketHistory(fields=fields)


def _filled(prices: Floats, otherwise: Floats | float) -> Floats:
    """A period without a deal gets the mean price of that time of day, if any day had one."""
    days = np.isfinite(prices).sum(axis=0)
    usual = np.where(days, np.nansum(prices, axis=0) / np.maximum(days, 1), otherwise)
    return np.where(np.isnan(prices), usual, prices)
