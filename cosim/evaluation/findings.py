"""What an evaluation hands to `summary.json`."""

from dataclasses import dataclass, field
from typing import Any

Entry = dict[str, Any]  #: a run's fields in `summary.json`


@dataclass(frozen=True)
class ResultTable:
    """A table that a bench prints and reports. Cells are text, already rounded."""

    title: str
    columns: list[str]  #: a line break sets off the unit
    rows: list[list[str]]
    words: int = 1  #: leading columns that are text, not numbers


@dataclass(frozen=True)
class Findings:
    """What a bench's runs come to, beyond the KPIs that all cases have."""

    runs: list[Entry]  #: with any fields that take more than one run to work out
    tables: list[ResultTable] = field(default_factory=list)
    conclusions: list[str] = field(default_factory=list)
