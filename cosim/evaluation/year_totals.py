"""One controller's months, joined into the KPIs and the bills of a year."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from buildings.schema.case import Case
from buildings.tariff.billing import by_charge, monthly_bills
from cosim.evaluation.findings import Entry, ResultTable
from cosim.evaluation.kpis import charges_of
from cosim.loop.recorder import clock_time

_HIGHEST = ("peak_kw", "plan_max_s", "pele_tot", "pgas_tot", "pdih_tot")
#: The endings of the KPIs that add up. Any other number is a mean over time.
_SUMMED = ("cost", "charge", "reward", "income", "_tot", "wall_s", "_steps")
_SUMMED_UNITS = ("_kwh", "_kh", "_kg", "_min", "_h", "_hours", "_m3")
_OF_A_MONTH = ("gas_kwh", "discomfort_kh", "worst_zone_violation_k", "options")


def scored_part(record: xr.Dataset) -> xr.Dataset:
    """Return the building-wide signals of a record's scored period."""
    record = record.drop_dims("zone", errors="ignore")
    start = record["time"].to_numpy()[record["scored"].to_numpy()][0]
    return record.sel(time=slice(start, None), meter_time=slice(start, None))


def joined_record(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return the months' scored `parts` end to end, without the states at each one's end."""
    along = []
    for dim in ("time", "meter_time"):
        names = [name for name, values in parts[0].items() if dim in values.dims]
        along.append(xr.concat([part[names] for part in parts], dim))
    return xr.merge(along).assign_attrs(parts[0].attrs)


def joined_entry(entries: Sequence[Entry], record: xr.Dataset, case: Case) -> Entry:
    """Return the year's entry, from the months' `entries` and their joined `record`.

    The meter is billed anew, so that ratchets, carried credits and a yearly minimum see all months.
    """
    prices = record["meter_price"].to_numpy(), record["meter_export_price"].to_numpy()
    stamps, meter_kw = clock_time(record, "meter_time"), record["meter_kw"].to_numpy()
    bills = monthly_bills(case.tariff, stamps, meter_kw, case.plant.step_s, prices)
    days = [bill.days for bill in bills]
    names = dict.fromkeys(name for entry in entries for name in entry)
    year = {name: _joined(name, [entry.get(name) for entry in entries], days) for name in names}
    months = []
    for entry, bill in zip(entries, bills, strict=True):
        unbilled = entry["net_cost"] - sum(entry["bill"].values()) + entry["bill"]["gas"]
        own = {name: entry[name] for name in _OF_A_MONTH} | {"net_cost": bill.total + unbilled}
        months.append(dataclasses.asdict(bill) | own)
    once = year["peak_kw"] * case.tariff.demand_charge_per_kw
    max(months, key=lambda month: month["peak_kw"])["net_cost"] += once
    lines = by_charge(bills) | {"gas": year["bill"]["gas"]}
    lines["flat_demand"] += once
    year |= charges_of(lines) | {"bill": lines, "months": months, "options": {}}
    year.pop("conclusions", None)  # each holds for its own month
    year["net_cost"] = sum(month["net_cost"] for month in months)
    if year.get("foresight_income"):
        year["foresight_share_percent"] = 100 * year["income"] / year["foresight_income"]
    return year


def months_table(runs: Sequence[Entry], currency: str) -> ResultTable:
    """Return each run's net cost and peak by month."""
    columns = [f"{run['controller']}\n{unit}" for unit in (currency, "peak kW") for run in runs]
    rows = [
        [
            name,
            *(f"{each['net_cost']:z.2f}" for each in of_runs),
            *(f"{each['peak_kw']:.1f}" for each in of_runs),
        ]
        for name, of_runs in (
            *((of[0]["month"], of) for of in zip(*(run["months"] for run in runs), strict=True)),
            ("all", runs),
        )
    ]
    return ResultTable("Net cost and peak by month", ["month", *columns], rows)


def by_month(texts: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield each sentence of the months' `texts` once, with its months unless all say it.

    Of sentences that differ only in their figures, the first month's stands for the others.
    """
    alike: dict[tuple[str, int], dict[str, str]] = {}
    for month, own in texts.items():
        seen = Counter[str]()
        for text in own:
            words = re.sub(r"-?\d+(\.\d+)?", "", text)
            seen[words] += 1
            alike.setdefault((words, seen[words]), {})[month] = text
    for said in alike.values():
        (first, text), *others = said.items()
        in_all = len(said) == len(texts)
        if len(set(said.values())) > 1:
            rest = "every other month" if in_all else ", ".join(month for month, _ in others)
            yield f"{first}, and likewise {rest}: {text}"
        else:
            yield text if in_all else f"{', '.join(said)}: {text}"


def _joined(name: str, values: Sequence[Any], days: Sequence[float]) -> Any:
    given = [value for value in values if value is not None]
    if not given or isinstance(given[0], str | bool):
        return next(iter(given), None)
    if isinstance(given[0], list):
        items = [item for value in given for item in value]
        return list(dict.fromkeys(items)) if all(isinstance(i, str) for i in items) else items
    if isinstance(given[0], dict):
        if name == "options":
            return {}
        ending = "_cost" if name == "bill" else name * name.endswith(_SUMMED + _SUMMED_UNITS)
        return {
            key: _joined(key + ending, [(value or {}).get(key) for value in values], days)
            for key in dict.fromkeys(key for value in given for key in value)
        }
    if name in _HIGHEST:
        return max(given)
    if name.endswith(_SUMMED + _SUMMED_UNITS):
        return sum(given)
    weights = [count for value, count in zip(values, days, strict=True) if value is not None]
    return float(np.average(given, weights=weights))
