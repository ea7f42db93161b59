"""A record of OpenEI's Utility Rate Database (URDB), as the charges of a case.

It reads the spellings of the API's versions 3 to 8, and those of the bulk download.
"""

import itertools
import json
import math
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from buildings.arrays import Flags, Ints
from buildings.data.text import decode, read_bytes
from buildings.errors import InputError, suggest
from buildings.tariff.charges import (
    ALL_YEAR,
    DemandCharge,
    EnergyCharge,
    Ratchet,
    Record,
    StandingCharge,
    TierUnit,
    clock_windows,
)

_ENDINGS = {"strux": "structure", "sched": "schedule"}
_OTHER_NAMES = {
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "utilityname": "utility",
    "ratename": "name",
}
_STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
_NO_EDGE = 1e9
_TIER_KEYS = ("rate", "adj", "max", "unit", "sell")
_KW_IN = {"kW": 1.0, "kVA": 1.0, "hp": 0.7457}
#: Each unit of an energy tier's edge, with the case's unit for it and the kW in its unit of demand.
_UNITS = {
    unit.replace("/kW", f"/{demand}"): (unit, kw if "/" in unit else 1.0)
    for unit in get_args(TierUnit)
    for demand, kw in _KW_IN.items()
}
#: A record that misspells one of these would lose a charge without a word.
_CHARGES = (
    *_STRUCTURES,
    *("fixedchargefirstmeter", "fixedmonthlycharge", "fueladjustmentsmonthly"),
    *("mincharge", "minmonthlycharge", "annualmincharge"),
    *("lookbackpercent", "demandratchetpercentage"),
)
_ONE_RECORD = "Download one by its label (getpage), or copy one into a file of its own."
_NOT_MODELLED = {
    "demandreactivepowercharge": "the charge for reactive power",
    "coincidentratestructure": "the charge on demand at the grid's own peak (coincident demand)",
    "fixedchargeeaaddl": "the fixed charge for further meters",
}
_FREE_TEXT = [kind + end for kind in ("energy", "demand", "fixed") for end in ("attrs", "keyvals")]


def read_urdb(path: Path) -> Record:
    """Return the charges of the URDB record in the JSON file at `path`.

    Raises InputError, with the field at fault, if the record is broken.
    """
    text = decode(read_bytes(path), path, None, [])
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] == "{":
            raise InputError(f"{path}: holds several records. {_ONE_RECORD}") from None
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Give a record of the"
            " Utility Rate Database, downloaded as JSON."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a tariff.") from None
    return _Reader(path, _only_record(data, path)).record()


def _only_record(data: Any, path: Path) -> dict[str, Any]:
    if isinstance(data, dict) and "error" in data:
        raise InputError(f"{path}: holds the database's error, and no tariff: {data['error']}")
    if isinstance(data, dict) and "items" in data:
        data = data["items"]
    if isinstance(data, list):
        if len(data) != 1:
            raise InputError(f"{path}: items: holds {len(data)} records. {_ONE_RECORD}")
        data = data[0]
    if not isinstance(data, dict):
        raise InputError(f"{path}: is no record of the Utility Rate Database.")
    fields: dict[str, Any] = {}
    for name, value in data.items():
        name = name.strip().casefold()
        for short, full in _ENDINGS.items():
            name = name.removesuffix(short) + full if name.endswith(short) else name
        if value not in (None, "", []):
            fields[_OTHER_NAMES.get(name) or name] = value
    return fields


class _Reader:
    def __init__(self, path: Path, fields: dict[str, Any]) -> None:
        self._path, self._fields = path, fields
        self._notes: list[str] = []

    def record(self) -> Record:
        fields = self._fields
        for name in sorted(fields.keys() - set(_CHARGES)):
            if meant := get_close_matches(name, set(_CHARGES) - fields.keys(), 1, cutoff=0.9):
                raise self._fault(name, f"is not known. Did you mean {meant[0]!r}?")
        energy, demand = [*self._energy_charges()], [*self._demand_charges()]
        fixed = self._standing("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        if not (energy or demand or fixed):
            raise self._fault(
                "energyratestructure",
                "is missing, and so is any other charge. Download the record with detail=full",
            )
        minimum = self._standing(
            "mincharge", "minchargeunits", "minmonthlycharge", "annualmincharge"
        )
        window = self._number(fields.get("demandwindow", 0), "demandwindow")
        if not 0 <= window <= 1440:
            raise self._fault("demandwindow", f"must be in minutes, up to a day, not {window:g}")
        net_metering, ratchet = self._net_metering(energy), self._ratchet()
        if not energy:
            self._note("It has no energyratestructure, so a kWh costs nothing.")
        self._note_the_rest()
        return Record(
            source=str(self._path),
            title=": ".join(str(fields[name]) for name in ("utility", "name") if name in fields),
            currency="USD" if fields.get("country", "USA") == "USA" else None,
            window_minutes=round(window) or None,
            energy_charges=tuple(energy),
            demand_charges=tuple(demand),
            ratchet=ratchet,
            fixed_charge=fixed,
            minimum_charge=minimum,
            net_metering=net_metering,
            notes=tuple(self._notes),
        )

    def _energy_charges(self) -> Iterator[EnergyCharge]:
        name = "energyratestructure"
        periods = self._periods(name)
        schedule = self._schedule("energy", len(periods))
        fuel = np.zeros(12)
        if "fueladjustmentsmonthly" in self._fields:
            fuel = np.array(self._by_month("fueladjustmentsmonthly"))
        for index, period in enumerate(periods):
            tiers, given = [], "kWh"
            for place, tier in enumerate(period):
                given = " ".join(str(tier.get("unit", given)).split())
                unit, kw = self._tier_unit(given, len(period), f"{name}[{index}][{place}].unit")
                prices = {"price": tier["price"], "export_price": tier.get("sell", 0.0)}
                up_to = tier["max"] / kw if "max" in tier else None
                tiers.append(prices | {"up_to": up_to, "unit": unit})
            if times := _times(schedule == index):
                if not any(tier.keys() & {"rate", "adj"} for tier in period):
                    self._note(f"{name}[{index}] has no rate, so its hours cost nothing.")
                keys = {"tiers": tiers} if len(tiers) > 1 else prices
                yield self._made(EnergyCharge, f"{name}[{index}]", times | keys)
        for price in np.unique(fuel[fuel != 0]):
            months = tuple((np.flatnonzero(fuel == price) + 1).tolist())
            yield EnergyCharge(months=months, price=float(price))

    def _tier_unit(self, given: str, tiers: int, place: str) -> tuple[str, float]:
        """Return the entry of `_UNITS` for the unit of one of a period's `tiers`."""
        found = next((v for k, v in _UNITS.items() if k.casefold() == given.casefold()), None)
        if tiers == 1 and given.casefold().startswith("kwh"):  # the unit scales `max` alone
            return "kWh", 1.0
        if not found:
            hint = suggest(given, _UNITS).removesuffix(".")
            raise self._fault(place, f"{given!r} cannot be billed. {hint}")
        if "kva" in given.casefold():
            self._note("Tiers in kWh/kVA are billed as kWh/kW: at a power factor of 1.")
        return found

    def _demand_charges(self) -> Iterator[DemandCharge]:
        by_time, flat = self._periods("demandratestructure"), self._periods("flatdemandstructure")
        of_month = np.full(12, -1)
        if "flatdemandmonths" in self._fields and (flat or any(self._by_month("flatdemandmonths"))):
            of_month = self._indices("flatdemandmonths", (12,), "flatdemandstructure", len(flat))
        elif len(flat) == 1:
            of_month[:] = 0
        elif flat:
            raise self._fault("flatdemandmonths", "is missing, but flatdemandstructure needs it")
        if "flatdemandmonths" in self._fields and not any(flat):
            self._note("It has flatdemandmonths, but no flatdemandstructure with a rate to bill.")
        schedules = self._schedule("demand", len(by_time)), np.tile(of_month[:, None], (2, 1, 24))
        for name, periods, schedule in zip(
            _STRUCTURES[1:], (by_time, flat), schedules, strict=True
        ):
            field = "flatdemandunit" if periods is flat else "demandrateunit"
            for index, period in enumerate(periods):
                times = _times(schedule == index)
                if not (times and any(tier["price"] for tier in period)):
                    continue
                unit = period[0].get("unit") or self._fields.get(field, "kW")
                kw, factor = self._demand_unit(str(unit), field)
                tiers = [
                    {
                        "up_to_kw": tier["max"] * kw if "max" in tier else None,
                        "price_per_kw": tier["price"] * factor / kw,
                    }
                    for tier in period
                ]
                keys = {"tiers": tiers} if tiers[1:] else {"price_per_kw": tiers[0]["price_per_kw"]}
                yield self._made(DemandCharge, f"{name}[{index}]", times | keys)

    def _demand_unit(self, unit: str, field: str) -> tuple[float, float]:
        """Return the kW in one `unit`, and the factor that makes its price one for a month."""
        base, _, rest = unit.strip().casefold().partition(" ")
        kw = next((kw for name, kw in _KW_IN.items() if name.casefold() == base), None)
        if kw is None or rest not in ("", "daily"):
            raise self._fault(field, f"{unit!r} is none of kW, kVA and hp, with or without daily")
        if base == "kva":
            self._note(f"{field} is kVA, which is billed as kW: at a power factor of 1.")
        if rest:
            self._note(f"{field} is daily, which is billed on the month's peak for 365/12 days.")
        return kw, 365 / 12 if rest else 1.0

    def _periods(self, name: str) -> list[list[dict[str, Any]]]:
        """Return each period's tiers, with numbers checked and `price` as `rate` plus `adj`."""
        structure, periods = self._fields.get(name, []), []
        if not isinstance(structure, list):
            raise self._fault(name, "must be a list of periods, each a list of tiers")
        for index, period in enumerate(structure):
            if isinstance(period, dict):  # the bulk download's {"energyRateTiers": [...]}
                period = next((v for k, v in period.items() if k.lower().endswith("tiers")), None)
            if not (isinstance(period, list) and all(isinstance(t, dict) for t in period)):
                raise self._fault(f"{name}[{index}]", "must be a list of tiers")
            periods.append([self._tier(t, f"{name}[{index}][{n}]") for n, t in enumerate(period)])
            if period and periods[-1][-1].get("max") == 0:  # as some editors write "no edge"
                del periods[-1][-1]["max"]
            if len(period) > 1 and periods[-1][-1].get("max", np.inf) < _NO_EDGE:
                self._note(f"The last tier of {name} has a max. Use above it pays its rate too.")
        return periods

    def _tier(self, given: dict[str, Any], place: str) -> dict[str, Any]:
        tier = {name.casefold(): v for name, v in given.items() if v not in (None, "")}
        if (strange := tier.keys() - set(_TIER_KEYS)) and not tier.keys() & {"rate", "adj"}:
            raise self._fault(f"{place}.rate", f"is missing, and {min(strange)!r} is not known")
        for name in tier.keys() & set(_TIER_KEYS) - {"unit"}:
            tier[name] = self._number(tier[name], f"{place}.{name}")
        return tier | {"price": tier.get("rate", 0.0) + tier.get("adj", 0.0)}

    def _schedule(self, kind: str, periods: int) -> Ints:
        """Return the period of each hour, as (weekday and weekend, month, hour)."""
        names = [f"{kind}week{day}schedule" for day in ("day", "end")]
        structure = f"{kind}ratestructure"
        given = [name for name in names if name in self._fields]
        if periods <= 1 and not given:
            return np.zeros((2, 12, 24), dtype=np.int64)
        if not periods and kind == "demand":  # records keep a blank schedule with no charge
            for name in given:
                if self._indices(name, (12, 24), structure, 12 * 24 * 2).any():
                    raise self._fault(structure, f"is missing, but {name} refers to it")
            return np.zeros((2, 12, 24), dtype=np.int64)
        for name in names:
            if name not in given:
                raise self._fault(name, f"is missing, but {structure} needs it")
        schedule = np.array([self._indices(n, (12, 24), structure, periods) for n in names])
        for index, tiers in enumerate(self._periods(structure)):
            if not tiers and kind == "energy" and (schedule == index).any():
                raise self._fault(f"{structure}[{index}]", "has no tier, but the schedule uses it")
        return schedule

    def _indices(self, name: str, shape: tuple[int, ...], structure: str, periods: int) -> Ints:
        if not periods:
            raise self._fault(structure, f"is missing, but {name} refers to it")
        cells = np.array(self._fields[name], dtype=object)
        if cells.shape != shape:
            wanted = "12 months" + " of 24 hours each" * (len(shape) - 1)
            raise self._fault(name, f"must list {wanted}")
        for at, cell in np.ndenumerate(cells):
            place = name + "".join(f"[{index}]" for index in at)
            cells[at] = self._number(cell, place)
            if cells[at] not in range(periods):
                raise self._fault(
                    place, f"names period {cell}, but {structure} has periods 0 to {periods - 1}"
                )
        return cells.astype(np.int64)

    def _standing(self, name: str, unit_name: str, *old_names: str) -> StandingCharge | None:
        """Read a fixed or least charge. A record that has both spellings means one charge."""
        amounts = {
            per: self._number(self._fields.get(old, 0), old)
            for per, old in zip(("per_month", "per_year"), old_names, strict=False)
        }
        if amount := self._number(self._fields.get(name, 0), name):
            unit = str(self._fields.get(unit_name, "$/month"))
            per = unit.rpartition("/")[2].strip().casefold()
            if per not in ("day", "month", "year"):
                raise self._fault(unit_name, f"{unit!r} is none of $/day, $/month and $/year")
            if unit_name not in self._fields:
                self._note(f"{unit_name} is missing, so {name} is taken to be for a month.")
            if per != "year" or len(old_names) == 1:
                amounts["per_month"] = 0.0
            amounts[f"per_{per}"] = amount
        return StandingCharge(**amounts) if any(amounts.values()) else None

    def _ratchet(self) -> Ratchet | None:
        fields, name = self._fields, "lookbackpercent"
        shares = [self._number(fields.get(name, 0), name)]
        if not any(shares) and "demandratchetpercentage" in fields:
            shares = self._by_month(name := "demandratchetpercentage")
        if not any(shares):
            return None
        if not 0 <= min(shares) <= max(shares) <= 1:
            raise self._fault(name, "must be a fraction from 0 to 1, such as 0.8 for 80 %")
        back = self._number(fields.get("lookbackrange", 0), "lookbackrange")
        if back < 0 or back % 1:
            raise self._fault("lookbackrange", f"must be a whole number of months, not {back:g}")
        flags = self._by_month("lookbackmonths") if "lookbackmonths" in fields else []
        if months := tuple(itertools.compress(ALL_YEAR, flags)):
            self._note("lookbackmonths is read as the months whose peaks set the ratchet.")
        return Ratchet(share=(*shares,), lookback_months=int(back) or 11, months=months or ALL_YEAR)

    def _net_metering(self, energy: list[EnergyCharge]) -> bool:
        rule = str(self._fields.get("dgrules", ""))
        if rule.casefold() == "buy all sell all":
            self._note("dgrules is Buy All Sell All, but only the net flow at one meter is billed.")
        netted = rule.casefold() == "net metering" or (
            not rule and str(self._fields.get("usenetmetering")).casefold() in ("true", "1")
        )
        sells = any(charge.sells for charge in energy)
        if sells and rule.casefold() == "net billing hourly":
            self._note("dgrules is Net Billing Hourly, but exports are netted in each step.")
        if netted and sells:
            self._note("It has both net metering and sell rates. Exports earn the sell rates.")
        return netted and not sells

    def _note_the_rest(self) -> None:
        for name, what in _NOT_MODELLED.items():
            if self._fields.get(name) not in (None, 0, "0"):
                self._note(f"The bill leaves out {what}, {name}.")
        service = str(self._fields.get("servicetype", "")).casefold()
        if lacking := {"delivery": "the energy itself", "energy": "delivery"}.get(service):
            self._note(f"Its servicetype is {service} alone, so the bill leaves out {lacking}.")
        if (country := self._fields.get("country", "USA")) != "USA":
            self._note(f"Its country is {country}, and it names no currency. Set tariff.currency.")
        if texts := [name for name in _FREE_TEXT if name in self._fields]:
            self._note(f"The bill leaves out any charge in the free text of {', '.join(texts)}.")

    def _by_month(self, name: str) -> list[float]:
        values = self._fields[name]
        if not isinstance(values, list) or len(values) != 12:
            raise self._fault(name, "must list 12 months")
        return [
            self._number(float(v or 0) if v in (None, True, False) else v, f"{name}[{index}]")
            for index, v in enumerate(values)
        ]

    def _number(self, value: Any, place: str) -> float:
        if isinstance(value, dict) and len(value) == 1:  # the bulk download's {"$numberInt": "1"}
            (value,) = value.values()
        try:
            if not isinstance(value, bool) and math.isfinite(number := float(value)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self._fault(place, f"must be a number, not {value!r}")

    def _made(self, kind: Any, place: str, keys: dict[str, Any]) -> Any:
        try:
            return kind(**keys)
        except ValidationError as error:  # all else is checked by now
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise self._fault(f"{place}, max", cause[0].lower() + cause[1:]) from None

    def _note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def _fault(self, field: str, problem: str) -> InputError:
        return InputError(f"{self._path}: {field}: {problem}{'.' * (problem[-1] != '?')}")


def _times(held: Flags) -> dict[str, Any]:
    """Return the keys of a charge that holds in `held`: (weekday and weekend, month, hour)."""
    months: dict[tuple[tuple[str, ...], str], list[int]] = {}
    for month in range(12):
        weekdays, weekends = (clock_windows(hours) for hours in held[:, month])
        bands = {"weekdays": weekdays, "weekends": weekends}
        for days, hours in ({"all": weekdays} if weekdays == weekends else bands).items():
            if hours:
                months.setdefault((hours, days), []).append(month + 1)
    found = [{"hours": hours, "days": days, "months": of} for (hours, days), of in months.items()]
    return found[0] | {"also": found[1:]} if found else {}
