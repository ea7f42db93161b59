"""Which column is meant: by a part of its name, or as the only one that can be."""

import re
from collections.abc import Sequence

import numpy as np

from buildings.data.layout.grid import fold, spaced, words_of
from buildings.data.spec import Quantity, how_to_set
from buildings.data.timed_rows import TimedRows, is_bookkeeping
from buildings.data.units import Unit
from buildings.errors import InputError, suggest

_MAX_OFFERED = 60
_PRICE_WORDS = re.compile(r"price|preis|prezzo|prix|precio|prijs|pris\b|tariff|\b(lmp|lbmp|spot)\b")
_EXPORT_WORDS = re.compile(r"export|\breceived|feed ?in|einspeis|immess|inject|teruglever")
_TOTAL_WORDS = re.compile(r"total|totaal|gesamt|\b(sum|summe|all in|gross|brutto|in[ck]l?|ttc)\b")


def find_column(wanted: str, parts: Sequence[TimedRows]) -> str:
    """Return the name in one file's `parts` that is `wanted`, or alone has its words."""
    words, path = fold(wanted), parts[0].grid.path
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    valued = list(dict.fromkeys(name for part in parts for name in part.columns))
    for fits in (
        [name for name in names if name == wanted],
        [name for name in names if fold(name).replace(" ", "") == words.replace(" ", "")],
        [name for name in names if fold(name.split("[")[0]) == words],
        [name for name in valued if words and f" {words} " in f" {fold(name)} "],
        [name for name in names if words and f" {words} " in f" {fold(name)} "],
        [name for name in valued if words and set(words.split()) <= _whole_words(name)],
    ):
        if len(fits) == 1:
            return fits[0]
        if fits:
            raise InputError(
                f"{path}: {wanted!r} fits the columns {_listed(fits)}. Give more of the name."
            )
    if len(valued) == 1 and _is_only_sensor(wanted, parts[0]):
        return valued[0]
    raise InputError(f"{path}: there is no column {wanted!r}. {suggest(wanted, names)}")


def default_column(
    parts: Sequence[TimedRows], quantity: Quantity | None, *, only_looking: bool
) -> str:
    """Return the only column of one file's `parts` that can hold `quantity`.

    Where several can, the error offers them all, unless the caller is `only_looking` and any
    will do to begin with.
    """
    owners = {name: part for part in parts for name in part.columns}
    names = [name for name in owners if not is_bookkeeping(name)] or list(owners)
    names = [name for name in names if owners[name].written(name).any()] or names
    units = {name: _unit_if_any(owners[name], name, quantity) for name in names}
    unnamed = [name for name in names if not units[name]]
    fitting = [name for name, unit in units.items() if unit and unit.quantity == quantity]
    if quantity == "price":
        fitting += [name for name in unnamed if _PRICE_WORDS.search(fold(spaced(name)))]
    usual = [part.export.price_column for part in parts if part.export.price_column]
    if quantity in ("price", None) and usual:
        fitting, unnamed = list(dict.fromkeys(usual)), []
    if only_looking:
        values = [name for name in names if name not in ("t", "time", "Time")]
        return (fitting or [name for name in names if units[name]] or values or names)[0]
    if len(names) == 1:
        return names[0]
    options = list(dict.fromkeys(fitting + unnamed)) or names
    totals = [name for name in options if _is_total(name, options, owners, quantity)]
    if len(fitting) == 1 and set(totals) <= set(fitting):
        return fitting[0]
    options = sorted(dict.fromkeys(totals + options), key=names_exports)
    raise InputError(
        f"{parts[0].grid.path}: the {quantity} could be in any of the columns {_listed(options)}. "
        f"Choose one, as in {how_to_set('column', options[0])}."
    )


def _whole_words(name: str) -> set[str]:
    """`SpotPriceEUR` has the word eur, but `kW` has no w."""
    return set(fold(name).split()) | {word for word in words_of(name) if len(word) > 2}


def _is_only_sensor(wanted: str, part: TimedRows) -> bool:
    """Whether every row names `wanted`, as in the history of a single sensor."""
    columns = (set(part.grid.columns[name]) for name in part.names)
    labels = [str(cells.pop()) for cells in columns if len(cells) == 1]
    return any(fold(wanted) and f" {fold(wanted)} " in f" {fold(label)} " for label in labels)


def _is_total(
    name: str, options: list[str], owners: dict[str, TimedRows], quantity: Quantity | None
) -> bool:
    """Whether the column is called a total, or is the sum of the others that could be meant."""
    money = quantity != "price" and re.search(r"cost|charge|amount|kosten", fold(name))
    if _TOTAL_WORDS.search(fold(spaced(name))) and not money:
        return True
    part = owners[name]
    others = [other for other in options if other != name and owners[other] is part]
    if not 2 <= len(others) <= 8:
        return False
    try:
        total, *terms = (np.nan_to_num(part.values(each, [])) for each in (name, *others))
    except InputError:
        return False
    several = sum(bool(term.any()) for term in terms) > 1
    return several and bool(np.abs(total - sum(terms)).max() <= 0.01 * np.abs(total).max())


def _unit_if_any(part: TimedRows, name: str, quantity: Quantity | None) -> Unit | None:
    try:
        return part.unit(name, quantity)
    except InputError:  # a fault in a column matters only once it is chosen
        return None


def _listed(names: list[str]) -> str:
    more = len(names) - _MAX_OFFERED
    return ", ".join(map(repr, names[:_MAX_OFFERED])) + f" and {more} more" * (more > 0)


def names_exports(column: str) -> bool:
    """Whether a column of this name is about what goes to the grid."""
    return bool(_EXPORT_WORDS.search(fold(spaced(column))))


def names_a_price(column: str) -> bool:
    """Whether a column of this name holds a price, whatever its unit."""
    return bool(_PRICE_WORDS.search(fold(spaced(column)).replace("tariff", "")))
