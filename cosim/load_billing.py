"""`bill`: what a load file costs under a tariff."""

import dataclasses
import math
import os
import zoneinfo
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from buildings.boundary.placement import StepSeries, meter_prices
from buildings.data import Series, SeriesFile, read_series, read_table
from buildings.data.series import SECOND, nanoseconds
from buildings.data.spec import Stamp, how_to_set
from buildings.data.times.clock import zone_named
from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.schema.loading import bundled_cases, load_case, validated
from buildings.tariff.billing import billing_notes, by_charge, monthly_bills
from buildings.tariff.tariff_table import Tariff
from buildings.tariff.urdb import read_urdb
from buildings.tariff.usage import month_numbers

MAX_STEPS = 6_000_000  # ten years of minutes


def bill(
    load: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    tariff: str | os.PathLike[str] | Case,
    *,
    column: str | None = None,
    timezone: str | None = None,
    stamp: Stamp | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    """Price a load file by calendar month and by charge, on the file's own clock.

    Args:
        load: A file of the power or energy at the meter, with exports negative. Several join.
        tariff: A record of the Utility Rate Database as JSON, or a case or its TOML file, whose
            `[tariff]` and `[prices]` are used.
        column: The column to read, if several could be meant.
        timezone: The clock that the tariff follows, and that of stamps without an offset.
        stamp: Whether a row's stamp is the "start" or the "end" of its interval.
        unit: The column's unit, such as "kW" or "kWh", if its name does not say.
        day_first: Whether 01/02/2024 is 1 February.
        decimal: The decimal mark.
        encoding: The text encoding.
        sheet: The sheet of a workbook.

    Returns:
        Plain JSON data: the `total` in `currency`, its `charges`, the same for each of `months`
        with its energy in kWh and peak in kW, and `notes` on what was assumed or left out.

    Raises:
        InputError: The load or the tariff cannot be used.
    """
    terms, spot_file = _tariff_of(tariff)
    names = [load] if isinstance(load, str | os.PathLike) else load
    keys = {"column": column, "timezone": timezone, "stamp": stamp, "unit": unit, "sheet": sheet}
    keys |= {"day_first": day_first, "decimal": decimal, "encoding": encoding}  # type: ignore[dict-item]
    spec = validated(SeriesFile, {"file": [os.fspath(name) for name in names], **keys}, "bill")
    series = read_series(spec, "power")
    edges = _regular_edges(series, _clock(series, spec), 60 * terms.window_minutes)
    meter_kw, step_s = series.mean_over(edges), int((edges[1] - edges[0]).total_seconds())
    numbers = month_numbers(edges[:-1])
    kept = np.isin(numbers, np.unique(numbers[np.isfinite(meter_kw)]))
    stamps, meter_kw = edges[:-1][kept], meter_kw[kept]

    spot, currency = None, terms.named_currency
    if spot_file:
        prices = read_series(
            spot_file, "price", default_timezone=str(edges.tz), year=stamps[0].year
        )
        spot = StepSeries(prices.mean_over(edges)[kept], np.zeros(len(stamps), dtype=bool))
        currency = currency or prices.currency
        if (unpriced := np.isnan(spot.values)).any():
            raise InputError(
                f"{prices.label}: has no price at {stamps[unpriced][0]:%Y-%m-%d %H:%M}, where the"
                " load has a value. Give prices for the whole load."
            )
    price, export_price = meter_prices(terms, stamps, spot)
    months = monthly_bills(
        terms, stamps, np.nan_to_num(meter_kw), step_s, (price.values, export_price)
    )
    notes = [f"{series.label}: {note}" for note in series.notes] + list(price.notes)
    notes += billing_notes(terms, edges[0], edges[-1])
    if missing_h := np.isnan(meter_kw).sum() * step_s / 3600:
        notes.append(f"{missing_h:g} h have no reading, and are billed as no use.")
    row_s = np.median(np.diff(nanoseconds(series.edges))) / SECOND
    if terms.charges.demand_charges and row_s > 60 * terms.window_minutes:
        notes.append(
            f"The load's rows last {row_s / 60:g} minutes, so its peaks are likely to be lower than"
            f" those of the {terms.window_minutes}-minute windows that a meter takes."
        )
    if not terms.exports and any(month.export_kwh for month in months):
        notes.append("The load exports at times, and the tariff pays nothing for that.")
    if terms.demand_charge_per_kw:
        notes.append(
            "tariff.demand_charge_per_kw is for a run and not a month, so the bill leaves it out."
            " Use [[tariff.demand_charges]]."
        )
    return {
        "tariff": terms.title if terms.record else "the case's tariff",
        "load": series.label,
        "currency": currency or "EUR",
        "start": edges[0].isoformat(),
        "end": edges[-1].isoformat(),
        "total": sum(month.total for month in months),
        "charges": by_charge(months),
        "energy_kwh": sum(month.energy_kwh for month in months),
        "export_kwh": sum(month.export_kwh for month in months),
        "peak_kw": max(month.peak_kw for month in months),
        "months": [dataclasses.asdict(month) for month in months],
        "notes": notes,
    }


def _tariff_of(given: str | os.PathLike[str] | Case) -> tuple[Tariff, SeriesFile | None]:
    if not isinstance(given, Case):
        name = os.fspath(given)
        if not (name.casefold().endswith(".toml") or name in bundled_cases()):
            path = Path(name).expanduser()
            read_urdb(path)  # so that a fault is reported without the case's keys around it
            return Tariff(file=str(path)), None
        given = load_case(name)
    if not (given.prices or given.tariff.prices_energy or given.tariff.is_monthly):
        raise InputError(f"{given.name}: has no prices and no charges to bill. Add a [tariff].")
    return given.tariff, given.prices


def _clock(series: Series, spec: SeriesFile) -> tzinfo:
    """Return the zone that shows the stamps as they are written, unless the user names one."""
    if spec.timezone:
        return zone_named(spec.timezone)
    assert series.edges.tz
    if str(series.edges.tz) != "UTC":
        return series.edges.tz
    parts = [part.stamps for file in read_table(spec).files for part in file]
    marked = [stamps for stamps in parts if stamps.offset is not None]
    offsets = np.concatenate([[], *(stamps.offset for stamps in marked)])
    if not offsets.any():
        return series.edges.tz
    # The offset changes with summer time, so any zone that changes on the same rows will do.
    utc = np.concatenate([stamps.clock for stamps in marked]) - offsets.astype(np.int64)
    changes = np.flatnonzero(np.diff(offsets))
    probes = [(pd.Timestamp(utc[at], tz="UTC"), offsets[at]) for at in (0, *changes, *changes + 1)]
    for name in sorted(zoneinfo.available_timezones()):
        zone = zoneinfo.ZoneInfo(name)
        if all(pd.Timedelta(at.tz_convert(zone).utcoffset()).value == by for at, by in probes):
            return zone
    raise InputError(
        f"{series.label}: its offsets from UTC fit no time zone. Name the tariff's, as in"
        f" {how_to_set('timezone', 'America/Denver')}."
    )


def _regular_edges(series: Series, clock: tzinfo, window_s: int) -> pd.DatetimeIndex:
    """Return even steps over the series, which split no row and straddle no demand window."""
    first, last = series.edges[[0, -1]].tz_convert(clock)
    seconds = (nanoseconds(series.edges) - first.normalize().as_unit("ns").value) // SECOND
    step_s = math.gcd(int(np.gcd.reduce(seconds)), window_s, 900)
    step_s = step_s if step_s >= 60 else 60
    start = first + pd.Timedelta(seconds=-seconds[0] % step_s)
    count = int((last - start).total_seconds() // step_s)
    if not 0 < count <= MAX_STEPS:
        raise InputError(
            f"{series.label}: runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}. A bill"
            " needs at least a minute, and at most ten years."
        )
    return pd.date_range(start, periods=count + 1, freq=pd.Timedelta(seconds=step_s))
