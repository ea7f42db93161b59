"""The plots of a community case: bills, batteries, clearing and bid curves."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from buildings.errors import InputError
from cosim.evaluation import store
from cosim.loop.recorder import clock_time
from cosim.report.drawing import COLOURS, INK, MUTED, Looks, new_figure, plain, time_figure
from cosim.report.page import Plot, Section
from cosim.report.saved import Summary
from cosim.report.signals import Signals, along, held, means_on_clock
from cosim.results import Results

MAX_HOMES, POINTS_A_HOME = 10, 1000
CURVE_HOURS = (9, 13, 19)
PACKAGES, QUOTAS = COLOURS[4], COLOURS[3]
#: A run's field, with its name, its sign in the bill and its colour. Income is the paler shade.
BILL = {
    "utility_bought_amount": ("from the utility", 1, MUTED),
    "utility_sold_amount": ("compensation", -1, "#b9c2cb"),
    "package_bought_amount": ("packages bought", 1, PACKAGES),
    "package_sold_amount": ("packages sold", -1, "#f0b48c"),
    "quota_bought_amount": ("quotas bought", 1, QUOTAS),
    "quota_sold_amount": ("quotas sold", -1, "#8fd6c1"),
    "stored_energy_cost": ("stored energy used", 1, COLOURS[5]),
    "wear_cost": ("battery wear", 1, "#6b4e9b"),
}


def sections(folder: Path, summary: Summary, runs: list[Signals], looks: Looks) -> list[Section]:
    """Return the sections on a community's bills, batteries, markets and bid curves."""
    results, money = Results.open(folder), summary.currency or ""
    try:
        case = tomllib.loads((folder / store.CASE).read_text(encoding="utf-8"))
        battery, batteries = case.get("battery"), []
        period_minutes = case["community"]["packages"]["period_minutes"]
        for run in runs:
            record = results.record(run.controller)
            record = record.isel(time=record["scored"].to_numpy())
            batteries += [_soc(record, run, battery, looks)] if battery else []
        # The markets are the same in every record.
        return [
            Section("Bills", _bills(results.summary["runs"], money)),
            Section("Each home's battery", list(batteries)),
            Section("Markets", _clearing(record, money)),
            Section("Bid curves", _curves(record, period_minutes, money)),
        ]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: holds no whole results of a community ({str(error)[:100]}). Run the bench"
            " again."
        ) from None


def _bills(runs: list[dict[str, Any]], money: str) -> list[Any]:
    if not runs:
        return []
    figure = new_figure(340, y_title=f"{money}; income is negative")
    groups = [f"{plain(run['controller'], 30)} " for run in runs]
    for field, (name, sign, colour) in BILL.items():
        if any(amounts := [sign * float(run[field]) for run in runs]):
            figure.add_bar(x=groups, y=amounts, name=name, marker_color=colour, width=0.5)
    figure.add_scatter(
        x=groups,
        y=[run["net_cost"] for run in runs],
        name="net cost",
        mode="markers",
        marker={"color": "white", "size": 12, "line": {"color": INK, "width": 2}},
    )
    figure.update_layout(barmode="relative", hovermode="x unified", yaxis_hoverformat=".2f")
    return [Plot("Each group's bill by component", figure.update_xaxes(type="category"))]


def _soc(record: xr.Dataset, run: Signals, battery: dict[str, float], looks: Looks) -> Plot:
    homes = record["home_soc"].to_pandas().iloc[:, :MAX_HOMES]
    figure, line = time_figure(190, "%"), looks[run.controller].line(0.8)
    for home, soc in (100 * means_on_clock(record, homes, POINTS_A_HOME)).items():
        name = plain(f"home {home}")
        figure.add_scatter(**along(soc), y=soc.to_numpy(), name=name, mode="lines", line=line)
    for limit in ("min_soc", "max_soc"):
        figure.add_hline(100 * battery[limit], line={"color": INK, "width": 1, "dash": "dot"})
    figure.update_layout(showlegend=False, yaxis_range=[-3, 103])
    cut = f", first {MAX_HOMES} homes" * (record.sizes["home"] > MAX_HOMES)
    return Plot(f"State of charge, with its limits dotted: {run.name}{cut}", figure, True)


def _clearing(record: xr.Dataset, money: str) -> list[Any]:
    names = ["price", "package_price", "package_market_kw", "quota_market_kw", "quota_market_per_h"]
    means = means_on_clock(record, record[names].to_pandas()[names])
    quota_kw = means["quota_market_kw"]
    prices, volumes = time_figure(250, f"{money}/kWh"), time_figure(220, "kW")
    for figure, name, colour, values in (
        (prices, "utility", MUTED, means["price"]),
        (prices, "packages", PACKAGES, means["package_price"]),
        (prices, "quotas", QUOTAS, means["quota_market_per_h"] / quota_kw.where(quota_kw > 0)),
        (volumes, "packages", PACKAGES, means["package_market_kw"]),
        (volumes, "quotas", QUOTAS, quota_kw),
    ):
        line = {"color": colour, "width": 1.3, "shape": "hv"}
        figure.add_scatter(**held(values), name=name, line=line)
    return [
        f"Among all {record.sizes['trader']} homes. A price has a gap where nothing was traded, and"
        " that of quotas is the mean of the deals.",
        Plot("Clearing prices", prices, True),
        Plot("Volumes", volumes, True),
    ]


def _curves(record: xr.Dataset, period_minutes: int, money: str) -> list[Any]:
    stamps: pd.DatetimeIndex = clock_time(record)
    parts: list[Any] = []
    for row in (row for hour in CURVE_HOURS for row in np.flatnonzero(stamps.hour == hour)[:1]):
        now = record.isel(time=row)
        kwh, price = now["book_kwh"].to_numpy(), now["book_price"].to_numpy()
        figure = new_figure(250, "kWh", f"{money}/kWh")
        for name, sign, look in (("bids", 1, {"color": COLOURS[2]}), ("asks", -1, {"color": INK})):
            side = np.flatnonzero(sign * kwh > 0)
            if len(side := side[np.argsort(-sign * price[side])]):
                figure.add_scatter(
                    x=np.append(0, abs(kwh[side]).cumsum()),
                    y=np.append(price[side], price[side[-1]]),
                    name=name,
                    mode="lines",
                    line=look | {"shape": "hv", "width": 1.5},
                )
        if np.isfinite(cleared := float(now["package_price"])):
            volume = float(now["package_market_kw"]) * period_minutes / 60
            marker = {"color": PACKAGES, "size": 11}
            figure.add_scatter(
                x=[volume], y=[cleared], name="cleared", mode="markers", marker=marker
            )
        title = f"Package auction of {stamps[row]:%Y-%m-%d %H:%M}"
        parts += [Plot(title, figure.update_xaxes(rangemode="tozero"))] if figure.data else []
    return parts
