"""The plots of any one meter: the battery against the price, and forecast against outcome."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.report.drawing import INK, MUTED, Looks, plain, time_figure
from cosim.report.page import Plot, Section
from cosim.report.saved import SavedTable, Summary
from cosim.report.signals import Signals, held
from cosim.results import Results

FORECAST_COLOUR = "#D55E00"
WEATHER = ("outdoor_c", "horizontal_w_m2")
SPIKY = 8.0  # times the median price: a higher peak would flatten the rest of a linear axis


def sections(folder: Path, summary: Summary, runs: list[Signals], looks: Looks) -> list[Section]:
    """Return the sections on the battery against the price, and on the forecast's errors."""
    money = f"{summary.currency or 'price'}/kWh"
    whole = max(runs, key=lambda run: len(run.building))
    return [_battery(runs, looks, money), _forecasts(folder, whole, money)]


def _battery(runs: list[Signals], looks: Looks, money: str) -> Section:
    runs = [run for run in runs if "battery_soc" in run.building]
    powers = [r.building["battery_charge_kw"] - r.building["battery_discharge_kw"] for r in runs]
    max_kw = 1.05 * max([0.1, *(power_kw.abs().max() for power_kw in powers)])
    parts: list[Any] = []
    for run, power_kw in zip(runs, powers, strict=True):
        figure, price = time_figure(230, "kW"), run.building["price"]
        line = looks[run.controller].line(0.8, "hv")
        figure.add_scatter(**held(power_kw), name="battery", line=line, fill="tozeroy", opacity=0.7)
        line = {"color": INK, "width": 1.2, "shape": "hv"}
        figure.add_scatter(**held(price), name=f"price, {plain(money)}", line=line, yaxis="y2")
        # Labels outside would push this plot's time axis out of line with the others.
        inside = {"side": "right", "ticklabelposition": "inside", "showgrid": False}
        inside |= {"tickmode": "auto", "nticks": 6}
        axis = {"overlaying": "y", "fixedrange": True, "zeroline": False, "hoverformat": ".4~r"}
        figure.update_layout(
            yaxis_range=[-max_kw, max_kw], yaxis2=axis | inside | _price_range(price)
        )
        parts.append(Plot(f"Battery and price: {run.name}", figure, True))
    intro = "Charging is positive. The tallest price spikes may run off the top."
    return Section("The battery against the price", [intro, *parts] if parts else [])


def _forecasts(folder: Path, run: Signals, money: str) -> Section:
    """All controllers are told the same, so one run shows it."""
    signals, parts, rows = run.building, list[Any](), []
    if "forecast_price" not in signals:
        return Section("", [])
    record = Results(folder, {}).record(run.controller)
    scored = record.isel(time=record["scored"].to_numpy())
    for name, title, unit in (
        ("price", "Price", money),
        ("outdoor_c", "Outdoor temperature", "°C"),
        ("horizontal_w_m2", "Global radiation", "W/m²"),
        ("base_load_kw", "Load", "kW"),
        ("pv_available_kw", "PV output", "kW"),
    ):
        if f"forecast_{name}" not in scored or (name in WEATHER and "zone" not in scored.dims):
            continue
        error = (scored[f"forecast_{name}"] - scored[name]).to_series().dropna()
        if not error.abs().max() > 1e-9:  # known, or absent
            continue
        rows.append([title, unit, float(error.mean()), float(error.abs().mean())])
        figure, told = time_figure(230, unit), signals[f"forecast_{name}"]
        lines = {"outcome": (signals[name], INK), "forecast": (told, FORECAST_COLOUR)}
        if name == "price":
            figure.update_yaxes(_price_range(signals[name]))
            if (premium := signals["forecast_spike_premium"]).any():
                lines["without the spike term"] = told - premium, MUTED
        for label, (values, colour) in lines.items():
            dash = "dot" if colour == MUTED else "solid"
            line = {"color": colour, "width": 1.2, "shape": "hv", "dash": dash}
            figure.add_scatter(**held(values), name=label, line=line)
        parts.append(Plot(title, figure, True))
    hours = record.attrs["forecast_lead_s"] / 3600
    intro = f"What was forecast for each step {hours:.3g} h before it, and what came."
    columns = ["forecast of", "unit", "mean error", "mean absolute error"]
    errors = SavedTable(columns=columns, rows=rows, words=2)
    return Section("Forecast against outcome", [intro, *parts, errors] if parts else [])


def _price_range(price: pd.Series) -> dict[str, Any]:
    top = SPIKY * float(price.abs().median())
    if not price.max() > top > 0:
        return {"rangemode": "tozero"}
    return {"range": [1.05 * float(np.clip(price.min(), -top, 0)), top]}
