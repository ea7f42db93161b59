"""One file of a table: its cells, its times, and its columns as numbers with their units."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from buildings.arrays import Floats
from buildings.data import numbers
from buildings.data.dates import looks_like_time_of_day
from buildings.data.grid import Grid, fold, read_grid
from buildings.data.markets import Market, recognise
from buildings.data.series import DAY
from buildings.data.spec import TableFile, how_to_set
from buildings.data.stamps import Stamps, find_stamps
from buildings.data.timeline import Timeline, settle
from buildings.data.units import Unit, is_money, parse_unit, unit_in_name
from buildings.errors import InputError, suggest

_PROBED_ROWS = 200


@dataclass(frozen=True)
class Source:
    """A file whose times are understood. Its other columns are read only when asked for."""

    grid: Grid
    market: Market
    stamps: Stamps
    timeline: Timeline
    decimal: str | None
    columns: tuple[str, ...]
    """Those that hold numbers, or nothing."""

    def find(self, wanted: str) -> str:
        """The column with this name, or else the only one whose name has these words."""
        words, path = fold(wanted), self.grid.path
        names = [name for name in self.grid.names if name not in self.stamps.columns]
        for fits in (
            [name for name in names if name == wanted],
            [name for name in names if fold(name) == words],
            [name for name in names if fold(name.split("[")[0]) == words],
            [name for name in names if words and f" {words} " in f" {fold(name)} "],
        ):
            if len(fits) == 1:
                return fits[0]
            if fits:
                raise InputError(
                    f"{path}: {wanted!r} fits the columns {', '.join(map(repr, fits[:20]))}. "
                    "Give more of the name."
                )
        raise InputError(f"{path}: there is no column {wanted!r}. {suggest(wanted, names)}")

    def unit(self, column: str) -> Unit | None:
        """The unit in the column's name or cells, else the market's."""
        written = {u for u in numbers.unit_in_cells(self.grid.columns[column]) if not is_money(u)}
        in_cells = {parse_unit(text) for text in written}
        named = unit_in_name(column) or parse_unit(self.market.units.get(column, ""))
        if None in in_cells or len(in_cells | {named} - {None}) > 1:
            cells = self.grid.columns[column]
            row = next(i for i, cell in enumerate(cells) if numbers.unit_in_cells([cell]) & written)
            raise InputError(
                f"{self.grid.place(row)}: the numbers of the column {column!r} are followed by "
                f"{' and '.join(map(repr, sorted(written)[:3]))}, which is not its one known unit. "
                "Leave only the numbers in the cells."
            )
        return in_cells.pop() if in_cells else named

    def values(self, column: str, notes: list[str]) -> Floats:
        """The column's numbers as written, for the rows of the timeline."""
        values = numbers.parse_numbers(
            self.grid.columns[column],
            self._decimal_mark(column),
            lambda row: f"{self.grid.place(row)}, column {column!r}",
        )
        for marker in numbers.logger_markers(values):
            notes.append(f"{marker:g} in the column {column!r} was read as no data.")
            values[values == marker] = np.nan
        return values[self.timeline.rows]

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


def read_source(path: Path, spec: TableFile, default_zone: str | None, notes: list[str]) -> Source:
    """Read one file as far as its times."""
    grid = read_grid(path, spec, notes)
    market = recognise(grid)
    if spec.day_first is None:
        spec = spec.model_copy(update={"day_first": market.day_first})
    stamps = find_stamps(grid, spec, notes)
    hour_names = [n for n in grid.names if looks_like_time_of_day(n) or n.isdecimal()]
    if len(hour_names) >= 23 and stamps.dated and not (stamps.clock % DAY).any():
        raise InputError(
            f"{path}: the file has a row for each day and a column for each time of day. "
            "Reshape it to one row for each interval, with a time and a value."
        )
    timeline = settle(grid, stamps, market, spec, default_zone, notes)
    columns = tuple(n for n in grid.names if n not in stamps.columns and _holds_values(grid, n))
    if not columns:
        raise InputError(
            f"{path}: no column beside the time holds numbers. The columns are "
            f"{', '.join(map(repr, grid.names[:20]))}."
        )
    return Source(grid, market, stamps, timeline, spec.decimal, columns)


def _holds_values(grid: Grid, name: str) -> bool:
    cells = [cell for cell in grid.columns[name] if cell != ""]
    probed = [c for c in cells[:: len(cells) // _PROBED_ROWS + 1] if not numbers.is_missing(c)]
    unnamed = name.startswith("column ")
    if not probed:
        return not unnamed
    if unnamed and name == grid.names[0] and _counts_rows(grid.columns[name]):
        return False  # the index that pandas and R write
    return sum(map(numbers.looks_like_number, probed)) >= len(probed) / 2


def _counts_rows(cells: tuple[numbers.Cell, ...]) -> bool:
    head = [numbers.text_of(cell) for cell in cells[:20]]
    return any(head == [str(first + i) for i in range(len(head))] for first in (0, 1))
