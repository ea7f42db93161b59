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
    """What a group of homes measures: its own homes, and the public side of the markets.

    The fields of `Observation` cover the whole group, and arrays have one entry for each of its
    homes. What concerns a package auction holds from just after it until the next.
    """

    #: The minutes since the last package auction. At 0, the next action's offers go to auction.
    minutes_since_auction: int = 0
    capacity_kwh: Floats = state("kWh", "home")  #: Each battery's capacity, in kWh.
    #: Each battery's state of charge from 0 to 1, or NaN for a home without one.
    home_soc: Floats = state("1", "home")
    #: The energy that each home has bought in packages and has yet to receive, in kWh.
    buy_commitment_kwh: Floats = state("kWh", "home")
    #: The energy that each home has sold in packages and has yet to deliver, in kWh.
    sell_commitment_kwh: Floats = state("kWh", "home")
    #: The highest price that each home pays for a kWh of a package.
    valuation: Floats = state("money/kWh", "home")
    home_load_kw: Floats = flow("home")  #: Each home's load, in kW.
    home_pv_kw: Floats = flow("home")  #: Each home's PV output after curtailment, in kW.
    home_battery_kw: Floats = flow("home")  #: Each battery's power in kW, with charging positive.
    #: The kW bought from and sold to the utility, in packages and in quotas, as (ACCOUNTS, homes).
    #: No entry is negative.
    account_kw: Floats = flow("account", "home")
    #: What each entry of `account_kw` costs or earns in an hour.
    account_per_h: Floats = flow("account", "home", unit="money/h")
    #: How far the states of charge are outside their limits, summed over the homes.
    outside_soc: float = flow(unit="1", default=0.0)
    #: The kWh of each home's last offer that were matched. A sale is negative.
    matched_kwh: Floats = flow("home", unit="kWh")
    #: The last offer of every home in the community, in kWh. An offer to sell is negative.
    book_kwh: Floats = flow("trader", unit="kWh")
    #: The price of a kWh in each of those offers, or 0 where there was none.
    book_price: Floats = flow("trader", unit="money/kWh")
    #: The price of a kWh at the last package auction, or NaN if nothing was traded.
    package_price: float = flow(unit="money/kWh")
    #: The power that packages deliver in the whole community, in kW.
    package_market_kw: float = flow(default=0.0)
    #: The power that is traded as quotas in the whole community, in kW.
    quota_market_kw: float = flow(default=0.0)
    #: What those quotas cost in an hour.
    quota_market_per_h: float = flow(unit="money/h", default=0.0)


@dataclass(frozen=True)
class CommunityAction(Action):
    """The action of a group of homes. Each new field takes one value a home, or one for all.

    By default, homes offer no package and use their own PV.

    The common `battery_kw` and `grid_target_kw` are for the whole group, whose batteries share
    them by capacity. They take the place of `home_battery_kw`.
    """

    #: The kWh of packages to buy, or if negative to sell. The market's limits and the battery's cut
    #: the offer.
    offer_kwh: Floats | float = 0.0
    #: The offer's limit price for a kWh, which stops at the home's valuation. NaN leaves the price
    #: to the home's trading agent.
    offer_price: Floats | float = float("nan")
    #: The kWh of surplus since the last auction to store before any is sold as quotas.
    charge_kwh: Floats | float = float("inf")
    #: The kWh of deficit since the last auction to discharge before any quota is bought.
    discharge_kwh: Floats | float = float("inf")
    #: Whether the battery also covers what the quota market does not, ahead of the utility.
    battery_backs_up: Floats | bool = True
    #: The battery's charging power in kW, on top of any package. Unless it is NaN, it takes the
    #: place of the three fields above.
    home_battery_kw: Floats | float = float("nan")


@dataclass(frozen=True)
class Scenarios:
    """The markets of earlier days as (days, auctions), priced by the kWh (Baez-Gonzalez eq. 24)."""

    package_price: Floats
    buy_liquidity: Floats  #: the share of the energy bid for that was bought
    sell_liquidity: Floats
    quota_price: Floats


@dataclass(frozen=True, kw_only=True)
class CommunityForecast(Forecast):
    """The forecast for a group of homes, with the markets of earlier days as scenarios."""

    home_load_kw: Floats  #: Each home's load in kW, as (steps, homes).
    home_pv_kw: Floats  #: Each home's available PV output in kW, as (steps, homes).
    #: The markets' prices and liquidity on each earlier day, from the present period to the
    #: horizon.
    scenarios: Scenarios
