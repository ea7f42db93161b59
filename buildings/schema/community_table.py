"""Homes that trade with each other: the case table."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from buildings.tables import Table, key

MAX_HOMES = 10_000

Sizes = tuple[Annotated[float, Field(ge=0)], ...]


def _in_order(low: str, high: str, table: Table) -> None:
    lowest, highest = getattr(table, low), getattr(table, high)
    if lowest > highest:
        raise ValueError(
            f"{low} {lowest:g} is above {high} {highest:g}, so no offer is allowed; lower {low}"
        )


class Packages(Table):
    """The uniform-price auction of stored energy, which is delivered over the next period."""

    period_minutes: int = key(60, "Time between auctions; it divides an hour.", ge=1)
    min_kwh: float = key(0.25, "Smallest offer.", ge=0)
    max_kwh: float = key(1.0, "Largest offer; 0 closes the market, with `min_kwh` 0.", ge=0)
    excess_share: float = key(
        0.35,
        "What energy that a seller cannot store is worth to it, as a share of its usual value.",
        ge=0,
        le=1,
    )

    @field_validator("period_minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int) -> int:
        if 60 % minutes:
            raise ValueError(f"{minutes} must divide an hour, as 15, 30 and 60 do")
        return minutes

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        _in_order("min_kwh", "max_kwh", self)
        return self


class Quotas(Table):
    """The continuous auction of power, which is held at each of the plant's steps."""

    min_kw: float = key(0.1, "Smallest offer.", ge=0)
    max_kw: float = key(3.3, "Largest offer; 0 closes the market, with `min_kw` 0.", ge=0)
    seller_share: float = key(
        0.35, "The least that a seller takes, as a share of the utility's price.", ge=0, le=1
    )

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        _in_order("min_kw", "max_kw", self)
        return self


class Community(Table):
    """Homes that trade with each other. Each controller runs its own copy of one group of them.

    `[battery]` describes every home's battery, and its capacity is that of a home without PV.
    Each file of `[load]` is one home's load, or each column with `column = "*"`.
    """

    homes: int = key(100, "Homes, counting the group once.", le=MAX_HOMES)
    group_homes: int = key(10, "Homes in the group that each controller runs.")
    pv_share: float = key(0.45, "Share of the homes that have PV.", ge=0, le=1)
    pv_sizes: Sizes = key(
        (0.2, 0.6, 1.0),
        "The sizes of the arrays as shares of `pv.peak_kw`. Each size is equally common.",
        min_length=1,
    )
    battery_sizes: Sizes = key(
        (0.25, 0.5, 0.7), "The battery with each array, as a share of `battery.capacity_kwh`."
    )
    annual_kwh: float = key(4000.0, "Mean yearly use of a home, without `[load]`.", gt=0, le=1e6)
    market_soc: float = key(
        0.0, "Without an advisor, surplus is stored first below this state of charge.", ge=0, le=1
    )
    cap_export: bool = key(
        True, "The utility pays a home for no more energy than it bought, and never a net sum."
    )
    history_days: int = key(
        30, "Days before the run from which scenarios and forecasts come.", ge=1, le=366
    )
    packages: Packages = key(Packages(), "The market for energy packages.")
    quotas: Quotas = key(Quotas(), "The market for power quotas.")

    @model_validator(mode="after")
    def _has_participants(self) -> Self:
        if self.homes < 2:
            raise ValueError(
                f"homes = {self.homes} leaves the markets without participants; give 2 or more"
            )
        if not 1 <= self.group_homes <= self.homes:
            raise ValueError(
                f"group_homes = {self.group_homes} must lie between 1 and the {self.homes} homes"
            )
        if len(self.pv_sizes) != len(self.battery_sizes):
            raise ValueError("pv_sizes and battery_sizes must be lists of the same length")
        return self
