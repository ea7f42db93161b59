"""The timed rows of one file or several, and their columns in the product's units."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats, Ints
from buildings.data.intervals import intervals, step_note, with_gaps
from buildings.data.series import HOUR, SECOND, Series
from buildings.data.source import Source
from buildings.data.spec import Quantity, Stamp, how_to_set
from buildings.data.units import EXAMPLES, Unit, parse_unit
from buildings.errors import InputError

_FEWEST_FOR_OWN_STEP = 8
# Nearly everyone's unit, and the range outside which it cannot be.
_USUAL: dict[Quantity | None, tuple[str, float, float]] = {
    "temperature": ("°C", -90, 150),
    "irradiance": ("W/m²", -100, 2000),
}


@dataclass(frozen=True, eq=False)
class Column:
    """A value for each of a table's `times`, NaN for no data."""

    name: str
    values: Floats
    unit: str
    """The product's unit; empty if the file's is unknown and the values are as written."""
    currency: str | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in order of time, each time once. Nothing is resampled or filled."""

    label: str
    zone: tzinfo
    stamp: Stamp | None
    """None where neither the user nor the file says; intervals then start at their stamps."""
    notes: tuple[str, ...]
    sources: tuple[Source, ...]

    @property
    def dated(self) -> bool:
        """False for a file that counts from its start. Its `times` then count from 1970."""
        return self.sources[0].stamps.dated

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that hold numbers."""
        return self.sources[0].columns

    @property
    def times(self) -> pd.DatetimeIndex:
        """The rows' stamps."""
        return self._index(self._distinct()[0])

    @property
    def elapsed_s(self) -> Floats:
        """Seconds from the first row."""
        times = self._distinct()[0]
        return (times - times[0]) / SECOND

    def column(
        self, name: str, quantity: Quantity | None = None, unit: str | None = None
    ) -> Column:
        """A column in the product's unit for `quantity`. Energy per row becomes mean power."""
        notes: list[str] = []
        names = [source.find(name) for source in self.sources]
        units = [
            _unit(s, n, quantity, unit, notes) for s, n in zip(self.sources, names, strict=True)
        ]
        kinds = {(u.name, u.per_row) if u else None for u in units}
        if len(kinds) > 1:
            raise InputError(
                f"{self._files}: the column {name!r} is not in the same kind of unit, or the same "
                "currency, in all the files. Join only files that agree."
            )
        parts = []
        for source, own_name, own in zip(self.sources, names, units, strict=True):
            written = source.values(own_name, notes)
            parts.append(own.convert(written) if own else written)
        values = self._once_each(np.concatenate(parts), names[0], notes)
        if np.isnan(values).all():
            raise InputError(f"{self._files}: the column {names[0]!r} has no data. Choose another.")
        found = units[0]
        if found is None:
            return Column(names[0], values, "", None, tuple(dict.fromkeys(notes)))
        if found.per_row:
            self._refuse_meter_readings(values, names[0])
            rows = self._own_rows(values)
            starts, ends = self._intervals(rows)
            values[rows] /= (ends - starts) / HOUR
            notes.append(f"The column {names[0]!r} is energy in each row, read as a mean rate.")
        self._check_range(values, names[0], found)
        return Column(names[0], values, found.name, found.currency, tuple(dict.fromkeys(notes)))

    def series(
        self, name: str, quantity: Quantity | None = None, unit: str | None = None
    ) -> Series:
        """A column as means over its rows' intervals, with NaN where rows are missing."""
        column = self.column(name, quantity, unit)
        rows = self._own_rows(column.values)
        starts, ends = self._intervals(rows)
        edges, values = with_gaps(starts, ends, column.values[rows])
        label = f"{self.label}: {column.name}"
        series = Series(self._index(edges), values, column.unit, column.currency, label)
        notes = [*self.notes, *column.notes, step_note(starts, ends), *series.gap_notes()]
        if not rows.all():
            notes.append(f"The column {column.name!r} was read at its own, longer step.")
        if self.stamp is None:
            notes.append(
                "Each stamp was read as the start of its interval. "
                f"Set {how_to_set('stamp', 'end')} if it is the end."
            )
        return replace(series, notes=tuple(filter(None, notes)))

    @property
    def _files(self) -> str:
        return str(self.sources[0].grid.path) if len(self.sources) == 1 else self.label

    def _index(self, times: Ints) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(times.astype("datetime64[ns]"), tz="UTC").tz_convert(self.zone)

    def _distinct(self) -> tuple[Ints, Ints, Ints]:
        """The distinct times, the first row at each, and for each row the place of its time."""
        utc = np.concatenate([source.timeline.utc for source in self.sources])
        return np.unique(utc, return_index=True, return_inverse=True)

    def _own_rows(self, values: Floats) -> Flags:
        """All rows, or those of a column that is logged less often, whose blanks are no gaps."""
        times, filled = self._distinct()[0], ~np.isnan(values)
        slower = filled.sum() > _FEWEST_FOR_OWN_STEP and (
            np.median(np.diff(times[filled])) > 1.5 * np.median(np.diff(times))
        )
        return filled if slower else np.ones_like(filled)

    def _intervals(self, rows: Flags) -> tuple[Ints, Ints]:
        times, firsts = (each[rows] for each in self._distinct()[:2])
        if len(times) < 2:
            raise InputError(
                f"{self._files}: there is only one time in the file, so its step is unknown. "
                "Give at least two rows."
            )
        lengths = [
            np.zeros_like(s.timeline.utc)
            if s.stamps.lengths is None
            else s.stamps.lengths[s.timeline.rows]
            for s in self.sources
        ]
        return intervals(times, self.stamp or "start", np.concatenate(lengths)[firsts])

    def _place(self, row: int) -> str:
        for source in self.sources:
            if row < len(source.timeline.rows):
                break
            row -= len(source.timeline.rows)
        return source.grid.place(source.timeline.rows[row])

    def _once_each(self, values: Floats, name: str, notes: list[str]) -> Floats:
        """Rows that repeat a time must agree, as where two downloads overlap."""
        times, firsts, places = self._distinct()
        if len(times) == len(values):
            return values[firsts]
        merged = pd.Series(values).groupby(places).first().to_numpy(copy=True)
        clash = ~np.isnan(values) & ~np.isclose(values, merged[places], rtol=1e-9, atol=0)
        if clash.any():
            row = int(np.argmax(clash))
            raise InputError(
                f"{self._place(row)}: {self.times[places[row]]:%Y-%m-%d %H:%M} ({self.zone}) has "
                f"another value of {name!r} at {self._place(firsts[places[row]])}. If the clocks "
                f"went back then, name the zone, as in {how_to_set('timezone', 'Europe/Rome')}. "
                "Otherwise keep one row for each time: one region, one meter."
            )
        count = len(values) - len(times)
        notes.append(f"Left out {count} repeated row{'s' * (count > 1)}.")
        return np.asarray(merged, dtype=float)

    def _refuse_meter_readings(self, energy: Floats, name: str) -> None:
        rises = np.diff(energy[np.isfinite(energy)])
        if len(rises) >= 48 and (rises >= 0).all() and (rises > 0).mean() > 0.25:
            raise InputError(
                f"{self._files}: the column {name!r} only ever rises, like a meter's reading. "
                "Give the energy used in each row, which is the difference between readings."
            )

    def _check_range(self, values: Floats, name: str, unit: Unit) -> None:
        _, low, high = _USUAL.get(unit.quantity, ("", -np.inf, np.inf))
        outside = (values < low) | (values > high)
        if outside.any():
            at = int(np.argmax(outside))
            raise InputError(
                f"{self._place(self._distinct()[1][at])}, column {name!r}: {values[at]:g} "
                f"{unit.name} is not a possible {unit.quantity}. Correct it, or set unit (--unit) "
                f"to one of {', '.join(EXAMPLES[unit.quantity])}."
            )


def _unit(
    source: Source, name: str, quantity: Quantity | None, given: str | None, notes: list[str]
) -> Unit | None:
    """The user's unit, else the file's, else the one that nearly everyone uses."""
    path, own = source.grid.path, source.unit(name)
    examples = EXAMPLES[quantity] if quantity else [units[0] for units in EXAMPLES.values()]
    unit = parse_unit(given) if given else own
    if given and unit is None:
        raise InputError(
            f"{path}: {given!r} is not a known unit. Use one like {', '.join(examples)}."
        )
    if given and own and own != unit:
        notes.append(f"The column {name!r} was read in {given}, although the file says otherwise.")
    if unit is None and quantity in _USUAL:
        notes.append(f"The column {name!r} names no unit and was read in {_USUAL[quantity][0]}.")
        return parse_unit(_USUAL[quantity][0])
    if unit is None and quantity:
        raise InputError(
            f"{path}: the column {name!r} does not name its unit. "
            f"Set {how_to_set('unit', examples[0])}, or another such as {', '.join(examples[1:])}."
        )
    if unit is None:
        notes.append(f"The column {name!r} names no unit, so its values are as written.")
    elif quantity and unit.quantity != quantity:
        raise InputError(
            f"{path}: the column {name!r} is in a unit of {unit.quantity}, not of {quantity}. "
            f"Choose another column, or set a unit such as {how_to_set('unit', examples[0])}."
        )
    return unit
