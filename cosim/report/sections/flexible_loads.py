"""The loads that can wait: when each controller ran them."""

from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from buildings.devices.declaration import titled_signals
from cosim.report.drawing import Looks, plain, time_figure
from cosim.report.page import Plot, Section
from cosim.report.saved import Summary
from cosim.report.sections import meter
from cosim.report.signals import Signals, along, span_of


def sections(folder: Path, summary: Summary, runs: list[Signals], looks: Looks) -> list[Section]:
    """Return a building's sections: its appliance schedule, and those of its meter."""
    return [*_schedules(runs, looks), *meter.sections(folder, summary, runs, looks)]


def _schedules(runs: list[Signals], looks: Looks) -> list[Section]:
    runs = [run for run in runs if len(_loads_kw(run).columns.difference(["heating"]))]
    if not runs:
        return []
    max_kw = max(float(_loads_kw(run).max().max()) for run in runs)
    intro = f"When each load ran. Darker is more power, up to {max_kw:.1f} kW."
    plots = [Plot(run.name, _schedule(run, looks, max_kw), True) for run in runs]
    return [Section("Appliance schedule", [intro, *plots])]


def _loads_kw(run: Signals) -> pd.DataFrame:
    titles = {"hvac_kw": "heating"} | {each.name: each.title for each in titled_signals("load")}
    others = run.building.filter(titles).rename(columns=titles)
    return pd.concat([run.appliances_kw, others], axis=1)


def _schedule(run: Signals, looks: Looks, max_kw: float) -> go.Figure:
    loads_kw = _loads_kw(run)
    power_kw = loads_kw.to_numpy().T
    figure = time_figure(50 + 20 * len(power_kw))
    figure.add_heatmap(
        z=np.ascontiguousarray(np.where(power_kw > 0.005, power_kw, np.nan)),
        x0=(loads_kw.index[0] + span_of(loads_kw) / 2).isoformat(),
        dx=along(loads_kw)["dx"],
        y=[f"{plain(name, 18)}{' ' * row}" for row, name in enumerate(loads_kw, start=1)],
        zmin=0,
        zmax=max_kw,
        colorscale=["#d5dbe1", looks[run.controller].colour],
        ygap=3,
        showscale=False,
        hoverongaps=False,
        hovertemplate="%{y}<br>%{x}<br>%{z:.2f} kW<extra></extra>",
    )
    figure.update_yaxes(
        type="category", autorange="reversed", tickfont={"size": 10}, showgrid=False
    )
    return figure.update_layout(hovermode="closest", showlegend=False)
