"""The frame that every report shares, and the parts that go into it."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jinja2
from plotly.offline import get_plotlyjs

from cosim.report.saved import SavedTable, Summary

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from cosim.report.drawing import Looks

FAILURES_SHOWN = 20


@dataclass(frozen=True)
class Plot:
    title: str
    figure: "Figure"
    linked: bool = False  #: zooms in time together with the other linked plots

    @property
    def data(self) -> Any:
        return json.loads(self.figure.to_json())


@dataclass(frozen=True)
class Ramp:
    """The key to a colour scale that several plots share."""

    low: str
    high: str
    colours: tuple[str, ...]


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Plot | SavedTable | Ramp | str]  #: a string is a paragraph


def render(summary: Summary, sections: list[Section], looks: "Looks") -> str:
    """Return the whole page as HTML, with Plotly's script inside it."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("cosim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"kind": lambda part: type(part).__name__, "cell": cell}
    causes: dict[str, list[str]] = {}
    for name, cause in summary.failures.items():
        causes.setdefault(cause, []).append(name)
    return templates.get_template("report.html").render(
        summary=summary,
        facts=_facts(summary),
        causes=list(causes.items()),
        most=FAILURES_SHOWN,
        sections=sections,
        looks=looks,
        plotly_js=get_plotlyjs(),
    )


def cell(value: Any) -> str:
    """Return `value` as the text of a table's cell. None is a dash."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:z.4g}"
    return "–" if value is None else str(value)


def _facts(summary: Summary) -> dict[str, str]:
    facts = {
        "Plant" if summary.runs or summary.failures else "Data from": summary.engine,
        "Zones": summary.zones,
        "Floor area": summary.floor_area_m2 and f"{summary.floor_area_m2:.0f} m²",
        "Weather": summary.weather,
        "Clock": summary.timezone,
    }
    if summary.runs or summary.failures:
        facts |= {"Prices": summary.prices, "Forecast": summary.forecast}
        if summary.start and summary.end:
            last = summary.end - dt.timedelta(seconds=1)
            days = dict.fromkeys(f"{day:%Y-%m-%d}" for day in (summary.start, last))
            facts = {"Scored": " to ".join(days)} | facts
    if study := summary.study:
        facts["Seeds"] = " to ".join(map(str, dict.fromkeys(study.seeds[:1] + study.seeds[-1:])))
        facts["Swept"] = ", ".join(study.sweep)
    return {name: str(value) for name, value in facts.items() if value}
