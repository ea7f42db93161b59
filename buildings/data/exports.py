"""What well-known exports leave unsaid, from the conventions of those who publish them."""

import re
from dataclasses import dataclass, field

from buildings.data.layout.grid import Grid, fold
from buildings.data.spec import Stamp


@dataclass(frozen=True)
class Export:
    """Defaults for a recognised export. The user's keys come first."""

    name: str = ""
    timezone: str | None = None
    stamp: Stamp | None = None
    price_column: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    day_first: bool | None = None
    on_change: bool | None = None
    omits_repeats: bool = False
    """Whether a row is left out when its price equals that of the row before."""


def recognise(grid: Grid) -> Export:
    """The export that has this header, or a `Export` that knows nothing."""
    names = {fold(name): name for name in grid.names}
    if "settlementdate" in names and "rrp" in names:
        units = {names["rrp"]: "AUD/MWh"}
        if "totaldemand" in names:
            units[names["totaldemand"]] = "MW"
        return Export("AEMO", "UTC+10:00", "end", names["rrp"], units)
    if "pun" in names and any({"ora", "hour"} & set(name.split()) for name in names):
        return Export(
            "GME", "Europe/Rome", "start", names["pun"], dict.fromkeys(grid.names, "EUR/MWh")
        )
    home = ("deutschland luxemburg", "germany luxembourg")
    column = next((names[name] for name in names if name.startswith(home)), None)
    if column or any(re.search(r"mwh .*(auflosungen|resolutions)$", name) for name in names):
        return Export("SMARD", "Europe/Berlin", "start", column, day_first=True)
    if any(name.split()[:1] == ["mtu"] for name in names):
        column = next((names[name] for name in names if name.startswith("day ahead price")), None)
        currencies = set(grid.columns[names["currency"]]) - {""} if "currency" in names else set()
        units = {column: f"{currencies.pop()}/MWh"} if column and len(currencies) == 1 else {}
        return Export("ENTSO-E", None, "start", column, units, day_first=True, omits_repeats=True)
    # Both name the currency and leave out that it is for a MWh.
    per_mwh = {
        name: f"{match[1].upper()}/MWh"
        for folded, name in names.items()
        if (match := re.search(r"price ?(eur|dkk|nok|sek|pln|gbp|ron|bgn)$", folded))
    }
    joined = {name.replace(" ", "") for name in names}
    if joined & {"hourdk", "timedk"} or (per_mwh and joined & {"hourutc", "timeutc"}):
        return Export("Energinet", "Europe/Copenhagen", "start", units=per_mwh)
    if per_mwh and any(name.startswith("delivery start") for name in names):
        return Export("Nord Pool", None, "start", units=per_mwh, day_first=True)
    if "entity id" in names and names.keys() & {"last changed", "last updated"}:
        return Export("Home Assistant", "UTC", "start", on_change=True)
    return Export()
