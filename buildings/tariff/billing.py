"""The bill of a meter's readings, by calendar month and by charge."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.tariff.charges import Charges
from buildings.tariff.tariff_table import Tariff
from buildings.tariff.usage import MeteredMonth, metered_months, year_ends

#: The lines of a bill, with their headings.
LINES = {
    "energy": "energy",
    "export_credit": "exports",
    "tou_demand": "time-of-use demand",
    "flat_demand": "flat demand",
    "fixed": "fixed",
    "minimum": "to the minimum",
}
RATCHET_NOTE = "The ratchet knows of no peak before"


@dataclass(frozen=True)
class MonthlyBill:
    """The bill of one calendar month, or of the part of it that was metered."""

    month: str  #: As in "2018-01".
    days: float  #: The number of days that are billed.
    share: float  #: Their part of the month, by which charges and tiers are prorated.
    energy_kwh: float
    export_kwh: float
    peak_kw: float
    billing_demand_kw: float  #: The peak, or a ratchet's level if that is higher.
    charges: dict[str, float]  #: The money of each of `LINES`. A credit is negative.
    total: float


def monthly_bills(
    tariff: Tariff,
    stamps: pd.DatetimeIndex,
    meter_kw: Floats,
    step_s: int,
    prices: tuple[Floats, Floats] | None = None,
) -> list[MonthlyBill]:
    """Return the bill of each month of a meter's readings.

    Args:
        tariff: The charges.
        stamps: The start of each step, on the clock that the tariff follows.
        meter_kw: The mean power in each step, with import positive.
        step_s: The length of a step, in seconds.
        prices: The whole price of a kWh imported and of one exported in each step, where they hold
            more than the energy charges, such as a spot price.
    """
    charges, window_s = tariff.charges, 60 * tariff.window_minutes
    further = np.zeros((2, len(stamps)))
    if prices:
        further = np.array(prices) - charges.prices_at(stamps)
    months = list(metered_months(stamps, meter_kw, step_s, window_s))
    if ratchet := charges.ratchet:
        peaks_kw = {month.number: month.peak_kw for month in months}
        months = [
            dataclasses.replace(month, ratchet_kw=ratchet.floor_kw(month.number, peaks_kw))
            for month in months
        ]
    lines = [_lines(charges, month, *further[:, month.rows]) for month in months]
    if charges.net_metering:
        _carry_credits(lines, year_ends(months))
    if charges.minimum_charge:
        totals = [sum(own.values()) for own in lines]
        for own, top_up in zip(lines, charges.minimum_charge.top_ups(months, totals), strict=True):
            own["minimum"] = top_up
    return [
        MonthlyBill(
            f"{month.stamps[0]:%Y-%m}",
            month.days,
            month.share,
            float(month.import_kwh.sum()),
            float(month.export_kwh.sum()),
            month.peak_kw,
            month.billing_kw,
            own,
            sum(own.values()),
        )
        for month, own in zip(months, lines, strict=True)
    ]


def by_charge(bills: Iterable[MonthlyBill]) -> dict[str, float]:
    """Return the sum of each of `LINES` over `bills`."""
    rows = [bill.charges for bill in bills]
    return {line: sum(row[line] for row in rows) for line in LINES}


def billing_notes(tariff: Tariff, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[str]:
    """Yield what a reader should know of the monthly bills from `start` to `end`."""
    charges = tariff.charges
    if record := tariff.record:
        yield from (f"{Path(record.source).name}: {note}" for note in record.notes)
    if any(stamp.day != 1 or stamp != stamp.normalize() for stamp in (start, end)):
        yield (
            "Part of a month is billed, so its demand, fixed and minimum charges and its tiers are"
            " prorated by time. A whole month is likely to have a higher peak."
        )
    if charges.net_metering:
        yield (
            "Under net metering a month's surplus is not paid out. It lowers later months' energy"
            " charges, and what is left lapses after a year and at the end."
        )
    if charges.ratchet:
        yield f"{RATCHET_NOTE} {start:%Y-%m-%d}."


def _lines(
    charges: Charges, month: MeteredMonth, price: Floats, export_price: Floats
) -> dict[str, float]:
    bought, sold = month.import_kwh, month.export_kwh
    if charges.net_metering:
        bought, sold = bought - sold, 0 * sold
    lines = dict.fromkeys(LINES, 0.0)
    lines["energy"] += float(bought @ price)
    lines["export_credit"] -= float(sold @ export_price)
    for energy in charges.energy_charges:
        lines["energy"] += energy.bill(month, bought)
        lines["export_credit"] -= energy.bill(month, sold, exported=True)
    for demand in charges.demand_charges:
        lines["flat_demand" if demand.is_flat else "tou_demand"] += demand.bill(month)
    if charges.fixed_charge:
        lines["fixed"] = charges.fixed_charge.bill(month)
    return lines


def _carry_credits(lines: list[dict[str, float]], lapses: list[bool]) -> None:
    """Under net metering a surplus is not paid out, but lowers later months' energy charges."""
    credit = 0.0
    for own, lapse in zip(lines, lapses, strict=True):
        due = own["energy"] - credit
        own["energy"], credit = max(due, 0.0), 0.0 if lapse else max(-due, 0.0)
