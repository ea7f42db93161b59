"""The two ways in: a table of several columns, or one column as a series."""

import glob
import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from buildings.data.choosing import default_column
from buildings.data.series import Series
from buildings.data.spec import Quantity, SeriesFile, TableFile
from buildings.data.table import Table
from buildings.data.timed_rows import read_timed_rows
from buildings.data.times.clock import zone_named
from buildings.data.times.moving import move
from buildings.data.units import parse_unit
from buildings.errors import InputError

MAX_FILES = 1000


def read_table(spec: TableFile, *, default_timezone: str | None = None) -> Table:
    """The timed rows of `spec`'s files. `default_timezone` serves files that name no zone."""
    paths = find_files(spec.file)
    notes: list[str] = []
    files = tuple(tuple(read_timed_rows(path, spec, default_timezone, notes)) for path in paths)
    first = files[0][0]
    stamps = {part.times.stamp for parts in files for part in parts} - {None}
    for part, *_ in files[1:]:
        if not (first.stamps.dated and part.stamps.dated):
            raise InputError(f"{part.grid.path}: files without dates cannot be joined. Give one.")
        if len(stamps) > 1 and part.times.stamp not in (None, first.times.stamp):
            raise InputError(
                f"{part.grid.path}: some of the files stamp the start of each interval and some "
                "the end. Join files of one kind, or set stamp (--stamp) for all."
            )
    for part in chain(*files):
        if (back := np.flatnonzero(np.diff(part.times.utc) < 0)).size:
            line = part.grid.lines[part.times.rows[back[0] + 1]]
            name = part.grid.path.name
            notes.append(f"Sorted the rows of {name}: time goes back on line {line}.")
    if (export := first.export).name:
        notes.insert(0, f"Recognised as an export of {export.name}.")
    label = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    stamp = first.times.stamp or (stamps.pop() if stamps else None)
    on_change = export.on_change if spec.on_change is None else spec.on_change
    said = tuple(dict.fromkeys(notes))
    return Table(label, first.times.zone, stamp, said, files, on_change, spec.cumulative)


def read_series(
    spec: SeriesFile,
    quantity: Quantity | None,
    *,
    default_timezone: str | None = None,
    year: int | None = None,
) -> Series:
    """One column in the product's unit: currency/kWh, kW, kg/kWh, °C or W/m².

    `default_timezone` is the case's clock and `year` the year that `move_from_year` moves onto.
    With no `quantity`, the unit decides it.
    """
    table = read_table(spec, default_timezone=default_timezone)
    series = series_from(table, spec, quantity)
    if spec.move_from_year is None or year is None:
        return series
    # Stamps in UTC say nothing of the clock that people, and so prices, follow.
    in_utc = str(table.zone) == "UTC" and default_timezone
    zone = zone_named(default_timezone) if in_utc and default_timezone else table.zone
    return move(series, spec.move_from_year, year, zone)


def series_from(table: Table, spec: SeriesFile, quantity: Quantity | None) -> Series:
    """Return the column of `table` that `spec` means, on the file's own dates."""
    if quantity and not table.dated:
        raise InputError(
            f"{table.label}: the time column counts from the start and has no dates, so it cannot "
            "be laid on the case's days. Write times like 2024-01-31 13:00."
        )
    column, notes = choose_column(table, spec, quantity)
    series = table.series(column, quantity, spec.unit, spec.rated_kw)
    notes += series.notes
    if spec.scale != 1:
        notes.append(f"Multiplied by {spec.scale:g}.")
    return replace(series, values=series.values * spec.scale, notes=tuple(notes))


def choose_column(
    table: Table, spec: SeriesFile, quantity: Quantity | None
) -> tuple[str, list[str]]:
    """The column that `spec` names, else the only one that can be meant, and a note of that."""
    if spec.column is not None:
        return spec.column, []
    unit = parse_unit(spec.unit or "")
    wanted = quantity or (unit.quantity if unit else None)
    name = default_column(table.files[0], wanted, only_looking=quantity is None)
    count = len(table.columns)
    note = f"Read the column {name!r}, one of {count}. Set column (--column) for another."
    return name, [note] * (count > 1)


def find_files(file: str | list[str]) -> list[Path]:
    """The files that names and patterns stand for, each once."""
    paths: list[Path] = []
    for name in [file] if isinstance(file, str) else file:
        path = Path(name).expanduser()
        # Brackets in a file's or a folder's own name are not a pattern.
        patterns = (glob.escape(path.name), path.name)
        folders = (glob.escape(str(path.parent)), str(path.parent))
        found = (glob.glob(str(Path(f, p))) for f in folders for p in patterns)  # noqa: PTH207
        matches = [Path(match) for match in sorted(next(filter(None, found), []))]
        if not matches and re.search(r"[*?]", name):
            raise InputError(f"{name}: no file fits this pattern. Check the path.")
        paths += matches or [path]
    if not paths:
        raise InputError("The list of data files is empty. Name at least one.")
    if len(paths) > MAX_FILES:
        raise InputError(
            f"{paths[0]}: {len(paths)} files are over the limit of {MAX_FILES}. Name fewer."
        )
    return list(dict.fromkeys(paths))
