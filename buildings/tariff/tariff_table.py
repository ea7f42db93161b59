"""What electricity costs: the tariff and demand-response requests of a case."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from buildings.tables import ClockWindow, Days, Table, key
from buildings.tariff.charges import Charges, EnergyCharge, Record, StandingCharge
from buildings.tariff.urdb import read_urdb

_MONTHLY = ("file", *(name for name in Charges.model_fields if name != "ratchet"))


class Period(Table):
    """One band of a time-of-use tariff."""

    hours: ClockWindow = key(..., 'Clock window, such as "22:00-06:00".')
    price: float = key(..., "Price of a kWh.")
    days: Days = key("all", "Days on which the band holds.")


class Tariff(Charges):
    """The tariff. Prices come from `[prices]`, else from `periods`, and energy charges add to them.

    With none of the three, a synthetic day stands in. A `file`, or any of the charges that are
    billed by month, puts the building's whole electricity on the meter.
    """

    file: str | None = key(None, "A record of OpenEI's Utility Rate Database, as JSON.")
    record: Record | None = key(
        None, "The charges of `file`, which are filled in so that results open without it."
    )
    day_ahead_hour: float | None = key(
        None,
        "The hour of the clock at which the next day's `[prices]` are published, usually 13."
        " Controllers then know them from that hour and no sooner, under any kind of forecast.",
        ge=0,
        le=24,
    )
    currency: str | None = key(None, "Shown with costs. Default: the price file's, else EUR.")
    periods: tuple[Period, ...] = key((), "Time-of-use bands; a later one overrides an earlier.")
    adder_per_kwh: float = key(0.0, "Network charges and taxes added to each kWh bought.")
    export_price: float | Literal["spot"] | None = key(
        None,
        'Paid for a kWh exported: a number, or "spot" for the price without the adder.'
        " Without it, nothing is exported.",
    )
    grid_limit_kw: float | None = key(None, "Largest import and export.", gt=0)
    demand_charge_per_kw: float = key(0.0, "Charged once on the scored period's `peak_kw`.", ge=0)
    peak_window_minutes: int = key(
        15, "The length of the windows whose highest mean import is `peak_kw`.", gt=0
    )
    bill_base_load: bool = key(
        False, "Put the building's lights and appliances on the meter. Monthly charges always do."
    )
    gas_price: float = key(0.04, "Price of a kWh of gas or another fuel.", ge=0)
    gas_kg_per_kwh: float = key(0.2, "Emissions of a kWh of that fuel.", ge=0)

    @model_validator(mode="before")
    @classmethod
    def _with_record(cls, keys: Any) -> Any:
        """Read `file`. The charges that were read before stand in only if it is gone."""
        if not isinstance(keys, dict):
            return keys
        if any(keys.get(name) for name in _MONTHLY):
            keys = keys | {"bill_base_load": True}
        file, record = keys.get("file"), keys.get("record")
        if not isinstance(file, str):
            return keys | {"record": None}
        if isinstance(record, dict) and record.get("source") == file and not Path(file).exists():
            return keys
        return keys | {"record": read_urdb(Path(file))}

    @property
    def is_monthly(self) -> bool:
        """Whether it has charges that are billed by calendar month."""
        return any(getattr(self, name) for name in _MONTHLY)

    @property
    def prices_energy(self) -> bool:
        """Whether it says what a kWh costs, so that no other price has to stand in."""
        return bool(self.periods or self.energy_charges or self.record)

    @property
    def title(self) -> str:
        """A few words on where its prices come from, if not from a price file."""
        if self.record:
            return self.record.title or Path(self.record.source).name
        return "time of use" if self.prices_energy else "synthetic"

    @property
    def named_currency(self) -> str | None:
        """The currency that the case names, or else that of its file."""
        return self.currency or (self.record.currency if self.record else None)

    @property
    def window_minutes(self) -> int:
        """The length of a demand window: the file's, if it has one."""
        return (self.record and self.record.window_minutes) or self.peak_window_minutes

    @property
    def exports(self) -> bool:
        """Whether anything may be exported."""
        if self.export_price is not None:
            return True
        return any(
            part.net_metering or any(charge.sells for charge in part.energy_charges)
            for part in (self, self.record)
            if part
        )

    @property
    def charges(self) -> Charges:
        """The monthly charges of the file and of the case together.

        Energy, demand and fixed charges add up. The case's ratchet, minimum and `export_price` take
        the place of the file's.
        """
        record, own_exports = self.record or Charges(), self.export_price is not None
        energy = record.energy_charges + self.energy_charges
        fixed = [part.fixed_charge for part in (record, self) if part.fixed_charge]
        amounts = {per: sum(vars(f)[per] for f in fixed) for per in StandingCharge.model_fields}
        return Charges(
            energy_charges=tuple(map(_without_exports, energy)) if own_exports else energy,
            demand_charges=record.demand_charges + self.demand_charges,
            ratchet=self.ratchet or record.ratchet,
            fixed_charge=StandingCharge(**amounts) if fixed else None,
            minimum_charge=self.minimum_charge or record.minimum_charge,
            net_metering=(self.net_metering or record.net_metering) and not own_exports,
        )

    def as_in(self, month: int) -> Self:
        """Return the tariff with the charges of `month`, from 1 to 12, all through the year."""
        if not self.is_monthly:
            return self
        keys = dict(self.charges)
        for name in ("energy_charges", "demand_charges"):
            keys[name] = tuple(filter(None, (charge.as_in(month) for charge in keys[name])))
        keys |= {"file": None, "record": None, "peak_window_minutes": self.window_minutes}
        return self.model_copy(update=keys | {"currency": self.named_currency})

    @model_validator(mode="after")
    def _charges_fit(self) -> Self:
        if self.net_metering and self.export_price is not None:
            raise ValueError("has both net_metering and an export_price; keep one")
        if self.ratchet and not self.is_monthly:
            raise ValueError("has a ratchet, but no demand_charges for it to act on")
        return self


def _without_exports(charge: EnergyCharge) -> EnergyCharge:
    unpaid = {"export_price": 0.0}
    tiers = tuple(tier.model_copy(update=unpaid) for tier in charge.tiers)
    return charge.model_copy(update=unpaid | {"tiers": tiers})


class DemandResponse(Table):
    """A price-volume request: draw at most `cap_kwh` in the window and earn `reward`."""

    day: int = key(..., "The scored day on which the window starts; the first is 1.", ge=1)
    hours: ClockWindow = key(..., 'Clock window, such as "17:00-19:00".')
    cap_kwh: float = key(..., "Most energy that may be imported in the window.", ge=0)
    reward: float = key(..., "Paid if the meter stays within the cap.", ge=0)
    notice_hours: float = key(24.0, "How long before its start the request is known.", ge=0)
