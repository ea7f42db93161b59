"""What the market operators' exports leave unsaid, known from the operators' conventions."""

import re
from dataclasses import dataclass, field

from buildings.data.grid import Grid, fold
from buildings.data.spec import Stamp


@dataclass(frozen=True)
class Market:
    """Defaults for a recognised export. The user's keys come first."""

    name: str = ""
    timezone: str | None = None
    stamp: Stamp | None = None
    price_column: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    day_first: bool | None = None


def recognise(grid: Grid) -> Market:
    """The export that has this header, or a `Market` that knows nothing."""
    names = {fold(name): name for name in grid.names}
    if "settlementdate" in names and "rrp" in names:
        units = {names["rrp"]: "AUD/MWh"}
        if "totaldemand" in names:
            units[names["totaldemand"]] = "MW"
        return Market("AEMO", "UTC+10:00", "end", names["rrp"], units)
    if "pun" in names and any({"ora", "hour"} & set(name.split()) for name in names):
        return Market(
            "GME", "Europe/Rome", "start", names["pun"], dict.fromkeys(grid.names, "EUR/MWh")
        )
    home = ("deutschland luxemburg", "germany luxembourg")
    column = next((names[name] for name in names if name.startswith(home)), None)
    if column or any(re.search(r"mwh .*(auflosungen|resolutions)$", name) for name in names):
        return Market("SMARD", "Europe/Berlin", "start", column, day_first=True)
    if any(name.split()[:1] == ["mtu"] for name in names):
        column = next((names[name] for name in names if name.startswith("day ahead price")), None)
        currencies = set(grid.columns[names["currency"]]) - {""} if "currency" in names else set()
        units = {column: f"{currencies.pop()}/MWh"} if column and len(currencies) == 1 else {}
        return Market("ENTSO-E", None, "start", column, units, day_first=True)
    return Market()
