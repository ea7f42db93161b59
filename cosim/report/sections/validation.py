"""How well the identified model predicts days that it was not fitted on."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cosim.report.drawing import INK, SYMBOLS, new_figure, plain, time_figure
from cosim.report.page import Plot, Section
from cosim.report.saved import SavedModel, SavedTable, Summary
from cosim.report.signals import MAX_POINTS
from models.identification.validation import Trace, Validation

MEANING = (
    "Scored on days that were held out of the fit. A FIT of 100 % is a perfect prediction,"
    " and 0 % is no better than the signal's mean."
)
#: Rows of the table, by a score's name without its lead.
BY_LEAD = {
    "fit_{}h": ("zones, mean FIT, %", 1),
    "worst_zone_fit_{}h": ("worst zone, FIT, %", 1),
    "rmse_{}h_k": ("zones, mean RMSE, K", 3),
    "tank_fit_{}h": ("tank, FIT, %", 1),
    "tank_rmse_{}h_k": ("tank, RMSE, K", 3),
}
#: Not among the controllers' colours. Darker is further ahead.
PURPLES = ("#b3a6dc", "#7e66bd", "#3f1d85")


def section(summary: Summary, model: SavedModel) -> Section:
    """Return the section with the model's validation scores and its predictions."""
    found = summary.identification or {}
    scores = {name: value for name, value in found.items() if isinstance(value, int | float)}
    if summary.zones == 1:
        scores = {name: value for name, value in scores.items() if "worst_zone" not in name}
    parts: list[Any] = _tables(scores)
    if validation := model.validation:
        if any(fit.size > 1 for fit in validation.zone_fit.values()):
            parts.append(_zone_fit(validation, [zone.name for zone in model.site.zones]))
        start = _on_clock(found.get("validation_start"), summary.timezone)
        parts += [_trace(trace, start) for trace in validation.traces]
    return Section("Model validation", [MEANING, *parts] if parts else [])


def _tables(scores: dict[str, float]) -> list[SavedTable]:
    by_lead: dict[str, dict[int, float]] = {}
    others = []
    for name, value in scores.items():
        if match := re.fullmatch(r"(.*_)(\d+)(h(?:_k)?)", name):
            by_lead.setdefault(f"{match[1]}{{}}{match[3]}", {})[int(match[2])] = value
        elif name.endswith("_fit"):
            part = name.removesuffix("_fit").replace("_", " ").replace("pv", "PV")
            others.append([f"{part}, FIT, %", f"{value:.1f}"])
        else:
            others.append([name.replace("_", " "), f"{value:g}"])
    leads = sorted({lead for values in by_lead.values() for lead in values})
    rows = []
    for pattern in dict.fromkeys([*(each for each in BY_LEAD if each in by_lead), *by_lead]):
        in_k, values = pattern.endswith("_k"), by_lead[pattern]
        words = pattern.partition("_{}")[0].replace("_rmse", ", RMSE").replace("_", " ")
        name, digits = BY_LEAD.get(pattern, (f"{words}, K", 3) if in_k else (words, 1))
        rows.append([name, *(f"{values[h]:.{digits}f}" if h in values else "–" for h in leads)])
    tables = [
        SavedTable(columns=["prediction", *(f"{lead} h\nahead" for lead in leads)], rows=rows),
        SavedTable(columns=["part", "score"], rows=others),
    ]
    return [table for table in tables if table.rows]


def _zone_fit(validation: Validation, names: list[str]) -> Plot:
    figure = new_figure(270, "Zone, in the building's order", "FIT, %")
    for position, (lead_h, fit) in enumerate(sorted(validation.zone_fit.items())):
        figure.add_scatter(
            x0=1,
            dx=1,
            y=fit.astype(np.float32),
            name=f"{lead_h} h ahead",
            mode="markers",
            marker={
                "color": PURPLES[position % len(PURPLES)],
                "symbol": SYMBOLS[position % len(SYMBOLS)],
                "size": 8 if fit.size < 50 else 5,
            },
            hovertext=[plain(name) for name in names] or "",
            hovertemplate="%{hovertext}<br>%{y:.1f} %",
        )
    figure.update_xaxes(zeroline=False, dtick=1 if fit.size < 15 else None)
    return Plot("FIT of each zone", figure)


def _on_clock(stamp: Any, timezone: str | None) -> pd.Timestamp | None:
    """Return `stamp` on the building's clock, or None for data without dates."""
    try:
        start = pd.Timestamp(stamp)
    except (ValueError, TypeError):
        return None
    if pd.isna(start):
        return None
    try:
        return start.tz_convert(timezone) if start.tz and timezone else start
    except (KeyError, ValueError):  # a clock such as UTC+10:00, which the stamp's offset gives
        return start


def _trace(trace: Trace, start: pd.Timestamp | None) -> Plot:
    kept = slice(None, None, len(trace.hours) // MAX_POINTS + 1)
    x: Any = trace.hours[kept]
    if start is None:
        figure = new_figure(250, "Hours since the validation began", "°C")
    else:
        figure = time_figure(230, "°C")
        stamps = start + pd.to_timedelta(x, unit="h").round("min")
        x = list(stamps.strftime("%Y-%m-%d %H:%M"))
    for values, name, line in (
        (trace.measured, "measured", {"color": INK, "width": 1.2}),
        (
            trace.predicted,
            f"predicted {trace.lead_h} h before",
            {"color": PURPLES[1], "dash": "dot"},
        ),
    ):
        figure.add_scatter(
            x=x, y=values[kept].astype(np.float32), name=name, mode="lines", line=line
        )
    return Plot(trace.name, figure)
