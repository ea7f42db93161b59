"""One reader for prices, loads and measurements, in CSV and xlsx files as people download them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from buildings.data.spec import Quantity, SeriesFile, TableFile

if TYPE_CHECKING:
    from buildings.data.reader import read_series, read_table
    from buildings.data.series import Series
    from buildings.data.table import Column, Table

__all__ = [
    "Column",
    "Quantity",
    "Series",
    "SeriesFile",
    "Table",
    "TableFile",
    "read_series",
    "read_table",
]

_HOMES = {
    "Column": "table",
    "Series": "series",
    "Table": "table",
    "read_series": "reader",
    "read_table": "reader",
}


def __getattr__(name: str) -> Any:
    # The case schema imports this package, and `cosim --help` must not wait for pandas.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
