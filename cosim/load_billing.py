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

from buildings.arrays import Floats
from buildings.boundary.placement import StepSeries, meter_prices
from buildings.data import Series, SeriesFile, read_series, read_table
from buildings.data.choosing import names_exports
from buildings.data.reader import series_from
from buildings.data.series import SECOND, nanoseconds
from buildings.data.spec import Stamp, how_to_set
from buildings.data.table import Table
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
    export_column: str | None = None,
    cumulative: bool | None = None,
    on_change: bool | None = None,
    rated_kw: float | None = None,
) -> dict[str, Any]:
    """Price a load file by calendar month and by charge, on the file's own clock.

    Args:
        load: A file of the power or energy at the meter, with exports negative. Several join.
        tariff: A record of the Utility Rate Database as JSON, or a case or its TOML file, whose
            `[tariff]` and `[prices]` are used.
        column: The column to read, if several could be meant.
        timezone: The clock that the tariff follows, and that of stamps without an offset. The
            default is the clock that the stamps show, or a case's `timezone` if they show UTC or
            no zone.
        stamp: Whether a row's stamp is the "start" or the "end" of its interval.
        unit: The column's unit, such as "kW" or "kWh", if its name does not say.
        day_first: Whether 01/02/2024 is 1 February.
        decimal: The decimal mark.
        encoding: The text encoding.
        sheet: The sheet of a workbook.
        export_column: A second column with the exports, which are taken off the first.
        cumulative: Whether the energy is a meter's running total.
        on_change: Whether each value holds until the next row.
        rated_kw: The power while it runs, for a column of run time or of on and off.

    Returns:
        Plain JSON data: the `total` in `currency`, its `charges`, the same for each of `months`
        with its energy in kWh and peak in kW, and `notes` on what was assumed or left out.

    Raises:
        InputError: The load or the tariff cannot be used.
    """
    terms, spot_file, case_zone = _tariff_of(tariff)
    names = [load] if isinstance(load, str | os.PathLike) else load
    keys: dict[str, Any] = {"column": column, "timezone": timezone, "stamp": stamp, "unit": unit}
    keys |= {"day_first": day_first, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    keys |= {"cumulative": cumulative, "on_change": on_change, "rated_kw": rated_kw}
    spec = validated(SeriesFile, {"file": [os.fspath(name) for name in names], **keys}, "bill")
    table = read_table(spec, default_timezone=case_zone)
    series = series_from(table, spec, "power")
    clock, clock_notes = _clock(table, timezone, case_zone)
    edges = _regular_edges(series, clock, 60 * terms.window_minutes)
    step_s = int((edges[1] - edges[0]).total_seconds())
    meter_kw, export_notes = _net_kw(table, spec, series, export_column, edges)
    numbers = month_numbers(edges[:-1])
    kept = np.isin(numbers, np.unique(numbers[np.isfinite(meter_kw)]))
    stamps, meter_kw = edges[:-1][kept], meter_kw[kept]

    spot, currency = None, terms.named_currency
    if spot_file:
        zone = case_zone or str(edges.tz)
        prices = read_series(spot_file, "price", default_timezone=zone, year=stamps[0].year)
        said = tuple(f"{prices.label}: {note}" for note in prices.notes)
        spot = StepSeries(prices.mean_over(edges)[kept], np.zeros(len(stamps), dtype=bool), said)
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
    notes += [*clock_notes, *export_notes, *billing_notes(terms, edges[0], edges[-1])]
    if not kept.all():
        unread = ", ".join(edges[:-1][~kept].strftime("%Y-%m").unique())
        notes.append(f"There is no reading in {unread}, and so no bill, nor any fixed charge.")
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


def _tariff_of(
    given: str | os.PathLike[str] | Case,
) -> tuple[Tariff, SeriesFile | None, str | None]:
    """Return the tariff, and a case's price file and time zone."""
    if not isinstance(given, Case):
        name = os.fspath(given)
        if not (name.casefold().endswith(".toml") or name in bundled_cases()):
            path = Path(name).expanduser()
            read_urdb(path)  # so that a fault is reported without the case's keys around it
            return Tariff(file=str(path)), None, None
        given = load_case(name)
    if not (given.prices or given.tariff.prices_energy or given.tariff.is_monthly):
        raise InputError(f"{given.name}: has no prices and no charges to bill. Add a [tariff].")
    return given.tariff, given.prices, given.timezone


def _net_kw(
    table: Table, spec: SeriesFile, load: Series, export_column: str | None, edges: pd.DatetimeIndex
) -> tuple[Floats, list[str]]:
    """Return the import less the export between `edges`, and notes."""
    load_kw = load.mean_over(edges)
    if export_column is None:
        unread = (name for name in table.columns if load.label != f"{table.label}: {name}")
        name = next(filter(names_exports, unread), None)
        if name is None or (load_kw < 0).any():
            return load_kw, []
        return load_kw, [
            f"The column {name!r} is not billed. If it holds the exports, set"
            f" {how_to_set('export_column', name)}."
        ]
    exports = series_from(table, spec.model_copy(update={"column": export_column}), "power")
    if exports.label == load.label:
        raise InputError(
            f"{load.label}: cannot be both the imports and the exports. Set column (--column) to"
            " the imports."
        )
    export_kw = np.nan_to_num(abs(exports.mean_over(edges)))  # meters give them either sign
    notes = [f"{exports.label}: {note}" for note in exports.notes if note not in load.notes]
    step_h = (edges[1] - edges[0]) / pd.Timedelta(hours=1)
    if netted_kwh := np.nansum(np.clip(load_kw, 0, export_kw)) * step_h:
        notes.append(
            f"Imports and exports in the same row are set against each other: {netted_kwh:.1f} kWh"
            " of each."
        )
    return load_kw - export_kw, notes


def _clock(table: Table, named: str | None, case_zone: str | None) -> tuple[tzinfo, list[str]]:
    """Return the zone that shows the stamps as they are written, or the `named` one, and notes."""
    if named or str(table.zone) != "UTC":
        return zone_named(named) if named else table.zone, []
    parts = [part.stamps for file in table.files for part in file]
    marked = [stamps for stamps in parts if stamps.offset is not None]
    offsets = np.concatenate([[], *(stamps.offset for stamps in marked)])
    if not offsets.any():
        if case_zone:
            return zone_named(case_zone), []
        in_utc = (
            "The load's times are in UTC, so the tariff's hours and months follow UTC too. If they"
            f" are local, name their clock, as in {how_to_set('timezone', 'America/Denver')}."
        )
        # Stamps with no zone show the tariff's clock, whichever zone they are taken to be in.
        return table.zone, [in_utc] * (not any("names no time zone" in n for n in table.notes))
    # The offset changes with summer time, so any zone that changes on the same rows will do.
    utc = np.concatenate([stamps.clock for stamps in marked]) - offsets.astype(np.int64)
    changes = np.flatnonzero(np.diff(offsets))
    probes = [(pd.Timestamp(utc[at], tz="UTC"), offsets[at]) for at in (0, *changes, *changes + 1)]
    for name in sorted(zoneinfo.available_timezones()):
        zone = zoneinfo.ZoneInfo(name)
        if all(pd.Timedelta(at.tz_convert(zone).utcoffset()).value == by for at, by in probes):
            return zone, []
    raise InputError(
        f"{table.label}: its offsets from UTC fit no time zone. Name the tariff's, as in"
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
