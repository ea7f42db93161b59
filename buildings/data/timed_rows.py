"""The rows of one sensor or table in one file: their times, and their columns as numbers."""

import re
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.data.exports import Export, recognise
from buildings.data.layout import numbers
from buildings.data.layout.channels import is_identifier, split_channels
from buildings.data.layout.dates import looks_like_time_of_day
from buildings.data.layout.grid import Grid, fold, read_grids, words_of
from buildings.data.series import DAY
from buildings.data.spec import Quantity, TableFile, how_to_set
from buildings.data.times.row_times import RowTimes, settle
from buildings.data.times.stamps import Stamps, find_stamps
from buildings.data.units import Unit, is_money, parse_unit, unit_in_name, unit_in_title
from buildings.errors import InputError

_PROBED_ROWS = 200
_UNIT_COLUMN = re.compile(r"units?( of measure(ment)?)?|uom|einheit|eenheid|unite|unita|enhe[dt]")
_PLAIN_VALUE = {"state", "value", "read value", "volume", "wert"}
_BOOKKEEPING_WORDS = {"duration", "dauer", "quality", "flag", "status", "version", "resolution"}


@dataclass(frozen=True)
class TimedRows:
    """Rows whose times are understood. Their other columns are read only when asked for."""

    grid: Grid
    export: Export
    stamps: Stamps
    times: RowTimes
    decimal: str | None
    columns: tuple[str, ...]
    """Those that hold numbers, or nothing. Where there are none, those that hold on and off."""

    @property
    def names(self) -> list[str]:
        """The names of all columns but those of the time."""
        return [name for name in self.grid.names if name not in self.stamps.columns]

    def unit(self, column: str, quantity: Quantity | None = None) -> Unit | None:
        """Return the unit in the column's cells or name, else the one that the file gives it.

        A unit in the title rows serves only a column of the same `quantity`, if that is known.
        """
        written = {u for u in numbers.unit_in_cells(self.grid.columns[column]) if not is_money(u)}
        in_cells = {parse_unit(text) for text in written}
        named = unit_in_name(column) or parse_unit(self.export.units.get(column, ""))
        if None in in_cells or len(in_cells | {named} - {None}) > 1:
            cells = self.grid.columns[column]
            row = next(i for i, cell in enumerate(cells) if numbers.unit_in_cells([cell]) & written)
            raise InputError(
                f"{self.grid.place(row)}: the numbers of the column {column!r} are followed by "
                f"{' and '.join(map(repr, sorted(written)[:3]))}, which is not its one known unit. "
                "Leave only the numbers in the cells."
            )
        if found := (in_cells.pop() if in_cells else named or self._unit_beside(column)):
            return found
        titled = unit_in_title(self.grid.title)
        other = is_bookkeeping(column) or re.search(r"cost|temp|[$€£%(\[]", column.casefold())
        return titled if titled and not other and quantity in (None, titled.quantity) else None

    def values(self, column: str, notes: list[str], cools: bool = False) -> Floats:
        """Return the column's numbers as written, with 1 for on and 0 for off, in order of time.

        `cools` says that a thermostat's `cooling`, and not its `heating`, counts as on.
        """
        cells = self.grid.columns[column]
        if self.is_switch(column):
            states = {cell: numbers.switch_state(cell, cools) for cell in set(cells)}
            cells = tuple(cell if (state := states[cell]) is None else state for cell in cells)
        values = numbers.parse_numbers(
            cells,
            self._decimal_mark(column),
            lambda row: f"{self.grid.place(row)}, column {column!r}",
        )
        words = sorted({str(c) for c in set(cells) if numbers.is_missing(c) and str(c).isalpha()})
        if words:
            notes.append(f"{', '.join(map(repr, words))} in the column {column!r} means no data.")
        for marker in numbers.logger_markers(values):
            notes.append(f"{marker:g} in the column {column!r} was read as no data.")
            values[values == marker] = np.nan
        return values[self.times.rows]

    def written(self, column: str) -> Flags:
        """Return whether each row, in order of time, has anything at all in the column."""
        return np.array([cell != "" for cell in self.grid.columns[column]])[self.times.rows]

    def is_switch(self, column: str) -> bool:
        """Whether the column holds words such as on and off."""
        return _is_switch(self.grid, column)

    def _unit_beside(self, column: str) -> Unit | None:
        """A column of units belongs to the nearest column of values before it, else after it."""
        names = self.grid.names
        for at, name in enumerate(names):
            if not _UNIT_COLUMN.fullmatch(fold(name.rpartition(": ")[2]).partition(" column ")[0]):
                continue
            near = (*reversed(names[:at]), *names[at:])
            if next((n for n in near if n in self.columns and not is_bookkeeping(n)), "") != column:
                continue
            cells = set(self.grid.columns[name])
            texts = sorted(str(cell) for cell in cells if not numbers.is_missing(cell))
            if len(units := set(map(parse_unit, texts))) > 1:
                raise InputError(
                    f"{self.grid.path}: the column {name!r} gives {column!r} several units: "
                    f"{', '.join(texts[:5])}. Keep the rows of one."
                )
            return units.pop() if units else None
        return None

    def _decimal_mark(self, column: str) -> str:
        cells = self.grid.columns[column]
        if mark := self.decimal or numbers.decimal_mark(cells):
            return mark
        row = numbers.first_ambiguous(cells)
        if row is None:
            return "."
        others = chain.from_iterable(self.grid.columns[name] for name in self.columns)
        if mark := numbers.decimal_mark(others):
            return mark
        if self.grid.separator == "," and "." in str(cells[row]):
            return "."
        raise InputError(
            f"{self.grid.place(row)}, column {column!r}: {cells[row]!r} could have three decimals "
            "or be in the thousands, and no number in the file settles it. "
            f"Set {how_to_set('decimal', '.')} or {how_to_set('decimal', ',')}."
        )


def is_bookkeeping(column: str) -> bool:
    """Whether a column of this name holds a serial number, a row's length or a flag."""
    own = column.rpartition(": ")[2]
    return (
        is_identifier(own)
        or bool(re.fullmatch(r"interval( column \d+)?", fold(own)))
        or bool(words_of(own) & _BOOKKEEPING_WORDS and not unit_in_name(own))
    )


def read_timed_rows(
    path: Path, spec: TableFile, default_zone: str | None, notes: list[str]
) -> list[TimedRows]:
    """Read one file as far as its times. Each sensor or header in it has rows of its own."""
    found = []
    for whole in read_grids(path, spec, notes):
        for grid, export, stamps in _channels(whole, spec, notes):
            times = settle(grid, stamps, export, spec, default_zone, notes)
            names = [name for name in grid.names if name not in stamps.columns]
            columns = [name for name in names if _holds_values(grid, name)]
            if all(_is_blank(grid, name) for name in columns):
                columns = [name for name in names if _is_switch(grid, name)] or columns
            if columns:
                found.append(TimedRows(grid, export, stamps, times, spec.decimal, tuple(columns)))
    if not found:
        raise InputError(
            f"{path}: no column beside the time holds numbers. The columns are "
            f"{', '.join(map(repr, whole.names[:20]))}."
        )
    return found


def _channels(grid: Grid, spec: TableFile, notes: list[str]) -> list[tuple[Grid, Export, Stamps]]:
    """The table itself, or a table for each sensor in it, whose columns carry its name."""
    export = recognise(grid)
    if spec.day_first is None:
        spec = spec.model_copy(update={"day_first": export.day_first})
    stamps = find_stamps(grid, spec, notes)
    hour_names = [n for n in grid.names if looks_like_time_of_day(n) or n.isdecimal()]
    if len(hour_names) >= 23 and stamps.dated and not (stamps.clock % DAY).any():
        raise InputError(
            f"{grid.path}: the file has a row for each day and a column for each time of day. "
            "Reshape it to one row for each interval, with a time and a value."
        )
    offset = 0 if stamps.offset is None else np.nan_to_num(stamps.offset).astype(np.int64)
    key_columns, rows_of = split_channels(grid, stamps.clock - offset, stamps.columns)
    if not rows_of:
        return [(grid, export, stamps)]
    notes.append(
        f"The rows belong to {len(rows_of)} series, told apart by "
        f"{' and '.join(map(repr, key_columns))}. Each was read as a column of its own."
    )
    channels = []
    for key, rows in rows_of.items():
        own = grid.take(rows.tolist())
        used = [name for name, cells in own.columns.items() if set(cells) != {""}]
        new = {name: _name_under(key, name, stamps) for name in used if name not in key_columns}
        columns = {new[name]: own.columns[name] for name in new}
        renamed = replace(
            export,
            price_column=new.get(export.price_column or ""),
            units={new[name]: unit for name, unit in export.units.items() if name in new},
        )
        own = replace(own, names=tuple(columns), columns=columns)
        channels.append((own, renamed, stamps.take(rows)))
    return channels


def _name_under(key: str, name: str, stamps: Stamps) -> str:
    if name in stamps.columns:
        return name
    return key if key and fold(name) in _PLAIN_VALUE else f"{key}: {name}"


def _probed(grid: Grid, name: str) -> list[numbers.Cell]:
    cells = [cell for cell in grid.columns[name] if cell != ""]
    return [c for c in cells[:: len(cells) // _PROBED_ROWS + 1] if not numbers.is_missing(c)]


def _is_blank(grid: Grid, name: str) -> bool:
    return not _probed(grid, name)


def _is_switch(grid: Grid, name: str) -> bool:
    probed = _probed(grid, name)
    return sum(numbers.switch_state(cell) is not None for cell in probed) > len(probed) / 2


def _holds_values(grid: Grid, name: str) -> bool:
    probed, unnamed = _probed(grid, name), name.startswith("column ")
    if not probed:
        return not unnamed
    if unnamed and name == grid.names[0] and _counts_rows(grid.columns[name]):
        return False  # the index that pandas and R write
    return sum(map(numbers.looks_like_number, probed)) >= len(probed) / 2


def _counts_rows(cells: tuple[numbers.Cell, ...]) -> bool:
    head = [numbers.text_of(cell) for cell in cells[:20]]
    return any(head == [str(first + i) for i in range(len(head))] for first in (0, 1))
