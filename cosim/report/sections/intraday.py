"""The plots of an intraday case: bills, limits, trades, price curves and forecasts."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel, ValidationError

from buildings.errors import InputError
from cosim.loop.recorder import clock_time
from cosim.report.drawing import COLOURS, INK, MUTED, RULE, Looks, new_figure, plain, time_figure
from cosim.report.page import Plot, Section
from cosim.report.saved import Summary
from cosim.report.signals import Signals, along, held, means_on_clock
from cosim.results import Results

MAX_BUILDINGS = 4
CURVE_HOURS = (0, 9, 13, 19)
PARTS = {
    "grid_purchases": ("bought from the grid", COLOURS[5]),
    "grid_sales": ("sold to the grid", COLOURS[3]),
    "peer_purchases": ("bought from neighbours", COLOURS[4]),
    "peer_sales": ("sold to neighbours", "#f0b48c"),
    "fuel": ("diesel fuel", MUTED),
    "imbalance": ("imbalance", "#b9c2cb"),
}
THIN = {"color": MUTED, "width": 1, "shape": "hv", "dash": "dot"}


class Account(BaseModel):
    """What the report reads of a building in a run."""

    name: str
    cost: float
    bill: dict[str, float]
    min_soc: float
    max_soc: float


Records = list[tuple[Signals, xr.Dataset]]


def sections(folder: Path, summary: Summary, runs: list[Signals], looks: Looks) -> list[Section]:
    """Return the sections on the bills, batteries, trades, price curves and forecasts."""
    results, money = Results.open(folder), summary.currency or ""
    try:
        accounts = {
            run["controller"]: [Account.model_validate(each) for each in run["buildings"]]
            for run in results.summary["runs"]
        }
        records = [(run, results.record(run.controller)) for run in runs]
        records = [(run, each.isel(time=each["scored"].to_numpy())) for run, each in records]
        names = [str(name) for name in records[0][1]["building"].to_numpy()]
        shown = names[:MAX_BUILDINGS]
        cut = [f"Plots by building show the first {len(shown)} of {len(names)}."] * (shown != names)
        limits = {each.name: each for each in next(iter(accounts.values()), [])}
        return [
            Section("Bills", [*cut, *_bills(accounts, money)]),
            Section("Battery limits", [_soc(records, n, limits.get(n), looks) for n in shown]),
            Section("Market", _market(records, money, looks)),
            Section("Price curves", _curves(records, shown, money, looks)),
            Section("Forecasts", _forecasts(records, shown) * (summary.forecast != "perfect")),
        ]
    except (KeyError, TypeError, ValidationError) as error:
        raise InputError(
            f"{folder}: holds no results of an intraday case ({str(error)[:100]}). Run the bench"
            " again."
        ) from None


def _over_time(record: xr.Dataset, values: xr.DataArray) -> pd.Series:
    return means_on_clock(record, pd.DataFrame({"values": values.to_numpy()}))["values"]


def _bills(accounts: dict[str, list[Account]], money: str) -> list[Plot]:
    by_building = list(zip(*accounts.values(), strict=True))[:MAX_BUILDINGS]
    rows = [pair for alike in by_building for pair in zip(accounts, alike, strict=True)]
    labels = [plain(f"{each.name}, {controller}", 40) for controller, each in rows]
    figure = new_figure(100 + 30 * len(rows), f"{money}; income is negative")
    for part, (name, colour) in PARTS.items():
        amounts = [each.bill[part] for _, each in rows]
        if any(abs(amount) >= 0.005 for amount in amounts):
            figure.add_bar(x=amounts, name=name, orientation="h", marker_color=colour)
    marker = {"color": INK, "symbol": "diamond", "size": 9}
    costs = [each.cost for _, each in rows]
    figure.add_scatter(x=costs, name="cost", mode="markers", marker=marker)
    figure.update_traces(y=list(range(len(rows))), xhoverformat=".2f")
    figure.update_yaxes(tickvals=list(range(len(rows))), ticktext=labels, autorange="reversed")
    figure.update_layout(barmode="relative", hovermode="y unified", yaxis_zeroline=False)
    return [Plot("Each building's bill by component", figure)] if rows else []


def _soc(records: Records, building: str, limits: Account | None, looks: Looks) -> Plot:
    figure = time_figure(240, "%")
    for run, record in records:
        soc = 100 * _over_time(record, record["building_soc"].sel(building=building))
        line, name = looks[run.controller].line(1.2), plain(run.name)
        figure.add_scatter(**along(soc), y=soc.to_numpy(), name=name, mode="lines", line=line)
    for limit in (limits.min_soc, limits.max_soc) if limits else ():
        figure.add_hline(100 * limit, line={"color": INK, "width": 1, "dash": "dot"})
    return Plot(f"State of charge, with its limits dotted: {building}", figure, True)


def _market(records: Records, money: str, looks: Looks) -> list[Any]:
    prices, volumes = time_figure(240, f"{money}/kWh"), []
    longest = max((record for _, record in records), key=lambda record: record.sizes["time"])
    if any((record["committed_kw"] != record["peer_kw"]).any() for _, record in records):
        for column, name in (("price", "grid price"), ("export_price", "feed-in tariff")):
            prices.add_scatter(**held(_over_time(longest, longest[column])), name=name, line=THIN)
    for run, record in records:
        peer_kw = record["peer_kw"].clip(0)
        grid_kw, between_kw = record["committed_kw"] - record["peer_kw"], peer_kw.sum("building")
        paid = (peer_kw * record["trade_price"]).sum("building") / between_kw.where(between_kw > 0)
        price, marker = _over_time(record, paid), looks[run.controller].marker(5)
        prices.add_scatter(
            **along(price), y=price.to_numpy(), name=plain(run.name), mode="markers", marker=marker
        )
        figure = time_figure(190, "kW")
        for name, colour, kw in (
            (*PARTS["grid_purchases"], grid_kw.clip(0).sum("building")),
            (*PARTS["grid_sales"], grid_kw.clip(max=0).sum("building")),
            ("diesel", MUTED, record["diesel_kw"]),
            ("between neighbours", COLOURS[4], between_kw),
        ):
            if kw.any():
                line = {"color": colour, "width": 1, "shape": "hv"}
                values = held(_over_time(record, kw))
                figure.add_scatter(**values, name=name, line=line, fill="tozeroy")
        volumes += [Plot(f"Volumes: {run.name}", figure, True)] if figure.data else []
    return [Plot("Clearing prices between neighbours", prices, True), *volumes]


def _curves(records: Records, buildings: list[str], money: str, looks: Looks) -> list[Any]:
    stamps = min((clock_time(record) for _, record in records), key=len)
    # The period after the full hour: a run's very first one has no bids.
    rows = [row for hour in CURVE_HOURS for row in np.flatnonzero(stamps.hour == hour)[:1] + 1]
    parts: list[Any] = [
        "The price for each kWh of a whole trade: to the right, the most that a building pays, and"
        " to the left, the least that it takes. A ring marks the trade that was made. The"
        " controllers' batteries differ in their state of charge."
    ]
    for row in (row for row in rows if row < len(stamps)):
        figure = new_figure(250, y_title=f"{money}/kWh")
        figure.set_subplots(1, len(buildings), shared_yaxes=True, horizontal_spacing=0.03)
        for column, building in enumerate(buildings, start=1):
            place = {"row": 1, "col": column}
            title = {"text": f"{plain(building, 24)}, kW", "standoff": 8}
            figure.update_xaxes(
                title=title, gridcolor=RULE, zerolinecolor=MUTED, automargin=True, **place
            )
            figure.update_yaxes(gridcolor=RULE, zeroline=False, **place)
            for run, record in records:
                now, look = record.isel(time=row).sel(building=building), looks[run.controller]
                bid, name = now["bid_price"].to_series().dropna(), plain(run.name)
                style = {"name": name, "legendgroup": name, "showlegend": column == 1, **place}
                drawn = {"mode": "lines+markers", "line": look.line(1), "marker": look.marker(4)}
                figure.add_scatter(x=bid.index, y=bid, **drawn, **style)
                made = bid[np.isclose(bid.index, float(now["committed_kw"]))]
                ring = {"symbol": "circle-open", "size": 14, "color": look.colour}
                style |= {"showlegend": False, "hoverinfo": "skip", "mode": "markers"}
                figure.add_scatter(x=made.index, y=made, marker=ring, **style)
        parts.append(Plot(f"Bids for {stamps[row]:%Y-%m-%d %H:%M}", figure))
    return parts


def _forecasts(records: Records, buildings: list[str]) -> list[Any]:
    record = max((record for _, record in records), key=lambda record: record.sizes["time"])
    parts: list[Any] = ["What was forecast for each period when it was bid for, and the outcome."]
    for building in buildings:
        own = record.sel(building=building)
        for what, forecast, outcome in (
            ("Load", "load_forecast_kw", "building_load_kw"),
            ("PV", "pv_forecast_kw", "building_pv_available_kw"),
        ):
            low, mean, high = (held(_over_time(own, bound)) for bound in own[forecast].T)
            figure, edge = time_figure(200, "kW"), {"width": 0, "shape": "hv"}
            figure.add_scatter(**low, name="low", line=edge, showlegend=False)
            shade = {"fill": "tonexty", "fillcolor": "rgba(86,180,233,0.35)"}
            figure.add_scatter(**high, name="interval", line=edge, **shade)
            line = {"width": 1, "shape": "hv"}
            figure.add_scatter(**mean, name="expected", line=line | {"color": COLOURS[2]})
            actual = held(_over_time(own, own[outcome]))
            figure.add_scatter(**actual, name="outcome", line=line | {"color": INK})
            parts += [Plot(f"{what}: {building}", figure, True)] if own[outcome].any() else []
    return parts
