"""Buildings that bid in an intraday market: the case table."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from buildings.arrays import Floats
from buildings.devices.battery import Battery
from buildings.devices.pv import Pv
from buildings.tables import Table, key

MAX_BUILDINGS = 100

Residents = Annotated[int, Field(ge=1, le=20)]


class Diesel(Table):
    """A generator, which runs only in an islanded neighbourhood."""

    power_kw: float = key(30.0, "Largest output; 0 leaves the generator out.", ge=0)
    no_load_l_h: float = key(2.8391, "Fuel that it burns whenever it runs.", ge=0)
    load_l_h: float = key(
        8.1765,
        "The further fuel that it burns at full output. It falls in proportion to the output.",
        ge=0,
    )

    def fuel_l_h(self, output_kw: Floats | float) -> Any:
        """Return the fuel in l/h while it runs: d_a × output / rating + d_b (Tarnate, Table 2)."""
        if not self.power_kw:
            return 0.0 * output_kw
        return self.no_load_l_h + self.load_l_h * output_kw / self.power_kw


class Participant(Table):
    """A building in the market. `[battery]` and `[pv]` at the top level set keys of every one."""

    residents: tuple[Residents, ...] = key(
        (3,), "People in each household, for the synthetic load.", min_length=1, max_length=1000
    )
    load_column: str | None = key(
        None,
        "Its own column of the `[load]` file. Buildings without one share that file's load, in"
        " proportion to their households.",
    )
    converter_efficiency: float = key(0.95, "Share of the PV's power that arrives.", gt=0, le=1)
    battery: Battery = key(Battery(), "The battery, which takes the forecast error.")
    pv: Pv = key(Pv(), "The PV array.")
    diesel: Diesel = key(Diesel(), "The generator.")

    @field_validator("battery")
    @classmethod
    def _can_take_errors(cls, battery: Battery) -> Battery:
        if not (battery.capacity_kwh and battery.power_kw):
            raise ValueError(
                "a building cannot keep to a trade without a battery; set capacity_kwh and"
                " power_kw above 0"
            )
        if battery.final_soc is not None:
            raise ValueError(
                "final_soc cannot be held, since the battery takes the forecast error; remove it."
                " net_cost charges for stored energy that is used up"
            )
        return battery

    @field_validator("pv")
    @classmethod
    def _follows_the_sun_alone(cls, pv: Pv) -> Pv:
        if pv.loss_per_k:
            raise ValueError("an intraday case has no cell temperature; remove loss_per_k")
        return pv


class Intraday(Table):
    """Buildings that bid in an intraday market, whose period is `step_minutes`."""

    islanded: bool = key(
        False, "Whether there is no grid, but only the neighbours and the generators."
    )
    resolution_kw: float = key(1.0, "The power of which every trade is a multiple.", gt=0)
    surcharge_per_kwh: float = key(0.0037, "Added to the price that a seller asks.", ge=0)
    coverage: float = key(
        0.95, "Share of outcomes that a prediction interval is to hold.", ge=0.5, le=0.999
    )
    training_days: int = key(14, "Days that `learned` forecasts are fitted on.", ge=4, le=366)
    cloud_sd: float = key(
        0.15,
        "The standard deviation of seeded passing clouds, as a share of the weather file's sun.",
        ge=0,
        le=0.5,
    )
    fuel_price_per_l: float = key(1.4, "Price of diesel fuel.", ge=0)
    lost_load_price: float = key(5.0, "Charged for a kWh that an island cannot supply.", ge=0)
    buildings: dict[str, Participant] = key({}, "The buildings, each in a table under its name.")

    @field_validator("buildings", mode="before")
    @classmethod
    def _empty_list_is_none(cls, buildings: Any) -> Any:
        return buildings or {}

    @model_validator(mode="after")
    def _can_trade(self) -> Self:
        if not self.buildings:
            raise ValueError(
                "the market has no participants; add a table [intraday.buildings.NAME] for each"
            )
        if len(self.buildings) > MAX_BUILDINGS:
            raise ValueError(f"has more than the limit of {MAX_BUILDINGS} buildings")
        for name, building in self.buildings.items():
            if building.battery.power_kw < self.resolution_kw:
                raise ValueError(
                    f"the {building.battery.power_kw:g} kW battery of {name} cannot bridge trades"
                    f" that are resolution_kw = {self.resolution_kw:g} apart; lower"
                    " intraday.resolution_kw"
                )
        return self


def with_common_equipment(case: Any) -> Any:
    """A case's raw keys, with a top-level `[battery]` or `[pv]` moved into every building."""
    market = case.get("intraday") if isinstance(case, Mapping) else None
    if not (isinstance(market, Mapping) and isinstance(market.get("buildings"), Mapping)):
        return case
    common = {name: case[name] for name in ("battery", "pv") if isinstance(case.get(name), Mapping)}

    def equipped(building: Any) -> Any:
        try:
            return building | {name: building.get(name, {}) | keys for name, keys in common.items()}
        except (TypeError, AttributeError):  # no table, which its own validation reports
            return building

    buildings = {name: equipped(building) for name, building in market["buildings"].items()}
    rest = {name: value for name, value in case.items() if name not in common}
    return rest | {"intraday": {**market, "buildings": buildings}}
