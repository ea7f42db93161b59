"""Tell apart the sensors, meters or price areas whose rows share one table."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from buildings.arrays import Ints
from buildings.data.layout.grid import Grid, fold, spaced, words_of
from buildings.data.layout.numbers import is_missing, looks_like_number, switch_state, text_of
from buildings.errors import InputError

MAX_CHANNELS = 500

_NAMES_A_SENSOR = re.compile(
    r"(entity|statistic|sensor|item|point|channel|variable|field|series|metric)( id| name)?"
)
_IDENTIFIER_WORDS = {"id", "uid", "ean", "serial", "account", "mprn", "mpan", "nmi", "pod", "ptid"}
_NUMBERS_A_METER = re.compile(r"\b(meter|service|customer) ?(number|nummer|no)\b|^ean")
_RATE_WORDS = re.compile(r" (day|night|dag|nacht|jour|nuit|tag)$", flags=re.IGNORECASE)


def is_identifier(name: str) -> bool:
    """Whether a column of this name numbers a meter or an account, and measures nothing."""
    return bool(_NUMBERS_A_METER.search(fold(spaced(name))) or words_of(name) & _IDENTIFIER_WORDS)


def split_channels(
    grid: Grid, clock: Ints, time_columns: tuple[str, ...]
) -> tuple[tuple[str, ...], dict[str, Ints]]:
    """Return the columns that say whose each row is, and the rows under each name.

    Both are empty for a table with one row for each time. `clock` is each row's time.
    """
    others = [name for name in grid.names if name not in time_columns]
    sensors = [n for n in others if _NAMES_A_SENSOR.fullmatch(fold(n)) and _is_label(grid, n)]
    repeats = 1 - len(np.unique(clock)) / len(clock)
    if repeats < 0.1 and not sensors:
        return (), {}
    possible = others if repeats >= 0.1 else sensors
    labels = {name: _texts(grid, name) for name in possible if _is_label(grid, name)}
    labels = {name: texts for name, texts in labels.items() if texts.nunique() > 1}
    # Words make better names than serial numbers do.
    ranked = sorted(labels, key=lambda n: (n not in sensors, is_identifier(n), labels[n].nunique()))
    for names in (*combinations(ranked[:8], 1), *combinations(ranked[:8], 2)):
        keys = labels[names[0]] + (" " + labels[names[1]] if len(names) > 1 else "")
        # A register for the day and one for the night take turns, and are one meter.
        for each in (keys.str.replace(_RATE_WORDS, "", regex=True), keys):
            again = pd.DataFrame({"key": each, "clock": clock}).duplicated().mean()
            if each.nunique() > 1 and again <= max(repeats / 10, 0.01):
                return names, _rows_by_key(grid, names, each)
    if named := [name for name in sensors if name in labels]:  # whose own rows repeat times
        return (named[0],), _rows_by_key(grid, (named[0],), labels[named[0]])
    return (), {}


def _rows_by_key(grid: Grid, names: tuple[str, ...], keys: pd.Series) -> dict[str, Ints]:
    if keys.nunique() > MAX_CHANNELS:
        raise InputError(
            f"{grid.path}: the column {names[0]!r} has {keys.nunique()} different names, over the "
            f"limit of {MAX_CHANNELS}. Export only those that you need."
        )
    return {str(key): rows for key, rows in keys.groupby(keys, sort=False).indices.items()}


def _texts(grid: Grid, name: str) -> pd.Series:
    return pd.Series([text_of(cell) for cell in grid.columns[name]], dtype=object)


def _is_label(grid: Grid, name: str) -> bool:
    cells = set(grid.columns[name])
    if is_identifier(name):
        return True
    measured = (looks_like_number(c) or switch_state(c) is not None for c in cells)
    return not any(measured) and not all(map(is_missing, cells))
