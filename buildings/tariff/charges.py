"""The charges of a monthly bill. Each is a table of the case, bills a month and prices a plan."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from buildings.arrays import Flags, Floats
from buildings.tables import ClockWindow, Days, Table, key
from buildings.tariff.usage import MeteredMonth, year_ends
from buildings.timeline import on_days, within

Months = tuple[Annotated[int, Field(ge=1, le=12)], ...]
TierUnit = Literal["kWh", "kWh daily", "kWh/kW", "kWh/kW daily"]
ALL_DAY, ALL_YEAR = "00:00-24:00", tuple(range(1, 13))


class Band(Table):
    """Times at which a charge holds."""

    hours: tuple[ClockWindow, ...] = key(
        (ALL_DAY,), 'One clock window or several, such as "16:00-21:00".', min_length=1
    )
    days: Days = key("all", "The days of the week. Holidays count as the day they fall on.")
    months: Months = key(ALL_YEAR, "The months, from 1 to 12.", min_length=1)

    @field_validator("hours", mode="before")
    @classmethod
    def _one_or_several(cls, hours: Any) -> Any:
        return (hours,) if isinstance(hours, str) else hours


class TimedCharge(Band):
    """A charge that holds in one band of times or in several."""

    also: tuple[Band, ...] = key((), "Further `hours`, `days` and `months` of the same charge.")

    def holds(self, stamps: pd.DatetimeIndex, month: int | None = None) -> Flags:
        """Return whether it holds at each stamp, or would if all lay in `month`, from 1 to 12."""
        found, months = np.zeros(len(stamps), dtype=bool), month or stamps.month
        for band in (self, *self.also):
            if (in_season := np.isin(months, band.months)).any():
                found |= in_season & within(stamps, band.hours) & on_days(stamps, band.days)
        return found

    def as_in(self, month: int) -> Self | None:
        """Return the charge with the hours of `month` all year, or None if it has none then."""
        own: tuple[Band, ...] = (self, *self.also)
        bands = [Band(hours=band.hours, days=band.days) for band in own if month in band.months]
        return self.model_copy(update=vars(bands[0]) | {"also": (*bands[1:],)}) if bands else None


class DemandTier(Table):
    """One block of a tiered demand charge."""

    up_to_kw: float | None = key(None, "The block's upper edge. The last block has none.", gt=0)
    price_per_kw: float = key(..., "The price of a kW in this block, for a month.")


class EnergyTier(Table):
    """One block of a tiered energy charge."""

    up_to: float | None = key(
        None, "The block's upper edge on the month's whole use. The last block has none.", gt=0
    )
    unit: TierUnit = key(
        "kWh", "The unit of `up_to`: for a month or a day, and for each kW of billing demand."
    )
    price: float = key(..., "The price of a kWh in this block.")
    export_price: float = key(0.0, "Paid for a kWh exported in this block.")


class EnergyCharge(TimedCharge):
    """A price for each kWh. Charges that hold at once add up, also with a spot price."""

    price: float | None = key(None, "The price of a kWh.")
    export_price: float = key(0.0, "Paid for a kWh exported, beside `price`.")
    tiers: tuple[EnergyTier, ...] = key((), "Blocks of the month's use, in place of `price`.")

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.price is None) != bool(self.tiers):
            raise ValueError("needs either `price` or `tiers`")
        if self.tiers and self.export_price:
            raise ValueError("takes `export_price` in each of its `tiers`, and not beside them")
        if len({tier.unit for tier in self.tiers[:-1]}) == 1:
            _require_rising([tier.up_to for tier in self.tiers])
        return self

    @property
    def blocks(self) -> tuple[EnergyTier, ...]:
        """Its tiers, of which a plain price makes one."""
        return self.tiers or (EnergyTier(price=self.price or 0.0, export_price=self.export_price),)

    @property
    def first_price(self) -> float:
        """The price of a month's first kWh."""
        return self.marginal_price(0, 1, 1, 1)

    @property
    def sells(self) -> bool:
        """Whether it pays for exports."""
        return bool(self.export_price) or any(tier.export_price for tier in self.tiers)

    def bill(self, month: MeteredMonth, kwh: Floats, exported: bool = False) -> float:
        """Return the money for `kwh` in each step of `month`, at its export prices if `exported`.

        Tiers are filled by the month's whole use, and the charge's hours take their share of each.
        """
        edges, tiers = self._edges_kwh(month.share, month.days, month.billing_kw)
        prices = [tier.export_price if exported else tier.price for tier in tiers]
        total_kwh = float(kwh.sum())
        mean = _tiered(total_kwh, edges, prices) / total_kwh if total_kwh > 0 else prices[0]
        return mean * float(kwh[self.holds(month.stamps)].sum())

    def marginal_price(self, kwh: float, share: float, days: float, billing_kw: float) -> float:
        """Return the price of one more kWh, if `kwh` are used in this `share` of a month."""
        edges, tiers = self._edges_kwh(share, days, billing_kw)
        return tiers[int(np.searchsorted(edges, kwh, side="right"))].price

    def _edges_kwh(
        self, share: float, days: float, billing_kw: float
    ) -> tuple[Floats, list[EnergyTier]]:
        """Return the upper edges, and the tiers that they belong to.

        A tariff that starts with a block in kWh/kW may divide such blocks by steps in kWh, which
        then follow it in the list and give its prices.
        """
        tiers, edges, kept, block_kwh = self.blocks, [], [], np.inf
        nested = "/kW" in tiers[0].unit
        for tier, following in zip(tiers, (*tiers[1:], None), strict=True):
            edge = np.inf
            if tier.up_to is not None:
                edge = tier.up_to * (days if "daily" in tier.unit else share)
                edge *= billing_kw if "/kW" in tier.unit else 1
            if nested and "/kW" in tier.unit:
                block_kwh = edge
                if following and "/kW" not in following.unit and following.up_to is not None:
                    continue
            edges.append(min(edge, block_kwh))
            kept.append(tier)
        return np.maximum.accumulate([*edges[:-1], np.inf]), kept


class DemandCharge(TimedCharge):
    """A price on each month's highest import within its hours. Several add up."""

    price_per_kw: float | None = key(None, "The price of a kW, for a month.")
    tiers: tuple[DemandTier, ...] = key((), "Blocks of the peak, in place of `price_per_kw`.")

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.price_per_kw is None) != bool(self.tiers):
            raise ValueError("needs either `price_per_kw` or `tiers`")
        _require_rising([tier.up_to_kw for tier in self.tiers])
        return self

    @property
    def is_flat(self) -> bool:
        """Whether it holds at all hours of its months, so that a ratchet applies to it."""
        return all(band.hours == (ALL_DAY,) and band.days == "all" for band in (self, *self.also))

    def bill(self, month: MeteredMonth) -> float:
        """Return the charge for `month`, prorated."""
        if not (held := self.holds(month.window_stamps)).any():
            return 0.0
        peak_kw = month.billing_kw if self.is_flat else float(month.window_kw[held].max())
        return month.share * _tiered(peak_kw, *self._blocks())

    def term(self, peak_kw: float) -> tuple[float, float]:
        """Return the import that costs no more than `peak_kw`, and the price of a kW above it."""
        for edge_kw, price in zip(*self._blocks(), strict=True):
            if peak_kw < edge_kw:
                if price > 0:
                    return peak_kw, price
                peak_kw = float(edge_kw)
        return np.inf, 0.0

    def _blocks(self) -> tuple[Floats, list[float]]:
        edges_kw = np.array([*(tier.up_to_kw for tier in self.tiers[:-1]), np.inf])
        return edges_kw, [tier.price_per_kw for tier in self.tiers] or [self.price_per_kw or 0.0]


class Ratchet(Table):
    """A floor under the billing demand, as a share of the highest peak of earlier months."""

    share: tuple[Annotated[float, Field(ge=0, le=1)], ...] = key(
        ..., "The share, from 0 to 1: one number, or one for each month that is billed."
    )
    lookback_months: int = key(11, "How many earlier months count.", ge=1)
    months: Months = key(ALL_YEAR, "The months whose peaks count, from 1 to 12.")

    @field_validator("share", mode="before")
    @classmethod
    def _one_or_twelve(cls, share: Any) -> Any:
        shares = share if isinstance(share, list | tuple) else (share,)
        if len(shares) not in (1, 12):
            raise ValueError(f"needs one number or twelve, not {len(shares)}")
        return shares

    def floor_kw(self, number: int, peaks_kw: Mapping[int, float]) -> float:
        """Return the least billing demand of the month `number`, given the peaks by number."""
        counted = (
            peak_kw
            for earlier, peak_kw in peaks_kw.items()
            if 0 < number - earlier <= self.lookback_months and earlier % 12 + 1 in self.months
        )
        return self.share[number % len(self.share)] * max(counted, default=0.0)


class StandingCharge(Table):
    """An amount of money that depends on the time alone."""

    per_day: float = key(0.0, "The amount for each day.")
    per_month: float = key(0.0, "The amount for each month.")
    per_year: float = key(0.0, "The amount for each year.")

    def bill(self, month: MeteredMonth) -> float:
        """Return the amount for `month`, prorated, with a twelfth of that for a year."""
        return self.per_day * month.days + (self.per_month + self.per_year / 12) * month.share

    def top_ups(self, months: Sequence[MeteredMonth], totals: Sequence[float]) -> Iterator[float]:
        """Yield what each of `months` must add to its bill in `totals`, if this is a minimum.

        A year's minimum is settled with the month that completes each year, and with the last.
        """
        short = 0.0
        for month, total, settles in zip(months, totals, year_ends(months), strict=True):
            least = self.per_day * month.days + self.per_month * month.share
            top_up = max(least - total, 0.0) if least else 0.0
            short += self.per_year / 12 * month.share - total - top_up
            if self.per_year and settles:
                top_up, short = top_up + max(short, 0.0), 0.0
            yield top_up


class Charges(Table):
    """The charges that are billed by calendar month."""

    energy_charges: tuple[EnergyCharge, ...] = key((), "Prices of a kWh, by time and by tier.")
    demand_charges: tuple[DemandCharge, ...] = key((), "Prices on each month's peak.")
    ratchet: Ratchet | None = key(None, "A floor under the peak of flat demand charges.")
    fixed_charge: StandingCharge | None = key(None, "A charge that does not depend on use.")
    minimum_charge: StandingCharge | None = key(None, "The least that a bill comes to.")
    net_metering: bool = key(False, "Set exports against imports, at the price of imports.")

    def prices_at(self, stamps: pd.DatetimeIndex) -> tuple[Floats, Floats]:
        """Return the price of a kWh imported and of one exported at `stamps`, in the first tier."""
        price, export_price = np.zeros((2, len(stamps)))
        for charge in self.energy_charges:
            held = charge.holds(stamps)
            price += held * charge.first_price
            export_price += held * charge.blocks[0].export_price
        return price, export_price


def clock_windows(hours: Flags) -> tuple[str, ...]:
    """Return the clock windows that cover the true ones among a day's 24 `hours`."""
    changes = np.flatnonzero(np.diff(hours, prepend=False, append=False)).reshape(-1, 2)
    return tuple(f"{start:02}:00-{end:02}:00" for start, end in changes)


def _tiered(amount: float, edges: Floats, prices: Sequence[float]) -> float:
    return float(np.diff(np.minimum(edges, amount), prepend=0) @ prices)


def _require_rising(edges: Sequence[float | None]) -> None:
    """The last edge is not looked at, since the last tier takes all the rest."""
    before = 0.0
    for number, edge in enumerate(edges[:-1], start=1):
        if edge is None:
            raise ValueError(f"tier {number} has no upper edge, but only the last may lack one")
        if edge < before:
            raise ValueError(f"the tiers' upper edges must rise, but {edge:g} follows {before:g}")
        before = edge


class Record(Charges):
    """The charges of a tariff file, in the keys that a case would use for them."""

    source: str = key(..., "The file that they were read from.")
    title: str = key("", "The utility and the name of the rate.")
    currency: str | None = key(None, "The currency of its prices, if the file tells.")
    window_minutes: int | None = key(None, "The length of its demand windows.", gt=0)
    notes: tuple[str, ...] = key((), "What the file holds and the bill leaves out.")
