"""What it takes to repeat the results: options, versions and the hashes of the inputs."""

from typing import Any

from cosim.report.page import Section, cell
from cosim.report.saved import SavedTable, Summary

TUNED = (
    "What the case leaves open of a baseline's options is tuned: the cheapest values that"
    " hold comfort, found on the identified model and on days that are not scored."
)


def sections(summary: Summary) -> list[Section]:
    """Return the section that lists the options, the model's source, the inputs and versions."""
    parts: list[Any] = []
    if baselines := _options(summary, True, "Baselines"):
        parts += [TUNED, baselines] if summary.has_zones else [baselines]
    if others := _options(summary, False, "Other controllers" if baselines else "Controllers"):
        parts.append(others)
    source = {
        name.replace("_", " "): value
        for name, value in (summary.identification or {}).items()
        if isinstance(value, str)
    }
    listings = (
        ("Model", ["", ""], source),
        ("Inputs", ["file", "hash of its data"], summary.input_hashes),
        ("Versions", ["package", "version"], summary.versions),
    )
    parts += [
        SavedTable(title=title, columns=columns, rows=[list(row) for row in found.items()], words=2)
        for title, columns, found in listings
        if found
    ]
    return [Section("Set-up", parts)]


def _options(summary: Summary, baseline: bool, title: str) -> SavedTable | None:
    """A row for each distinct set of options, with the settings under which it was used."""
    used: dict[tuple[str, str], dict[str, None]] = {}
    for run in summary.runs:
        if run.baseline == baseline and run.options:
            given = (f"{k}={cell(v)}" for k, v in run.options.items() if v is not None)
            used.setdefault((run.controller, ", ".join(given)), {})[run.label] = None
    varied = len({controller for controller, _ in used}) < len(used)
    rows = [
        [controller, *(["; ".join(labels)] if varied else []), options]
        for (controller, options), labels in used.items()
    ]
    columns = ["controller", *(["settings"] if varied else []), "options"]
    return SavedTable(title=title, columns=columns, rows=rows, words=3) if rows else None
