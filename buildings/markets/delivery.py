"""How a building keeps to its trade: for the plant, and for a bidder that looks a period ahead."""

from typing import NamedTuple

from buildings.schema.intraday_table import Participant

ZERO_KW = 1e-9


class Delivered(NamedTuple):
    """The outcome of one step of a building's delivery."""

    soc: float  #: The state of charge at the end of the step.
    battery_kw: float  #: charging positive
    pv_kw: float
    diesel_kw: float
    imbalance_kw: float  #: needed beyond the trade; negative if it could not be taken


class Premises:
    """The battery takes whatever load and PV leave of a trade, until it is empty or full.

    Only without a trade are `min_soc` and `max_soc` guarded: PV is curtailed at the upper limit
    (Tarnate, step 8), and on an island the generator starts at the lower one (step 12).
    """

    def __init__(self, building: Participant, islanded: bool) -> None:
        self._battery, self._islanded = building.battery, islanded
        self._cells = building.battery.model_copy(update={"min_soc": 0.0, "max_soc": 1.0})
        self._max_diesel_kw = building.diesel.power_kw if islanded else 0.0

    def deliver(
        self,
        soc: float,
        hours: float,
        *,
        load_kw: float,
        pv_kw: float,
        trade_kw: float,
        diesel_kw: float,
    ) -> Delivered:
        """Run for `hours` from the state of charge `soc`, and return what was delivered.

        `pv_kw` is the available PV output, `trade_kw` the trade with buying positive, and
        `diesel_kw` the generator's planned output.
        """
        min_kw, max_kw = self._cells.power_range_kw(soc, hours)
        if not trade_kw:
            guarded_kw, max_kw = self._battery.power_range_kw(soc, hours)
            min_kw = guarded_kw if self._islanded else min_kw
        surplus_kw = trade_kw + pv_kw + diesel_kw - load_kw
        battery_kw = min(max(surplus_kw, min_kw), max_kw)
        lacking_kw = diesel_kw + battery_kw - surplus_kw
        diesel_kw = min(lacking_kw, self._max_diesel_kw) if lacking_kw > ZERO_KW else 0.0
        curtailed_kw = min(max(-lacking_kw, 0.0), pv_kw)
        return Delivered(
            self._battery.soc_after(soc, battery_kw, hours),
            battery_kw,
            pv_kw - curtailed_kw,
            diesel_kw,
            lacking_kw - diesel_kw + curtailed_kw,
        )
