"""Find the table in a file's rows: what is title, what is header, what is data."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from buildings.data.layout.dates import looks_like_date
from buildings.data.layout.numbers import Cell, is_missing, looks_like_number, text_of
from buildings.data.layout.sheets import Row, read_rows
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

    def take(self, rows: Sequence[int]) -> "Grid":
        """Return the grid of these rows alone."""
        columns = {name: tuple(cells[i] for i in rows) for name, cells in self.columns.items()}
        return replace(self, lines=[self.lines[i] for i in rows], columns=columns)


def fold(name: str) -> str:
    """A name without its letter case, accents, spacing and punctuation."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain))


def words_of(name: str) -> set[str]:
    """Return the folded words of a name, in which `HourUTC` and `UTCTime` have two each."""
    return set(fold(spaced(name)).split())


def spaced(name: str) -> str:
    """Return `name` with a blank wherever a capital letter starts a new word."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)


def read_grids(path: Path, spec: TableFile, notes: list[str]) -> list[Grid]:
    """Return a file's table without its title rows, comments, repeated headers and footer.

    A file that goes on under another header, as with energy delivered and energy received,
    gives one grid for each header.
    """
    rows, separator = read_rows(path, spec, notes)
    anchor = _anchor(path, rows)
    first = _first_data_row(rows, anchor)
    names, title_rows = _header(rows[:first], rows[first:][:_SAMPLE_ROWS], anchor)
    title = "\n".join(" ".join(map(text_of, cells)) for _, cells in title_rows)
    sections = _sections(rows, first, tuple(names), anchor)
    return [
        _grid(path, separator, title, list(header), body, anchor, notes)
        for header, body in sections.items()
    ]


def _sections(
    rows: list[Row], first: int, names: tuple[str, ...], anchor: int
) -> dict[tuple[str, ...], list[Row]]:
    """The rows under each header. A header has the first one's words above its times."""
    above = {tuple(cells) for _, cells in rows[:first]}
    over_times = words_of(_at(list(names), anchor))
    sections: dict[tuple[str, ...], list[Row]] = {names: []}
    body = sections[names]
    for line, cells in rows[first:]:
        text = _at(cells, anchor)
        is_header = (
            not text[:1].isdigit()
            and len(cells) > 1
            and words_of(text) & over_times
            and not any(is_missing(cell) or _is_time(text_of(cell)) for cell in cells)
        )
        if is_header and len(cells) == len(names):
            while body and _is_title(body[-1][1], anchor):
                body.pop()
            header = tuple(" ".join(text_of(cell).split()) for cell in cells)
            body = sections.setdefault(names if tuple(cells) in above else header, [])
        elif not _is_comment(cells) and tuple(cells) not in above:
            body.append((line, cells))
    return {header: body for header, body in sections.items() if body or header == names}


def _is_title(cells: list[Cell], anchor: int) -> bool:
    text = _at(cells, anchor)
    return not (text[:1].isdigit() or _is_time(text) or any(map(looks_like_number, cells)))


def _grid(
    path: Path,
    separator: str | None,
    title: str,
    names: list[str],
    body: list[Row],
    anchor: int,
    notes: list[str],
) -> Grid:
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
    if names and width == len(names) + 1 and _counts_up(body):
        names = ["", *names]  # R names no column of row numbers
    longer = [row for row in body if names and len(row[1]) > len(names)]
    # A word past the last column is a flag or a remark. A number there has been pushed along.
    for line, cells in longer:
        if not any(map(looks_like_number, cells[len(names) :])):
            continue
        raise InputError(
            f"{path}, line {line}: there are {len(cells)} cells, but the header names "
            f"{len(names)}. Name every column. If commas both separate cells and mark decimals, "
            "export the file again with semicolons."
        )
    if longer:
        notes.append(f"Left out the words past the last named column, from line {longer[0][0]}.")
        body = [(line, cells[: len(names)]) for line, cells in body]
    names = _unique(names or [""] * width)
    padded = (cells + [""] * (len(names) - len(cells)) for _, cells in body)
    columns = dict(zip(names, zip(*padded, strict=True), strict=True))
    return Grid(path, separator, title, tuple(names), [line for line, _ in body], columns)


def _counts_up(body: list[Row]) -> bool:
    return all(text_of(cells[0]) == str(i) for i, (_, cells) in enumerate(body[:20], 1))


def _at(cells: list[Cell], column: int) -> str:
    return text_of(cells[column]) if column < len(cells) else ""


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("#") and not re.fullmatch(r"#[\w/]+[!?]?", str(cells[0]))


def _is_time(text: str) -> bool:
    return looks_like_date(text) or looks_like_number(text)


def _anchor(path: Path, rows: list[Row]) -> int:
    """The column that tells a row of data from any other: the dates, else the first numbers."""
    # An export can start days before its meter does, with rows that hold a time alone.
    sample = list(islice((cells for _, cells in rows if len(cells) > 1), _SAMPLE_ROWS))
    # Title rows of key and value can outnumber the rows of a short file.
    if len(full := [cells for cells in sample if _has_date_and_number(cells)]) > 1:
        places = Counter(i for cells in full for i, c in enumerate(cells) if looks_like_date(c))
        if len(full) > len(sample) / 10:
            return min(i for i, count in places.items() if count > max(places.values()) / 2)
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


def _has_date_and_number(cells: list[Cell]) -> bool:
    dated = [looks_like_date(cell) for cell in cells]
    return any(dated) and any(
        looks_like_number(cell) for cell, date in zip(cells, dated, strict=True) if not date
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
    full = [
        looks_like_date(_at(cells, anchor)) and _has_date_and_number(cells) for _, cells in head
    ]
    if anchor and (header := _header_under_keys(head, timed, full)):
        return header + 1
    sure = (i for i in range(len(head) - 1) if full[i] and timed[i + 1])
    first = next(chain(sure, starts), solid.index(True) if any(solid) else len(head))
    # A row of data that stands alone above a remark is no title: it looks like the others.
    alike = (i for i in range(first) if full[i] and first < len(head) and _alike(head, i, first))
    first = next(alike, first)
    for i in reversed(range(first)):
        cells = head[i][1]
        words = [c for c in cells if c != "" and not looks_like_number(c)]
        named = bool(re.match(r"[^\d]", _at(cells, anchor)))
        all_words = len(words) == len([c for c in cells if c != ""])
        if len(cells) > 1 and not timed[i] and (all_words or (named and i == 0)):
            return i + 1
    return next((i for i in range(first) if len(head[i][1]) > 1), first)


def _header_under_keys(head: list[Row], timed: list[bool], full: list[bool]) -> int | None:
    """The header below title rows that look like data, but each start with a word of their own."""
    for i, (_, cells) in enumerate(head[:-1]):
        keys = [text_of(head[j][1][0]) for j in range(i) if timed[j]]
        if len(set(keys)) < len(keys) or any(map(_is_time, keys)):
            break
        is_new = all(cells != earlier for _, earlier in head[:i])
        all_words = len(cells) > 1 and not any(_is_time(text_of(cell)) for cell in cells)
        if keys and is_new and all_words and full[i + 1] and len(cells) >= len(head[i + 1][1]):
            return i
    return None


def _alike(rows: list[Row], one: int, other: int) -> bool:
    """Whether two rows have their numbers in the same columns."""
    return len({tuple(map(looks_like_number, rows[i][1])) for i in (one, other)}) == 1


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
