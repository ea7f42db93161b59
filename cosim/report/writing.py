"""Which sections a report has."""

from pathlib import Path

from buildings.errors import InputError
from buildings.runtime.files import write_text
from cosim.evaluation import store
from cosim.report.drawing import looks_of
from cosim.report.page import Section, render
from cosim.report.saved import read_model, read_summary
from cosim.report.sections import (
    bills,
    community,
    comparison,
    flexible_loads,
    intraday,
    meter,
    over_seeds,
    over_time,
    points,
    provenance,
    validation,
)
from cosim.report.signals import read_signals

_SECTIONS_BY_KIND = {
    "building": flexible_loads.sections,
    "battery": meter.sections,
    "intraday": intraday.sections,
    "community": community.sections,
}


def write_report(folder: str | Path) -> Path:
    """Build `report.html` from the results of a bench, an identification or a study.

    Args:
        folder: The folder that holds `summary.json`. Nothing is run again.

    Returns:
        The path of the report, which is one page that needs no network.

    Raises:
        InputError: The folder holds no results, damaged ones, or an unfinished study.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Give the folder that holds summary.json.")
    summary = read_summary(folder)
    if summary.study:
        looks = looks_of(summary.study.controllers)
        of_runs = over_seeds.sections(summary, summary.study, looks)
    else:
        looks = looks_of([*(run.controller for run in summary.runs), *summary.failures])
        of_runs = [*comparison.sections(summary, looks), *bills.sections(summary, looks)]
        runs = [] if summary.months else read_signals(folder, summary)  # each month has its own
        own = _SECTIONS_BY_KIND[summary.kind](folder, summary, runs, looks) if runs else []
        own = [*points.sections(folder, runs, looks), *own]
        of_runs += [
            Section(table.title, [table]) for table in summary.tables if runs or summary.months
        ]
        of_runs += over_time.sections(summary, runs, looks, own)
    sections = [
        *of_runs,
        validation.section(summary, read_model(folder)),
        *(Section(table.title, [table]) for table in summary.tables if not of_runs),
        *provenance.sections(summary),
    ]
    path = folder / store.REPORT
    write_text(path, render(summary, [each for each in sections if each.parts], looks))
    return path
