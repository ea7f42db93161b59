"""A bench's plots over time: power, storage and comfort."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from buildings.devices.declaration import titled_signals
from cosim.report.drawing import INK, MUTED, Looks, plain, time_figure
from cosim.report.page import Plot, Ramp, Section
from cosim.report.saved import SavedRequest, SavedTable, Summary
from cosim.report.signals import Signals, along, held, span_of

#: Blue to red through a near white, which the colour-blind can read too.
COLD_TO_WARM = ("#053061", "#4393c3", "#f4f5f6", "#d6604d", "#67001f")
SCALE_LIMITS_K = (0.5, 2.0)
MAX_USES, MAX_LABELS, MAX_REQUESTS = 3, 12, 60
BOUND_IN_VIEW_K = 3.0
DAY, DETAIL_DAYS = pd.Timedelta(days=1), 35


def sections(
    summary: Summary, runs: list[Signals], looks: Looks, own: list[Section]
) -> list[Section]:
    """Return the sections on power, storage and comfort, with `own` among them.

    `own` are the sections of this kind of case. Their linked plots join the common time axis.
    """
    if not runs:
        return []
    found = [_power(summary, runs, looks), _storage(runs, looks), *own]
    if len(runs[0].zones):
        found += [_comfort(runs), _zones(runs, looks)]
    whole = _longest(runs).building
    period = whole.index[0].isoformat(), (whole.index[-1] + span_of(whole)).isoformat()
    plots = (part for each in found for part in each.parts if isinstance(part, Plot))
    for plot in (plot for plot in plots if plot.linked):
        plot.figure.update_xaxes(range=period)
        if _has_overview(whole):
            _add_overview(plot.figure, DAY // span_of(whole))
    return found


def _has_overview(whole: pd.DataFrame) -> bool:
    return span_of(whole) < DAY and len(whole) * span_of(whole) > DETAIL_DAYS * DAY


def _add_overview(figure: go.Figure, points_a_day: int) -> None:
    """Months of daily cycles would be a solid block, so each line gets a twin of daily means.

    The page shows one or the other, by how far it is zoomed in.
    """
    for line in [each for each in figure.data if each.type == "scatter" and each.dx]:
        steps = line.line.shape == "hv"
        values = pd.Series(line.y[:-1] if steps else line.y)
        daily = values.groupby(values.index // points_a_day).mean().to_numpy()
        figure.add_trace(line)
        twin = {"y": np.append(daily, daily[-1]), "dx": line.dx * points_a_day}
        figure.data[-1].update(twin, meta="overview", line_shape="hv")
        line.update(meta="detail", visible=False)
    figure.update_layout(meta={"detail_days": DETAIL_DAYS})


def _longest(runs: list[Signals]) -> Signals:
    return max(runs, key=lambda run: len(run.building))


def _power(summary: Summary, runs: list[Signals], looks: Looks) -> Section:
    whole = _longest(runs)
    intro = (
        "Stamps are on the building's clock. The grey line with the power is the price."
        " Drag across a plot to zoom them all."
    )
    if _has_overview(whole.building):
        intro += f" Lines show daily means until you zoom in to {DETAIL_DAYS} days."
    if whole.averaged:
        intro += f" The finest detail is the mean over {_in_words(span_of(whole.building))}."
    if whole.clock_changes:
        intro += " An hour that the clock skips is left empty, and one that it repeats is averaged."
    prices = time_figure(170, f"{summary.currency or 'price'}/kWh")
    for column, name, dash in (("price", "bought", "solid"), ("export_price", "sold", "dot")):
        if column in whole.building and (column == "price" or whole.building[column].any()):
            line = {"color": INK, "width": 1.5, "shape": "hv", "dash": dash}
            prices.add_scatter(**held(whole.building[column]), name=name, line=line)
    prices.update_layout(showlegend=len(prices.data) > 1, yaxis_rangemode="tozero")
    parts: list[Any] = [intro, Plot("Price", prices, True)]

    requests = {run.controller: run.requests for run in summary.runs}
    low = min(0.0, *(1.05 * run.building["grid_kw"].min() for run in runs))
    high = max(0.1, *(1.05 * run.building["grid_kw"].max() for run in runs))
    for run in runs:
        asked = requests.get(run.controller, [])
        figure = time_figure(170 if asked else 140, "kW").update_yaxes(range=[low, high])
        _shade(figure, asked, low, high)
        figure.add_scatter(
            **held(run.building["grid_kw"]),
            name=plain(run.name),
            line=looks[run.controller].line(1.2, "hv"),
            fill="tozeroy",
            showlegend=False,
        )
        if "price" in whole.building:
            line = {"color": "#a9b3bd", "width": 1, "shape": "hv"}
            price = held(whole.building["price"])
            figure.add_scatter(**price, name="price", line=line, yaxis="y2", showlegend=False)
            behind = {"overlaying": "y", "visible": False, "fixedrange": True}
            figure.update_layout(yaxis2=behind | {"hoverformat": ".4~r", "rangemode": "tozero"})
        parts.append(Plot(f"Grid power: {run.name}", figure, True))
    if any(requests.values()):
        parts.append(_requests_table(requests, summary.currency or ""))
    if any("gas_kw" in run.building and run.building["gas_kw"].any() for run in runs):
        gas = time_figure(220, "kW")
        for run in (run for run in runs if "gas_kw" in run.building):
            line = looks[run.controller].line(shape="hv")
            gas.add_scatter(**held(run.building["gas_kw"]), name=plain(run.name), line=line)
        parts.append(Plot("Gas", gas, True))
    return Section("Price and power", parts)


def _shade(figure: go.Figure, requests: list[SavedRequest], low: float, high: float) -> None:
    """Hatched where a request was not met, so that colour does not carry the difference."""
    for met, name, hatch in ((True, "request met", ""), (False, "request not met", "/")):
        x: list[dt.datetime | None] = []
        for request in (each for each in requests if each.met == met):
            start, end = (edge.replace(tzinfo=None) for edge in (request.start, request.end))
            x += [start, start, end, end, start, None]
        if x:
            figure.add_scatter(
                x=x,
                y=[low, high, high, low, low, None] * (len(x) // 6),
                name=name,
                mode="lines",
                line={"width": 0},
                fill="toself",
                fillcolor="rgba(91,103,115,0.2)",
                fillpattern={"shape": hatch, "fgcolor": MUTED, "size": 6, "solidity": 0.2},
                hoverinfo="skip",
            )


def _requests_table(requests: dict[str, list[SavedRequest]], currency: str) -> SavedTable:
    rows = [
        [
            f"{alike[0].start:%Y-%m-%d}",
            f"{alike[0].start:%H:%M} to {alike[0].end:%H:%M}",
            f"{alike[0].cap_kwh:.1f}",
            f"{alike[0].reward:.2f}",
            *(f"{each.drawn_kwh:.1f}, {'met' if each.met else 'not met'}" for each in alike),
        ]
        for alike in zip(*requests.values(), strict=False)
    ]
    columns = [
        "day",
        "window",
        "cap\nkWh",
        f"reward\n{currency}",
        *(f"{n}\nkWh drawn" for n in requests),
    ]
    cut = f": the first {MAX_REQUESTS} of {len(rows)}" if len(rows) > MAX_REQUESTS else ""
    return SavedTable(
        title=f"Demand-response requests{cut}", columns=columns, rows=rows[:MAX_REQUESTS]
    )


def _storage(runs: list[Signals], looks: Looks) -> Section:
    parts: list[Any] = []
    for signal in titled_signals("state"):
        unit, factor = ("%", 100) if signal.unit == "1" else (signal.unit, 1)
        figure = time_figure(230, unit)
        for run in (run for run in runs if signal.name in run.building):
            _add_state(figure, factor * run.building[signal.name], run, looks)
        if figure.data:
            parts.append(Plot(signal.title, figure, True))
    return Section("Storage", parts)


def _add_state(figure: go.Figure, values: pd.Series, run: Signals, looks: Looks) -> None:
    line, name = looks[run.controller].line(), plain(run.name)
    figure.add_scatter(**along(values), y=values.to_numpy(), name=name, mode="lines", line=line)


def _comfort(runs: list[Signals]) -> Section:
    largest_k = max(run.outside_k.abs().max().max() for run in runs)
    limit_k = float(np.clip(np.ceil(2 * np.nan_to_num(largest_k)) / 2, *SCALE_LIMITS_K))
    span, rows = span_of(runs[0].outside_k), runs[0].outside_k.columns
    intro = f"How far each zone is outside its bounds, as a mean over {_in_words(span)}."
    if len(rows) < len(runs[0].zones):
        intro += " Each row shows the worst of several zones."
    beyond = " or more" if largest_k > limit_k else ""
    ends = (f"{limit_k:g} K{beyond} too {side}" for side in ("cold", "warm"))
    parts: list[Any] = [intro, Ramp(next(ends), next(ends), COLD_TO_WARM)]
    labelled = range(0, len(rows), -(-len(rows) // MAX_LABELS))
    for run in runs:
        figure = time_figure(int(np.clip(50 + 14 * len(rows), 90, 330)))
        figure.add_heatmap(
            z=np.ascontiguousarray(run.outside_k.to_numpy().T),
            x0=(run.outside_k.index[0] + span / 2).isoformat(),
            dx=along(run.outside_k)["dx"],
            # The space keeps a zone named `constructor` from being looked up as a property.
            y=[f"{plain(row)} " for row in rows],
            zmin=-limit_k,
            zmax=limit_k,
            colorscale=list(COLD_TO_WARM),
            showscale=False,
            hoverongaps=False,
            hovertemplate="%{y}<br>%{x}<br>%{z:+.2f} K<extra></extra>",
        )
        figure.update_yaxes(
            type="category",
            tickvals=list(labelled),
            ticktext=[plain(rows[row].partition(" to ")[0], 18) for row in labelled],
            tickfont={"size": 10},
            showgrid=False,
        )
        figure.update_layout(hovermode="closest", showlegend=False)
        parts.append(Plot(run.name, figure, True))
    return Section("Comfort in every zone", parts)


def _zones(runs: list[Signals], looks: Looks) -> Section:
    whole = _longest(runs)
    ranked = pd.concat([run.zones["violation_k"] for run in runs], axis=1).max(axis=1)
    ranked = ranked.sort_values(ascending=False, kind="stable")
    uses = whole.zones["use"][ranked.index].drop_duplicates()[:MAX_USES]
    chosen = {zone: f": the least comfortable {use} zone" for zone, use in uses.items()}
    chosen[ranked.index[0]] = ": the least comfortable" if len(ranked) > 1 else ""
    chosen.setdefault(ranked.index[len(ranked) // 2], ": the median zone")
    parts: list[Any] = []
    for zone, why in chosen.items():
        figure = time_figure(250, "°C")
        seen_c = pd.concat([run.temp_c[zone] for run in runs])
        for bound_c, name in ((whole.lower_c[zone], "lower"), (whole.upper_c[zone], "upper")):
            figure.add_scatter(
                **held(bound_c),
                name=f"{name} bound",
                line={"color": MUTED, "width": 1, "shape": "hv", "dash": "dot"},
                showlegend=False,
            )
        for run in runs:
            _add_state(figure, run.temp_c[zone], run, looks)
        bounds_c = pd.concat([whole.lower_c[zone], whole.upper_c[zone]])
        near = bounds_c.between(seen_c.min() - BOUND_IN_VIEW_K, seen_c.max() + BOUND_IN_VIEW_K)
        shown_c = pd.concat([seen_c, bounds_c[near]])
        figure.update_yaxes(range=[float(shown_c.min()) - 0.4, float(shown_c.max()) + 0.4])
        parts.append(Plot(f"{zone}{why}", figure, True))
    return Section("Chosen zones", ["Air temperature, with the comfort bounds dotted.", *parts])


def _in_words(span: pd.Timedelta) -> str:
    minutes = int(span.total_seconds() // 60)
    size, unit = next(u for u in ((1440, "day"), (60, "hour"), (1, "minute")) if not minutes % u[0])
    return f"one {unit}" if minutes == size else f"{minutes // size} {unit}s"
