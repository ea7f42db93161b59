"""What homes make of their forecasts without an advisor: balances, valuations and roles."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats
from buildings.schema.case import Case


@dataclass(frozen=True)
class Periods:
    """How a case's time falls into the periods between package auctions."""

    hours: float
    steps: int  #: control steps in one
    ahead: int  #: whole periods in the horizon

    @classmethod
    def of(cls, case: Case) -> "Periods":
        assert case.community
        minutes = case.community.packages.period_minutes
        steps = minutes // case.step_minutes
        return cls(minutes / 60, steps, case.horizon_steps // steps)

    def means(self, by_step: Floats) -> Floats:
        """Return the means of `by_step`, which starts with a period, over each period ahead."""
        periods = by_step[: self.ahead * self.steps]
        return periods.reshape(self.ahead, self.steps, *by_step.shape[1:]).mean(axis=1)

    def outlook(self, load_kw: Floats, pv_kw: Floats, price: Floats) -> "Outlook":
        """Return the outlook from load and PV as (steps, homes), and the price of a kWh by step."""
        load_kwh, pv_kwh = (self.means(each) * self.hours for each in (load_kw, pv_kw))
        return Outlook(load_kwh, pv_kwh - load_kwh, self.means(price))


@dataclass(frozen=True)
class Outlook:
    """The periods ahead of an auction, by which all earlier packages have been delivered.

    So the commitments of Baez-Gonzalez eq. 3 and 4 are 0. `stock_kwh` is the energy above a
    battery's lower limit.
    """

    load_kwh: Floats  #: (periods, homes)
    balance_kwh: Floats  #: PV less load (eq. 1)
    price: Floats  #: the utility's, by period

    def surplus_kwh(self, stock_kwh: Floats) -> Floats:
        """Return the energy that each home expects to have left at the horizon (eq. 4)."""
        return np.maximum(stock_kwh + self.balance_kwh.sum(axis=0), 0)

    def offer_kwh(self, stock_kwh: Floats) -> Floats:
        """Return each home's offer (section 5.1).

        It buys a predicted deficit (eq. 3), which is positive, or else sells a predicted surplus.
        """
        deficit_kwh = -self.balance_kwh.sum(axis=0)
        return np.where(deficit_kwh > 0, deficit_kwh, -self.surplus_kwh(stock_kwh))

    def buyer_value(self) -> Floats:
        """Return the mean price of a kWh of each home's load ahead (eq. 6).

        A home without load takes the plain mean.
        """
        load_kwh = self.load_kwh.sum(axis=0)
        plain = np.full_like(load_kwh, self.price.mean())
        return np.divide(self.price @ self.load_kwh, load_kwh, out=plain, where=load_kwh > 0)

    def seller_value(self, stock_kwh: Floats, usable_kwh: Floats, excess_share: float) -> Floats:
        """Return what a kWh of each home's surplus is worth to it (eq. 5 and 7).

        What exceeds the battery's `usable_kwh` counts at `excess_share` of the buyer's value.
        """
        surplus_kwh = self.surplus_kwh(stock_kwh)
        excess = np.maximum(surplus_kwh - usable_kwh, 0) / np.maximum(surplus_kwh, 1e-12)
        return self.buyer_value() * (1 - excess + excess_share * excess)


def unadvised_charge_kwh(soc: Floats, market_soc: float) -> Floats:
    """Return the surplus that each home stores before it sells any (section 5.1).

    That is all of it below the state of charge `market_soc`, and none above.
    """
    return np.where(soc < market_soc, np.inf, 0.0)
