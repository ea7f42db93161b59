"""Numbers as people write them: decimal commas, grouped thousands, markers for no data."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from buildings.arrays import Floats
from buildings.errors import InputError

Cell = str | float
"""Text, or a number that a workbook stores as one."""

# fmt: off
_NO_DATA = frozenset({
    "", "-", "--", "---", "–", "—", "?", ".", "..", "...", "na", "n/a", "n.a.", "n/e", "n.d.",
    "n/d", "nd", "k.a.", "nan", "-nan", "null", "none", "nil", "missing", "no data", "\\n", "<na>",
    "#n/a", "#nv", "#n/d", "#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "#wert!",
    "unavailable", "unknown", "undef", "undefined", "uninitialized", "not available", "nodata",
    "no value", "no reading", "no sample", "offline", "invalid", "bad", "bad input", "comm fail",
    "i/o timeout", "error", "err", "fault", "nat", "n.a", "n.v.", "n/v", "k. a.", "m", "*", "**",
    "***", "----", "keine daten", "kein wert", "nicht verfügbar", "unbekannt", "indisponible",
    "inconnu", "non disponibile", "no disponible", "sin datos", "geen data", "onbekend",
})
_SWITCH_WORDS = {
    **dict.fromkeys(("on", "true", "yes", "running", "active", "ein", "an", "aan"), 1.0),
    **dict.fromkeys(("off", "false", "no", "idle", "standby", "inactive", "stopped"), 0.0),
    **dict.fromkeys(("aus", "uit", "fan"), 0.0),
}
# fmt: on
_LOGGER_MARKERS = (999, 999.9, 9999, 9999.9, 99999, 999999)
_NUMBER = re.compile(
    r"(?P<before>[(+-]?) ?(?P<symbol>[€$£]?) ?(?P<sign>[+-]?)"
    r"(?P<digits>(?:\d{1,3}(?:[ ']\d{3})+|\d|[.,]\d)[\d.,]*)(?P<power>[eE][+-]?\d{1,3})?"
    r"(?P<after>[)-]?) ?(?P<unit>[€$£]|(?:[^\W\d]|[€$£°])[^\s\d.,;|:]{0,11}2?)?",
    flags=re.ASCII,
)
_SPELLINGS = str.maketrans("−–\u00a0\u202f\u2009’０１２３４５６７８９．，－", "--   '0123456789.,-")
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(\{other}\d{{2}})*(\{other}\d{{3}})+)(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


def text_of(cell: Cell) -> str:
    """A cell as it would be shown."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty or one of the usual words for no data."""
    return isinstance(cell, str) and cell.casefold() in _NO_DATA


def switch_state(cell: Cell, cools: bool = False) -> float | None:
    """Return 1 for a word such as `on`, 0 for one such as `off`, and None for any other cell.

    Of a thermostat's `heating` and `cooling`, the one that `cools` names counts as on.
    """
    word = text_of(cell).casefold()
    return _SWITCH_WORDS.get(word, {"heating": float(not cools), "cooling": float(cools)}.get(word))


def looks_like_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return True
    match = _match(cell)
    return match is not None and bool(_possible_marks(match))


def unit_in_cells(cells: Iterable[Cell]) -> set[str]:
    """The units written after the numbers, as in `2.5 kW`."""
    matches = (_match(c) for c in set(cells) if isinstance(c, str) and not c[-1:].isdigit())
    return {match["unit"] for match in matches if match and match["unit"]}


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark of the first number that can be read in one way only."""
    for cell in cells:
        match = _match(cell) if isinstance(cell, str) else None
        if match and len(marks := _possible_marks(match)) == 1:
            return marks[0]
    return None


def first_ambiguous(cells: Sequence[Cell]) -> int | None:
    """The first row like 1.234, which is a thousand times more under the other mark."""
    for row, cell in enumerate(cells):
        match = _match(cell) if isinstance(cell, str) else None
        if match and _EITHER_MARK.fullmatch(match["digits"]):
            return row
    return None


def parse_numbers(cells: Sequence[Cell], mark: str, place: Callable[[int], str]) -> Floats:
    """The cells as numbers, NaN for no data. `place(row)` starts the message about a bad one."""
    known: dict[Cell, float] = {}
    for cell in dict.fromkeys(cells):
        value = _parse(cell, mark) if isinstance(cell, str) else cell
        if value is None or abs(value) > 1e100:
            name = "point" if mark == "." else "comma"
            raise InputError(
                f"{place(cells.index(cell))}: {text_of(cell)[:40]!r} is not a number with a "
                f"decimal {name}. Correct it, or leave the cell empty for no data."
            )
        known[cell] = value
    return np.array([known[cell] for cell in cells], dtype=float)


def logger_markers(values: Floats) -> Floats:
    """Values such as -9999 that lie far outside all others, and so mean no data."""
    suspect = np.isin(np.abs(values), _LOGGER_MARKERS)
    others = np.abs(values[~suspect & np.isfinite(values)])
    candidates = np.unique(values[suspect])
    if not others.size:
        return candidates[candidates < 0]
    far = np.abs(candidates) > 5 * others.max()
    lone_negative = (candidates < 0) & (np.nanmin(values[~suspect]) >= 0)
    return candidates[far | lone_negative]


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text if text.isascii() else text.translate(_SPELLINGS))


def _possible_marks(match: re.Match[str]) -> list[str]:
    digits = match["digits"].replace(" ", "").replace("'", "")
    return [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]


def _parse(text: str, mark: str) -> float | None:
    if is_missing(text):
        return np.nan
    match = _match(text)
    if not match:
        return None
    digits = match["digits"].replace(" ", "").replace("'", "")
    signs = match["before"] + match["sign"] + match["after"]
    if not _DIGITS[mark].fullmatch(digits) or signs not in ("", "+", "-", "()"):
        return None
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(digits + (match["power"] or "")) * (-1 if signs in ("-", "()") else 1)
