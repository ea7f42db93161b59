"""A CSV file or a workbook as rows of cells, with nothing yet understood about them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from buildings.data.layout.dates import looks_like_date
from buildings.data.layout.numbers import Cell, is_missing, looks_like_number
from buildings.data.spec import TableFile, how_to_set
from buildings.data.text import decode, read_bytes
from buildings.errors import InputError, suggest

MAX_CELLS = 10_000_000
MAX_UNPACKED_MB = 500

Row = tuple[int, list[Cell]]
"""A line number and its cells, trimmed, without the empty ones at the end."""

_SEPARATORS = (",", ";", "\t", "|", " ")
_SAMPLE_ROWS = 200
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_rows(path: Path, spec: TableFile, notes: list[str]) -> tuple[list[Row], str | None]:
    """The rows that hold anything, and the separator (None for a workbook)."""
    data = read_bytes(path)
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError(
            f"{path}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx or CSV, without a password."
        )
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, data, spec.sheet, notes), None
    text = decode(data, path, spec.encoding, notes)
    if text.lstrip()[:1] in ("<", "{") or text.lstrip()[:2] in ("[{", "[[", "[\n"):
        raise InputError(
            f"{path}: this is a web page, XML or JSON, not a table. Export it as CSV or xlsx."
        )
    if re.match(r"LOCATION,.*\nDESIGN CONDITIONS", text):
        raise InputError(f"{path}: this is an EPW weather file. Give it as the case's weather.")
    if text.count('"') % 2 and text.rstrip().rpartition("\n")[2].count('"') % 2:
        raise InputError(
            f"{path}: the last line ends inside quotation marks. "
            "The file is cut short; download it again."
        )
    declared = re.match(r'"?sep=(.)"?\s*\n', text, flags=re.IGNORECASE)
    if declared:
        text = "\n" + text[declared.end() :]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fit(text, s))
    return _collect(path, _text_rows(path, text, separator)), separator


def _split(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _fit(text: str, separator: str) -> float:
    """How many more cells look like data than not, when this separator splits the first rows."""
    try:
        rows = list(islice(filter(None, _split(text[:200_000], separator)), _SAMPLE_ROWS))
    except csv.Error:
        return -float("inf")
    rows = [row for row in rows if len(row) > 1]
    if not rows:
        return -float("inf")
    score = 0.0
    for cell in (cell.strip() for row in rows for cell in row):
        if looks_like_number(cell) or looks_like_date(cell):
            score += 1
        elif _joins_data(cell) or (separator == " " and "," in cell):
            score -= 3  # most likely the true separator, left inside a cell
    # Blanks also split a date from its time, so they count only where nothing else fits.
    return min(score, 0.5) if separator == " " else score


def _joins_data(cell: str) -> bool:
    """Whether another separator would split data off the cell, unlike in the name `BZN|DE-LU`."""
    pieces = [piece.strip('" ') for piece in re.split(r"[;\t|]", cell)]
    return len(pieces) > 1 and any(looks_like_number(p) or looks_like_date(p) for p in pieces)


def _text_rows(path: Path, text: str, separator: str) -> Iterable[tuple[int, Sequence[Any]]]:
    reader, line = _split(text, separator), 1
    try:
        for row in reader:
            if reader.line_num - line > 5:
                raise csv.Error("a quotation mark is not closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a cell here has no end. Close or remove its quotation mark."
        ) from None


def _collect(path: Path, rows: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    kept, count = [], 0
    for line, row in rows:
        count += len(row) or 1
        if count > MAX_CELLS:
            raise InputError(
                f"{path}: the table is over the limit of {MAX_CELLS:,} cells. "
                "Keep only the period and the columns you need."
            )
        cells = [_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((line, cells))
    return kept


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        text = value.replace("\u200b", "").strip()
        if text.startswith(('="', "'")):  # two ways to make a spreadsheet keep text as text
            return text.removeprefix("=").strip("\"'")
        return text
    if isinstance(value, datetime):  # a workbook's times are fractions of a day, a little off
        return (value + timedelta(milliseconds=500)).replace(microsecond=0).isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def _workbook_rows(path: Path, data: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 10**6:
                raise InputError(
                    f"{path}: the workbook unpacks to over the limit of {MAX_UNPACKED_MB} MB. "
                    "Keep only the sheet you need, or save it as CSV."
                )
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for each in book.worksheets:
                each.reset_dimensions()  # some exporters state them wrongly
            chosen = _choose_sheet(path, book.worksheets, sheet, notes)
            return _collect(path, enumerate(chosen.values, 1))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML layers do
        raise InputError(
            f"{path}: this is not a readable xlsx workbook ({error}). "
            "If it is a zip archive, unpack it; otherwise save it again as xlsx or CSV."
        ) from None


def _choose_sheet(path: Path, sheets: list[Any], name: str | None, notes: list[str]) -> Any:
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        titles = [sheet.title for sheet in sheets]
        raise InputError(f"{path}: there is no sheet {name!r}. {suggest(name, titles)}")
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if _holds_table(sheet)] or sheets[:1]
    tables = [sheet for sheet in tables if sheet.sheet_state == "visible"] or tables
    tables = [sheet for sheet in tables if sheet.title == "Prezzi-Prices"] or tables  # GME's
    if len(tables) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(repr(sheet.title) for sheet in tables)} all hold "
            f"data. Choose one, as in {how_to_set('sheet', tables[0].title)}."
        )
    notes.append(f"Read the sheet {tables[0].title!r}.")
    return tables[0]


def _holds_table(sheet: Any) -> bool:
    def is_data(cell: Cell) -> bool:
        return not is_missing(cell) and (looks_like_number(cell) or looks_like_date(cell))

    rows = islice(sheet.values, _SAMPLE_ROWS)
    return sum(sum(is_data(_cell(value)) for value in row) >= 2 for row in rows) >= 2
