"""What passes between a community and the controller of one group of its homes."""

from dataclasses import dataclass

from buildings.arrays import Floats
from buildings.contracts import Action, Observation, flow, state
from buildings.forecast import Forecast

#: The ways in which a home buys and sells. Each pair is a purchase and then a sale.
ACCOUNTS = (
    "utility_bought",
    "utility_sold",
    "package_bought",
    "package_sold",
    "quota_bought",
    "quota_sold",
)


@dataclass(frozen=True)
class CommunityObservation(Observation):
    """The group's homes and the public side of the markets. The common fields are its sums.

    What concerns a package auction holds from just after it until the next.
    """

    minutes_since_auction: int = 0  #: 0 when the next action's offers go to auction
    capacity_kwh: Floats = state("kWh", "home")
    home_soc: Floats = state("1", "home")  #: NaN without a battery
    buy_commitment_kwh: Floats = state("kWh", "home")  #: bought, and still to come
    sell_commitment_kwh: Floats = state("kWh", "home")  #: sold, and still to go
    valuation: Floats = state("money/kWh", "home")  #: the most that it pays for a package
    home_load_kw: Floats = flow("home")
    home_pv_kw: Floats = flow("home")
    home_battery_kw: Floats = flow("home")  #: charging positive
    account_kw: Floats = flow("account", "home")  #: by ACCOUNTS; none is negative
    account_per_h: Floats = flow("account", "home", unit="money/h")  #: that power at its price
    outside_soc: float = flow(unit="1", default=0.0)  #: beyond the limits, summed over homes
    matched_kwh: Floats = flow("home", unit="kWh")  #: of the last offers; a sale is negative
    book_kwh: Floats = flow("trader", unit="kWh")  #: every home's last offer; an ask is negative
    book_price: Floats = flow("trader", unit="money/kWh")
    package_price: float = flow(unit="money/kWh")  #: NaN if nothing was traded
    package_market_kw: float = flow(default=0.0)  #: delivered in the whole community
    quota_market_kw: float = flow(default=0.0)
    quota_market_per_h: float = flow(unit="money/h", default=0.0)


@dataclass(frozen=True)
class CommunityAction(Action):
    """One value a home, or one for all. With none, homes offer no package and use their own PV.

    The common `battery_kw` and `grid_target_kw` are for the whole group, whose batteries share
    them by capacity. They take the place of `home_battery_kw`.
    """

    #: Packages to buy, or if negative to sell. Cut to the market's limits and to the battery's.
    offer_kwh: Floats | float = 0.0
    #: The offers' limit prices, which stop at a home's valuation. NaN leaves one to its agent.
    offer_price: Floats | float = float("nan")
    #: Of the surplus since the last auction, so much is stored before any is sold as quotas.
    charge_kwh: Floats | float = float("inf")
    #: Of the deficit since the last auction, so much is discharged before any quota is bought.
    discharge_kwh: Floats | float = float("inf")
    #: Whether the battery also covers what the quota market does not, ahead of the utility.
    battery_backs_up: Floats | bool = True
    #: In place of the last three: charging power, on top of any package. NaN leaves a home to them.
    home_battery_kw: Floats | float = float("nan")


@dataclass(frozen=True)
class Scenarios:
    """The markets on earlier days, as (days, auctions) (Baez-Gonzalez eq. 24)."""

    package_price: Floats
    buy_liquidity: Floats  #: the share of the energy bid for that was bought
    sell_liquidity: Floats
    quota_price: Floats


@dataclass(frozen=True, kw_only=True)
class CommunityForecast(Forecast):
    home_load_kw: Floats  #: (steps, homes)
    home_pv_kw: Floats
    scenarios: Scenarios  #: from the present period to the horizon
