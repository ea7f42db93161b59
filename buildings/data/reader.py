"""The two ways in: a table of several columns, or one column as a series."""

import glob
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from buildings.data.clock import zone_named
from buildings.data.grid import fold
from buildings.data.moving import move
from buildings.data.series import Series
from buildings.data.source import Source, read_source
from buildings.data.spec import Quantity, SeriesFile, TableFile, how_to_set
from buildings.data.table import Table
from buildings.data.units import Unit, parse_unit
from buildings.errors import InputError

MAX_FILES = 1000

_PRICE_WORDS = re.compile(r"price|preis|prezzo|prix|precio|prijs|tariff")


def read_table(spec: TableFile, *, default_timezone: str | None = None) -> Table:
    """The timed rows of `spec`'s files. `default_timezone` serves files that name no zone."""
    paths = find_files(spec.file)
    notes: list[str] = []
    sources = tuple(read_source(path, spec, default_timezone, notes) for path in paths)
    first = sources[0]
    stamps = {source.timeline.stamp for source in sources} - {None}
    for source in sources[1:]:
        if not (first.stamps.dated and source.stamps.dated):
            raise InputError(f"{source.grid.path}: files without dates cannot be joined. Give one.")
        if len(stamps) > 1 and source.timeline.stamp not in (None, first.timeline.stamp):
            raise InputError(
                f"{source.grid.path}: some of the files stamp the start of each interval and some "
                "the end. Join files of one kind, or set stamp (--stamp) for all."
            )
    for source in sources:
        if (back := np.flatnonzero(np.diff(source.timeline.utc) < 0)).size:
            line = source.grid.lines[source.timeline.rows[back[0] + 1]]
            notes.append(
                f"Sorted the rows of {source.grid.path.name}: time goes back on line {line}."
            )
    if (market := first.market).name:
        notes.insert(0, f"Recognised as an export of {market.name}.")
    label = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    stamp = stamps.pop() if stamps else None
    return Table(label, first.timeline.zone, stamp, tuple(dict.fromkeys(notes)), sources)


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
    if quantity and not table.dated:
        raise InputError(
            f"{table.label}: the time column counts from the start and has no dates, so it cannot "
            "be laid on the case's days. Write times like 2024-01-31 13:00."
        )
    column, notes = choose_column(table, spec, quantity)
    series = table.series(column, quantity, spec.unit)
    notes += series.notes
    if spec.scale != 1:
        notes.append(f"Multiplied by {spec.scale:g}.")
    series = replace(series, values=series.values * spec.scale, notes=tuple(notes))
    if spec.move_from_year is None or year is None:
        return series
    # Stamps in UTC say nothing of the clock that people, and so prices, follow.
    in_utc = str(table.zone) == "UTC" and default_timezone
    zone = zone_named(default_timezone) if in_utc and default_timezone else table.zone
    return move(series, spec.move_from_year, year, zone)


def choose_column(
    table: Table, spec: SeriesFile, quantity: Quantity | None
) -> tuple[str, list[str]]:
    """The column that `spec` names, else the only one that can be meant, and a note of that."""
    if spec.column is not None:
        return spec.column, []
    source, names = table.sources[0], list(table.columns)
    if len(names) == 1:
        return names[0], []
    if quantity is None and spec.unit and (unit := parse_unit(spec.unit)):
        wanted: Quantity | None = unit.quantity
    else:
        wanted = quantity
    units = {name: _unit_if_any(source, name) for name in names}
    fitting = [name for name, unit in units.items() if unit and unit.quantity == wanted]
    if wanted == "price":
        fitting += [n for n in names if not units[n] and _PRICE_WORDS.search(fold(n))]
    if wanted in ("price", None) and source.market.price_column:
        fitting = [source.market.price_column]
    if quantity is None:  # only looking, so any column will do to begin with
        values = [name for name in names if name not in ("t", "time", "Time")]
        fitting = (fitting or [name for name in names if units[name]] or values or names)[:1]
    if len(fitting) != 1:
        options = fitting or names
        raise InputError(
            f"{source.grid.path}: the {quantity} could be in any of the columns "
            f"{', '.join(map(repr, options[:20]))}{', ...' * (len(options) > 20)}. "
            f"Choose one, as in {how_to_set('column', options[0])}."
        )
    note = (
        f"Read the column {fitting[0]!r}, one of {len(names)}. Set column (--column) for another."
    )
    return fitting[0], [note]


def _unit_if_any(source: Source, name: str) -> Unit | None:
    try:
        return source.unit(name)
    except InputError:  # a fault in a column matters only once it is chosen
        return None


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
