"""A study's plots: the spread over seeds, and paired differences with their intervals."""

from collections.abc import Sequence

import plotly.graph_objects as go

from cosim.report.drawing import INK, Look, Looks, new_figure, plain
from cosim.report.page import Plot, Section
from cosim.report.saved import Pairing, SavedPlace, Study, Summary
from cosim.report.sections.comparison import DISCOMFORT, NET_COST, trade_off

BOXES = "A box spans the middle half of the seeds, and its whiskers all of them."
PAST_LIMITS = (
    " Past limits is the time and distance by which a state of charge lies outside its limits,"
    " summed over the batteries."
)
PAIRS = (
    "Each run is compared with the run that had the same seed. A box shows these differences, and"
    " the mark below it their mean with its 95 % confidence interval (Student's t). Runs that no"
    " seed can change have no interval."
)


def sections(summary: Summary, study: Study, looks: Looks) -> list[Section]:
    """Return a study's sections: its tables, the spread over seeds and the paired differences."""
    if not summary.runs:
        return []
    money, by = summary.currency or "", f", by {' and '.join(study.sweep)}" if study.sweep else ""
    zones = summary.has_zones
    limits = not zones or any(run.soc_violation_min for run in summary.runs)
    spread = [
        Plot(f"{name}{by}", _spread(summary, field, f"{name}, {unit}", looks))
        for name, unit, field, shown in (
            ("Net cost", money, "net_cost", True),
            ("Worst zone's mean violation", "K", "worst_zone_violation_k", zones),
            ("State of charge past its limits", "SoC·min", "soc_violation_min", limits),
        )
        if shown
    ]
    paired = []
    for baseline in dict.fromkeys(each.baseline for each in study.savings):
        savings = [each for each in study.savings if each.baseline == baseline]
        figure = _differences(savings, "Saving", money, looks)
        paired.append(Plot(f"Saving against {baseline}{by}", figure))
    moved = {each.controller for each in study.excesses if any(each.amount.values)}
    if excesses := [each for each in study.excesses if each.controller in moved]:
        figure = _differences(excesses, "Excess", money, looks)
        paired.append(Plot(f"Net cost above that of the first setting{by}", figure))
    return [
        Section(
            "Results",
            [
                *summary.tables,
                NET_COST + DISCOMFORT * zones + PAST_LIMITS * limits,
                *([trade_off(summary.runs, money, looks)] if zones else []),
            ],
        ),
        Section("Spread over seeds", [BOXES, *spread]),
        Section("Paired differences", [PAIRS, *paired] if paired else []),
    ]


def _rows(
    entries: Sequence[SavedPlace], x_title: str, looks: Looks, lane_px: int
) -> tuple[go.Figure, dict[tuple[str, str], float], float]:
    """A band a setting and in it a lane a controller: the figure, each lane's middle, its width."""
    labels = list(dict.fromkeys(each.label for each in entries))
    present = {each.controller for each in entries}
    names = [name for name in looks if name in present]
    width = 0.8 / len(names)
    lanes = {
        (name, label): band + (lane - (len(names) - 1) / 2) * width
        for band, label in enumerate(labels)
        for lane, name in enumerate(names)
    }
    figure = new_figure(100 + len(labels) * (16 + lane_px * len(names)), x_title)
    ticks: dict[float, str] = dict(enumerate(labels))
    ticks_of_lanes = {middle: name for (name, _), middle in lanes.items()}
    shown = ticks if any(labels) else ticks_of_lanes
    figure.update_yaxes(
        tickvals=list(shown),
        ticktext=[plain(text, 24) for text in shown.values()],
        range=[len(labels) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
        fixedrange=True,
    )
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    band |= {"fillcolor": "rgba(91,103,115,0.07)", "line": {"width": 0}}
    shapes = [band | {"y0": row - 0.5, "y1": row + 0.5} for row in range(0, len(labels), 2)]
    return figure.update_layout(shapes=shapes), lanes, width


def _add_boxes(
    figure: go.Figure, points: list[tuple[float, float]], width: float, name: str, look: Look
) -> None:
    """`points` are values with the middles of their lanes."""
    x, y = [value for value, _ in points], [middle for _, middle in points]
    figure.add_box(
        x=x,
        y=y,
        name=plain(name),
        legendgroup=plain(name),
        orientation="h",
        width=width,
        boxpoints=False,
        line={"color": look.colour, "width": 1.5},
        showlegend=False,
        hoverinfo="x+name",
        xhoverformat=".4~r",
    )


def _spread(summary: Summary, field: str, x_title: str, looks: Looks) -> go.Figure:
    figure, lanes, width = _rows(summary.runs, x_title, looks, 24)
    for name, look in looks.items():
        own = [run for run in summary.runs if run.controller == name]
        points = [(getattr(run, field), lanes[name, run.label]) for run in own]
        _add_boxes(figure, points, 0.8 * width, name, look)
        dots = sorted(set(points))
        figure.add_scatter(
            x=[value for value, _ in dots],
            y=[middle for _, middle in dots],
            name=plain(name),
            legendgroup=plain(name),
            mode="markers",
            marker=look.marker(5),
            hoverinfo="skip",
        )
    return figure


def _differences(pairings: list[Pairing], what: str, currency: str, looks: Looks) -> go.Figure:
    in_percent = all(each.percent for each in pairings)
    figure, lanes, width = _rows(pairings, f"{what}, {'%' if in_percent else currency}", looks, 34)
    for name, look in looks.items():
        own = {
            lanes[name, each.label]: each.percent if in_percent and each.percent else each.amount
            for each in pairings
            if each.controller == name
        }
        if not own:
            continue
        points = [(value, y - 0.22 * width) for y, spread in own.items() for value in spread.values]
        _add_boxes(figure, points, 0.4 * width, name, look)
        halves = [each.interval and each.interval[1] - each.mean for each in own.values()]
        figure.add_scatter(
            x=[spread.mean for spread in own.values()],
            y=[y + 0.22 * width for y in own],
            error_x={"array": halves, "color": INK, "thickness": 1.2, "width": 4},
            name=plain(name),
            legendgroup=plain(name),
            mode="markers",
            marker=look.marker(8),
            hovertemplate="mean %{x:.2f}",
            cliponaxis=False,
        )
    return figure
