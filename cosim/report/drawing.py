"""How plots look: one colour a controller, quiet axes, and names that stay text."""

import html
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

#: Okabe and Ito's colours, which the colour-blind can tell apart, less the pale yellow.
COLOURS = ("#E69F00", "#CC79A7", "#0072B2", "#009E73", "#D55E00", "#56B4E9", "#000000")
SYMBOLS = ("square", "diamond", "circle", "triangle-up", "x", "triangle-down", "star", "cross")
DASHES = ("solid", "dash", "dot")
INK, MUTED, RULE = "#1c2530", "#5b6773", "#e6eaee"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
LEFT_PX = 68  # the same in all plots over time, so that their axes line up


@dataclass(frozen=True)
class Look:
    """The colour, marker and dash of one controller in every plot."""

    colour: str
    symbol: str
    dash: str

    def line(self, width: float = 1.5, shape: str = "linear") -> dict[str, Any]:
        return {"color": self.colour, "dash": self.dash, "width": width, "shape": shape}

    def marker(self, size: float) -> dict[str, Any]:
        return {"color": self.colour, "symbol": self.symbol, "size": size}


Looks = dict[str, Look]


def looks_of(controllers: Iterable[str]) -> Looks:
    """Give each controller a look, in the order of their names' first appearance."""
    strokes = itertools.cycle(itertools.product(DASHES, COLOURS))
    return {
        name: Look(colour, symbol, dash)
        for name, (dash, colour), symbol in zip(
            dict.fromkeys(controllers), strokes, itertools.cycle(SYMBOLS)
        )
    }


def plain(text: str, highest: int = 200) -> str:
    """Escape `text` for Plotly, and shorten it in the middle to `highest` characters.

    Plotly reads tags and entities in any text, and `%{}` in a hover template. This escapes the
    first two. A name must never be put in a template.
    """
    if len(text) > highest:
        text = f"{text[: highest // 2 - 1]}…{text[-(highest - highest // 2) :]}"
    return html.escape(text, quote=False)


def new_figure(height: int, x_title: str = "", y_title: str = "") -> go.Figure:
    """Return an empty figure in the report's style, `height` pixels high."""
    axis = {
        "gridcolor": RULE,
        "zerolinecolor": "#b9c2cb",
        "automargin": True,
        "ticklabelstandoff": 4,
        "ticks": "",
    }
    layout = {
        "template": "none",
        "height": height,
        "margin": {"l": LEFT_PX, "r": 12, "t": 8, "b": 24},
        "font": {"family": FONT, "size": 12, "color": INK},
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "itemsizing": "constant",
        },
        "hoverlabel": {"namelength": -1},
    }
    for name, title in (("xaxis", x_title), ("yaxis", y_title)):
        layout[name] = axis | ({"title": {"text": plain(title), "standoff": 8}} if title else {})
    return go.Figure(layout=layout)


def time_figure(height: int, y_title: str = "") -> go.Figure:
    """Return an empty figure with dates along its x axis, `height` pixels high."""
    figure = new_figure(height, y_title=y_title).update_layout(hovermode="x unified")
    stops = [
        {"dtickrange": [None, 86_399_999], "value": "%H:%M\n%-d %b"},
        {"dtickrange": [86_400_000, "M1"], "value": "%-d %b\n%Y"},
    ]
    figure.update_xaxes(
        type="date", hoverformat="%a %-d %b %Y, %H:%M", tickformatstops=stops, tickangle=0
    )
    return figure.update_yaxes(hoverformat=".4~r", fixedrange=True, zeroline=False)
