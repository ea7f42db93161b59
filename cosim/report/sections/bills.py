"""Where the saving comes from, the bill by charge, and a year by month."""

import plotly.graph_objects as go

from buildings.tariff.billing import LINES
from cosim.report.drawing import COLOURS, MUTED, Looks, new_figure, plain
from cosim.report.page import Plot, Ramp, Section
from cosim.report.saved import SavedSteps, SavedTable, Summary


def sections(summary: Summary, looks: Looks) -> list[Section]:
    """Return the section on the saving and the bill. Results without bills have none."""
    runs, money = [run for run in summary.runs if run.bill], summary.currency or ""
    if not runs or summary.kind not in ("building", "battery"):
        return []
    steps, names = summary.saving_steps, {run.controller for run in runs}
    plots = [_steps(summary, steps, looks)] if steps and names >= {*dict(steps).values()} else []
    figure = new_figure(320, y_title=money).update_layout(barmode="relative", bargap=0.5)
    for (line, heading), colour in zip((LINES | {"gas": "gas"}).items(), COLOURS, strict=True):
        if any(amounts := [run.bill.get(line, 0.0) for run in runs]):
            labels = [plain(run.controller) for run in runs]
            figure.add_bar(x=labels, y=amounts, name=heading, marker_color=colour)
    plots.append(Plot("The bill by charge", _by_category(figure)))
    if summary.months:
        figure = new_figure(320, y_title=f"Net cost, {money}")
        for run in runs:
            figure.add_bar(
                x=[month.month for month in run.months],
                y=[month.net_cost for month in run.months],
                name=plain(run.controller),
                marker_color=looks[run.controller].colour,
            )
        plots.append(Plot("Net cost by month", _by_category(figure)))
    parts: list[Plot | SavedTable | Ramp | str] = [*plots]
    if any(abs(run.net_cost - sum(run.bill.values())) > 0.005 for run in runs):
        parts.append(
            "The net cost is the bill plus what no utility charges for: wear, and stored energy"
            " that is used up, less any rewards."
        )
    return [Section("Saving and bill", parts)]


def _steps(summary: Summary, steps: SavedSteps, looks: Looks) -> Plot:
    cost = {run.controller: run.net_cost for run in summary.runs}
    present, rule, planned = (cost[n] for n in (steps.as_it_is, steps.best_rule, steps.controller))
    bars = [
        (f"as it is: {steps.as_it_is}", 0.0, present, MUTED),
        (
            f"the best rule: {steps.best_rule}",
            present,
            rule - present,
            looks[steps.best_rule].colour,
        ),
        (f"needs {steps.controller}", rule, planned - rule, looks[steps.controller].colour),
        (f"under {steps.controller}", 0.0, planned, MUTED),
    ]
    names, bases, heights, colours = zip(*bars, strict=True)
    figure = new_figure(320, y_title=f"Net cost, {summary.currency or ''}")
    figure.add_bar(
        x=[plain(name) for name in names],
        base=bases,
        y=heights,
        marker_color=colours,
        text=[f"{height:z.2f}" for height in heights],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    figure.update_layout(showlegend=False, bargap=0.4, margin={"t": 24})
    return Plot("From the building as it is, step by step", _by_category(figure))


def _by_category(figure: go.Figure) -> go.Figure:
    return figure.update_xaxes(type="category", showgrid=False).update_yaxes(hoverformat=".2f")
