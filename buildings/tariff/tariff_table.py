"""What electricity costs: the tariff and demand-response requests of a case."""

from typing import Literal

from buildings.tables import ClockWindow, Days, Table, key


class Period(Table):
    """One band of a time-of-use tariff."""

    hours: ClockWindow = key(..., 'Clock window, such as "22:00-06:00".')
    price: float = key(..., "Price of a kWh.")
    days: Days = key("all", "Days on which the band holds.")


class Tariff(Table):
    """The tariff. Prices come from `[prices]`, else from `periods`, else from a synthetic day."""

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
    bill_base_load: bool = key(False, "Put the building's lights and appliances on the meter.")
    gas_price: float = key(0.04, "Price of a kWh of gas or another fuel.", ge=0)
    gas_kg_per_kwh: float = key(0.2, "Emissions of a kWh of that fuel.", ge=0)

    @property
    def exports(self) -> bool:
        return self.export_price is not None


class DemandResponse(Table):
    """A price-volume request: draw at most `cap_kwh` in the window and earn `reward`."""

    day: int = key(..., "The scored day on which the window starts; the first is 1.", ge=1)
    hours: ClockWindow = key(..., 'Clock window, such as "17:00-19:00".')
    cap_kwh: float = key(..., "Most energy that may be imported in the window.", ge=0)
    reward: float = key(..., "Paid if the meter stays within the cap.", ge=0)
    notice_hours: float = key(24.0, "How long before its start the request is known.", ge=0)
