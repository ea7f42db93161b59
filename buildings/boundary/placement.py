"""A case's prices, requests and other series, placed on a run's steps."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats
from buildings.data import Series
from buildings.errors import InputError
from buildings.forecast import Request
from buildings.schema.case import Case
from buildings.synthetic.prices import SYNTHETIC_PRICE_BY_HOUR
from buildings.tables import window_minutes
from buildings.tariff.tariff_table import Tariff
from buildings.timeline import Timeline, on_clock, on_days, slots_of, within


@dataclass(frozen=True)
class StepSeries:
    """A series on a run's steps."""

    values: Floats
    estimated: Flags
    notes: tuple[str, ...] = ()


def meter_prices(
    tariff: Tariff, stamps: pd.DatetimeIndex, spot: StepSeries | None
) -> tuple[StepSeries, Floats]:
    """Return the whole price of a kWh imported at `stamps`, and what one exported earns.

    `spot` holds the prices of the case's file, if it has one. A tiered charge adds its first tier.
    """
    base, charges = spot or tariff_prices(tariff, stamps), tariff.charges
    scheduled, sell_rates = charges.prices_at(stamps)
    price = base.values + tariff.adder_per_kwh + scheduled
    if tariff.export_price == "spot":
        export_price = base.values if spot or tariff.periods else base.values + scheduled
    else:
        export_price = price if charges.net_metering else sell_rates + (tariff.export_price or 0.0)
    others = {
        "[prices]": spot,
        "tariff.periods": tariff.periods and not spot,
        "tariff.adder_per_kwh": tariff.adder_per_kwh,
    }
    notes = base.notes
    if tariff.record and (added := " and ".join(name for name, given in others.items() if given)):
        notes += (f"A kWh costs the tariff file's energy charge plus {added}.",)
    return StepSeries(price, base.estimated, notes), export_price


def tariff_prices(tariff: Tariff, stamps: pd.DatetimeIndex) -> StepSeries:
    """Return the price of a kWh at `stamps`, from the time-of-use bands or the synthetic day.

    It is zero where energy charges alone make the price.
    """
    known = np.zeros(len(stamps), dtype=bool)
    if tariff.prices_energy and not tariff.periods:
        return StepSeries(np.zeros(len(stamps)), known)
    if not tariff.periods:
        note = "Prices are a synthetic daily profile; --prices takes real ones."
        return StepSeries(np.array(SYNTHETIC_PRICE_BY_HOUR)[stamps.hour], known, (note,))
    prices = np.full(len(stamps), np.nan)
    for period in tariff.periods:
        prices[within(stamps, [period.hours]) & on_days(stamps, period.days)] = period.price
    if np.isnan(prices).any():
        raise InputError(
            f"tariff.periods: no price for {stamps[np.isnan(prices)][0]:%A at %H:%M}."
            ' Start the list with a band of "00:00-24:00".'
        )
    return StepSeries(prices, known)


def place(series: Series, edges: pd.DatetimeIndex, timeline: Timeline) -> StepSeries:
    """Return the means of `series` between `edges`. It must cover the scored period.

    Outside that period a missing value is estimated from the nearest day that has one at the
    same time of day, and flagged.
    """
    values = series.mean_over(edges)
    missing = np.isnan(values)
    stamps = edges[:-1]
    unscorable = missing & (stamps >= timeline.scored_start) & (stamps < timeline.end)
    if unscorable.any():
        span = "{:%Y-%m-%d %H:%M} to {:%Y-%m-%d %H:%M}".format
        first, last = series.edges[[0, -1]].tz_convert(edges.tz)
        raise InputError(
            f"{series.label}: covers {span(first, last)}, but the scored period is"
            f" {span(timeline.scored_start, timeline.end)} and has no value at"
            f" {stamps[unscorable][0]:%Y-%m-%d %H:%M}. Change --start or --days, or move the"
            " series onto these dates with its key move_from_year."
        )
    notes = tuple(f"{series.label}: {note}" for note in series.notes)
    if not missing.any():
        return StepSeries(values, missing, notes)
    time_of_day = slots_of(stamps, 1)
    filled = pd.Series(values).groupby(time_of_day).ffill().groupby(time_of_day).bfill().ffill()
    hours = missing.sum() * (edges[1] - edges[0]) / pd.Timedelta(hours=1)
    note = (
        f"{series.label}: {hours:g} h outside the scored period are missing, and estimated from"
        " the nearest day."
    )
    return StepSeries(filled.bfill().to_numpy(), missing, (*notes, note))


def place_requests(case: Case, timeline: Timeline) -> tuple[Request, ...]:
    """Return the requests that lie wholly in the scored period, in order of time."""
    requests = []
    for entry in case.demand_response:
        day = case.start + dt.timedelta(days=entry.day - 1)
        minute, length = window_minutes(entry.hours)
        start, end = (on_clock(day, at, timeline.start.tz) for at in (minute, minute + length))
        if timeline.scored_start <= start < end <= timeline.end:
            known_from = start - pd.Timedelta(hours=entry.notice_hours)
            requests.append(Request(start, end, known_from, entry.cap_kwh, entry.reward))
    return tuple(sorted(requests, key=lambda request: request.start))
