"""Find the table in a file's rows: what is title, what is header, what is data."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from buildings.data.dates import looks_like_date
from buildings.data.numbers import Cell, looks_like_number, text_of
from buildings.data.sheets import Row, read_rows
from buildings.data.spec import TableFile
from buildings.errors import InputError

_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Grid:
    """Named columns of cells, each cell with the line that it came from."""

    path: Path
    separator: str | None
    title: str
    names: tuple[str, ...]
    lines: list[int]
    columns: dict[str, tuple[Cell, ...]]

    def place(self, row: int) -> str:
        """The start of an error message about a row."""
        return f"{self.path}, {'line' if self.separator else 'row'} {self.lines[row]}"


def fold(name: str) -> str:
    """A name without its letter case, accents, spacing and punctuation."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain))


def read_grid(path: Path, spec: TableFile, notes: list[str]) -> Grid:
    """The table in a file, without its title rows, comments, repeated headers and footer."""
    rows, separator = read_rows(path, spec, notes)
    anchor = _anchor(path, rows)
    first = _first_data_row(rows, anchor)
    names, title_rows = _header(rows[:first], rows[first:][:_SAMPLE_ROWS], anchor)
    above = {tuple(cells) for _, cells in rows[:first]}
    body = [
        (line, cells)
        for line, cells in rows[first:]
        if not _is_comment(cells) and tuple(cells) not in above
    ]
    footer = []
    while body and not _is_time(_at(body[-1][1], anchor)):
        if _at(body[-1][1], anchor)[:1].isdigit() and len(body[-1][1]) > 1:
            break  # a mistyped stamp, which is an error further on
        footer.append(body.pop())
    if not body:
        raise InputError(f"{path}: there are no rows of data. Export the file again.")
    if footer:
        line, cells = footer[-1]
        words = " ".join(map(text_of, cells)).strip()[:40]
        notes.append(f"Left out the end of the file from line {line} ({words!r}): it has no time.")

    width = max(len(cells) for _, cells in body)
    if names and width > len(names):
        line, cells = next(row for row in body if len(row[1]) > len(names))
        raise InputError(
            f"{path}, line {line}: there are {len(cells)} cells, but the header names "
            f"{len(names)}. Name every column. If commas both separate cells and mark decimals, "
            "export the file again with semicolons."
        )
    names = _unique(names or [""] * width)
    padded = (cells + [""] * (len(names) - len(cells)) for _, cells in body)
    columns = dict(zip(names, zip(*padded, strict=True), strict=True))
    title = " ".join(text_of(cell) for _, cells in title_rows for cell in cells)
    return Grid(path, separator, title, tuple(names), [line for line, _ in body], columns)


def _at(cells: list[Cell], column: int) -> str:
    return text_of(cells[column]) if column < len(cells) else ""


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("#") and not re.fullmatch(r"#[\w/]+[!?]?", str(cells[0]))


def _is_time(text: str) -> bool:
    return looks_like_date(text) or looks_like_number(text)


def _anchor(path: Path, rows: list[Row]) -> int:
    """The column that tells a row of data from any other: the dates, else the first numbers."""
    sample = [cells for _, cells in rows[:_SAMPLE_ROWS] if len(cells) > 1]
    dates, numbers = (
        Counter(i for cells in sample for i, cell in enumerate(cells) if looks_like(cell))
        for looks_like in (looks_like_date, looks_like_number)
    )
    highest = max((dates | numbers).values(), default=0)
    for counts in (dates, numbers):
        if common := [column for column, count in counts.items() if count > highest / 2]:
            return min(common)
    raise InputError(
        f"{path}: found no rows with a time and a value. The file needs a column of times such "
        "as 2024-01-31 13:00 and a column of numbers, separated by commas, semicolons or tabs."
    )


def _first_data_row(rows: list[Row], anchor: int) -> int:
    """The row after the header. Unreadable rows after a header are data, to be complained of."""
    head = rows[:_SAMPLE_ROWS]
    timed = [_is_time(_at(cells, anchor)) for _, cells in head]
    solid = [ok and len(cells) > 1 for ok, (_, cells) in zip(timed, head, strict=True)]
    # A title can hold a date; data has a number beside it, or more dates below.
    starts = (
        i
        for i, (_, cells) in enumerate(head)
        if solid[i]
        and (
            all(timed[i : i + 4])
            or any(map(looks_like_number, cells[:anchor] + cells[anchor + 1 :]))
        )
    )
    first = next(starts, solid.index(True) if any(solid) else len(head))
    for i in reversed(range(first)):
        cells = head[i][1]
        words = [c for c in cells if c != "" and not looks_like_number(c)]
        named = bool(re.match(r"[^\d]", _at(cells, anchor)))
        all_words = len(words) == len([c for c in cells if c != ""])
        if len(cells) > 1 and not timed[i] and (all_words or (named and i == 0)):
            return i + 1
    return next((i for i in range(first) if len(head[i][1]) > 1), first)


def _header(above: list[Row], body: list[Row], anchor: int) -> tuple[list[str], list[Row]]:
    """The columns' names, and the title rows. A row of units joins the names above it."""
    above = list(above)
    widths = Counter(len(cells) for _, cells in body)
    usual = widths.most_common(1)[0][0] if widths else 0
    while len(above) > 1 and len(above[-1][1]) < min(usual, len(above[-2][1])):
        if _is_unit_row(above[-1][1], anchor):
            break
        above.pop()  # a remark between the header and the data
    if not above:
        return [], []
    names = [text_of(cell) for cell in above.pop()[1]]
    if above and _is_unit_row(list(names), anchor):
        upper = [text_of(cell) for cell in above[-1][1]]
        if len(upper) >= len(names) and _at(list(upper), len(names) - 1):
            names += [""] * (len(upper) - len(names))
            names = [
                f"{name} {_bracketed(unit)}" if unit.strip("[]()-") else name
                for name, unit in zip(upper, names, strict=True)
            ]
            above.pop()
    names[0] = names[0].lstrip("# ")
    return [" ".join(name.split()) for name in names], above


def _bracketed(unit: str) -> str:
    return unit if unit.startswith(("[", "(")) else f"[{unit}]"


def _is_unit_row(cells: list[Cell], anchor: int) -> bool:
    under_time = _at(cells, anchor)
    pattern = r"|-|[\[(].*[\])]|s|min|h|d|utc|units?|[dmyjt]{2,4}[-./].*"
    return bool(re.fullmatch(pattern, under_time, flags=re.IGNORECASE))


def _unique(names: list[str]) -> list[str]:
    names = [name or f"column {i}" for i, name in enumerate(names, 1)]
    counts = Counter(names)
    return [f"{name} (column {i})" if counts[name] > 1 else name for i, name in enumerate(names, 1)]
