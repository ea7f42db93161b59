"""The levers and the named points of each run, over time."""

from pathlib import Path

import pandas as pd
import xarray as xr

from cosim.report.drawing import Looks, plain, time_figure
from cosim.report.page import Plot, Section
from cosim.report.signals import Signals, held_between_gaps, means_on_clock
from cosim.results import Results

MAX_PLOTS = 24  # in each section


def sections(folder: Path, runs: list[Signals], looks: Looks) -> list[Section]:
    """Return a plot for each lever, and for each other point, with a line for each of `runs`."""
    levers, others = dict[str, Plot](), dict[str, Plot]()
    for run in runs:
        record = Results(folder, {}).record(run.controller)
        scored = record.isel(time=record["scored"].to_numpy())
        lever_names = _names(scored, "lever")
        for kind in (each for each in ("actuator", "sensor") if f"{each}_value" in scored):
            values = pd.DataFrame(scored[f"{kind}_value"].to_numpy(), columns=_names(scored, kind))
            means = means_on_clock(scored, values)
            for name, unit in zip(means, _names(scored, f"{kind}_unit"), strict=True):
                is_lever = name in lever_names
                plots, title = (levers, name) if is_lever else (others, f"{name} ({kind})")
                if (is_lever and kind == "actuator") or len({*plots, title}) > MAX_PLOTS:
                    continue
                if title not in plots:
                    plots[title] = Plot(title, time_figure(190, unit), True)
                line = looks[run.controller].line(1.3, "hv")
                trace = held_between_gaps(means[name])
                plots[title].figure.add_scatter(**trace, name=plain(run.name), line=line)
    intros = {
        "Levers": (levers, "The set-point in force, whether a controller or the file gave it."),
        "Named points": (others, "A gap in an actuator's line means that it was released."),
    }
    more = f" The first {MAX_PLOTS} are shown, and the records hold all."
    return [
        Section(title, [intro + more * (len(plots) == MAX_PLOTS), *plots.values()])
        for title, (plots, intro) in intros.items()
        if plots
    ]


def _names(record: xr.Dataset, coordinate: str) -> list[str]:
    return record[coordinate].to_numpy().astype(str).tolist() if coordinate in record else []
