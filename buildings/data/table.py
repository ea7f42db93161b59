"""The timed rows of one file or several, and their columns in the product's units."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats, Ints
from buildings.data import counters
from buildings.data.choosing import find_column, names_a_price
from buildings.data.column_units import USUAL, settle_unit
from buildings.data.series import DAY, HOUR, LONGEST_FILLED_GAP, SECOND, Series
from buildings.data.spec import Quantity, Stamp, how_to_set
from buildings.data.timed_rows import TimedRows
from buildings.data.times.intervals import (
    held_intervals,
    intervals,
    seems_on_change,
    step_note,
    with_gaps,
)
from buildings.data.units import EXAMPLES, Unit
from buildings.errors import InputError

_FEWEST_FOR_OWN_STEP = 8


@dataclass(frozen=True, eq=False)
class Column:
    """A value for each of a table's `times`, NaN for no data."""

    name: str
    values: Floats
    unit: str
    """The product's unit; empty if the file's is unknown and the values are as written."""
    currency: str | None
    notes: tuple[str, ...]
    rows: Flags
    """The times that are this column's own. At the others, only other columns were logged."""
    held: bool = False
    """Whether each value holds from its stamp until the column's next row."""


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in order of time, each time once. Nothing is resampled or filled."""

    label: str
    zone: tzinfo
    stamp: Stamp | None
    """None where neither the user nor the file says; intervals then start at their stamps."""
    notes: tuple[str, ...]
    files: tuple[tuple[TimedRows, ...], ...]
    """For each file, the rows of each sensor or header in it."""
    on_change: bool | None = None
    """Whether rows are written only on a change. None leaves it to each column's rows to show."""
    cumulative: bool | None = None
    """Whether energy and run time are running totals. With None, one that seems so is an error."""

    @property
    def dated(self) -> bool:
        """False for a file that counts from its start. Its `times` then count from 1970."""
        return self._parts[0].stamps.dated

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that hold numbers."""
        return tuple(dict.fromkeys(name for part in self.files[0] for name in part.columns))

    @property
    def times(self) -> pd.DatetimeIndex:
        """The rows' stamps."""
        return self._index(self._distinct[0])

    @property
    def elapsed_s(self) -> Floats:
        """Seconds from the first row."""
        times = self._distinct[0]
        return (times - times[0]) / SECOND

    def names_its_unit(self, name: str, quantity: Quantity | None = None) -> bool:
        """Whether the file gives a unit for the column `name`."""
        part, own_name = next(iter(self._owners(name).values()))
        return part.unit(own_name, quantity) is not None

    def column(
        self,
        name: str,
        quantity: Quantity | None = None,
        unit: str | None = None,
        rated_kw: float | None = None,
    ) -> Column:
        """Return a column in the product's unit for `quantity`. Energy becomes mean power.

        `unit` overrules the file's. `rated_kw` is the power of equipment whose run time, or on
        and off, the column holds.
        """
        notes: list[str] = []
        owners = self._owners(name)
        units = {i: settle_unit(*own, quantity, unit, rated_kw, notes) for i, own in owners.items()}
        if len({(u.name, u.per_row) if u else None for u in units.values()}) > 1:
            raise InputError(
                f"{self._files}: the column {name!r} is not in the same kind of unit, or the same "
                "currency, in all the files. Join only files that agree."
            )
        name, found = next(iter(owners.values()))[1], next(iter(units.values()))
        parts = [np.full(len(part.times.rows), np.nan) for part in self._parts]
        for i, (part, own_name) in owners.items():
            written = part.values(own_name, notes, cools=(rated_kw or 0) < 0)
            parts[i] = own.convert(written) if (own := units[i]) else written
        mine = np.concatenate([np.full(len(each), i in owners) for i, each in enumerate(parts)])
        values = self._once_each(np.concatenate(parts), mine, name, notes)
        if np.isnan(values).all():
            raise InputError(f"{self._files}: the column {name!r} has no data. Choose another.")
        rows, held = self._own_rows(values, owners, per_row=bool(found and found.per_row))
        column = Column(name, values, "", None, (), rows, held)
        if found:
            column = replace(column, unit=found.name, currency=found.currency)
            if found.per_row:
                column = self._as_rate(column, found, notes)
            self._check_range(column, found, rated_kw)
        if held and not (found and found.per_row and self.cumulative):
            longest_h = np.diff(self._distinct[0][rows]).max(initial=0) / HOUR
            notes.append(
                f"The column {name!r} was read as a log of changes: each value holds until the "
                f"next, for {longest_h:.3g} h at the longest. Set on_change = false "
                "(--no-on-change) if its pauses are gaps."
            )
        return replace(column, notes=tuple(dict.fromkeys(notes)))

    def series(
        self,
        name: str,
        quantity: Quantity | None = None,
        unit: str | None = None,
        rated_kw: float | None = None,
    ) -> Series:
        """Return a column as a series. The arguments are those of `column`."""
        return self.series_of(self.column(name, quantity, unit, rated_kw))

    def series_of(self, column: Column) -> Series:
        """Return `column` as means over its rows' intervals, with NaN where rows are missing."""
        starts, ends = self._intervals(column)
        lasts = ends > starts
        lasts[-1] &= not (column.held and np.isnan(column.values[column.rows][-1]))
        starts, ends, values = starts[lasts], ends[lasts], column.values[column.rows][lasts]
        notes = [*self.notes, *column.notes, None if column.held else step_note(starts, ends)]
        price = column.unit.endswith("/kWh") and column.unit != "kg/kWh"
        price = price or (not column.unit and names_a_price(column.name))
        if price and self._parts[0].export.omits_repeats:
            pauses = np.append(starts[1:], ends[-1]) - ends
            if (omitted := (pauses > 0) & (pauses < DAY - HOUR) & np.isfinite(values)).any():
                notes.append(
                    f"The export leaves out rows that repeat a price, so the last price was held "
                    f"over {omitted.sum()} gap(s), the first from "
                    f"{self._index(ends[omitted])[0]:%Y-%m-%d %H:%M}."
                )
                ends = ends + pauses * omitted
        edges, values = with_gaps(starts, ends, values)
        label = f"{self.label}: {column.name}"
        series = Series(self._index(edges), values, column.unit, column.currency, label, (), price)
        notes += series.gap_notes()
        if (starts[1:] - ends[:-1]).sum() > (ends[-1] - starts[0]) / 10 and self.on_change is None:
            notes.append(
                "If rows are written only when the value changes, set on_change = true "
                "(--on-change)."
            )
        if not (column.rows.all() or column.held or len(self.files[0]) > 1):
            notes.append(f"The column {column.name!r} was read at its own, longer step.")
        if self.stamp is None and not column.held:
            notes.append(
                "Each stamp was read as the start of its interval. "
                f"Set {how_to_set('stamp', 'end')} if it is the end."
            )
        return replace(series, notes=tuple(filter(None, notes)))

    @cached_property
    def _parts(self) -> list[TimedRows]:
        return [part for parts in self.files for part in parts]

    def _owners(self, wanted: str) -> dict[int, tuple[TimedRows, str]]:
        """The places in `_parts` of those that have the column, and its name in each."""
        names = [name for parts in self.files for name in [find_column(wanted, parts)] * len(parts)]
        pairs = enumerate(zip(self._parts, names, strict=True))
        return {i: (part, name) for i, (part, name) in pairs if name in part.names}

    @property
    def _files(self) -> str:
        return str(self._parts[0].grid.path) if len(self.files) == 1 else self.label

    def _index(self, times: Ints) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(times.astype("datetime64[ns]"), tz="UTC").tz_convert(self.zone)

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints, Ints]:
        """The distinct times, the first row at each, and for each row the place of its time."""
        utc = np.concatenate([part.times.utc for part in self._parts])
        return np.unique(utc, return_index=True, return_inverse=True)

    def _own_rows(
        self, values: Floats, owners: dict[int, tuple[TimedRows, str]], per_row: bool
    ) -> tuple[Flags, bool]:
        """The times that belong to a column, and whether it is a log of changes.

        Blanks are no gaps in such a log, nor in a column that is logged less often than the rest.
        """
        times = self._distinct[0]
        utc = np.concatenate([part.times.utc for part, _ in owners.values()])
        rows = np.isin(times, utc)
        written = np.isin(times, utc[np.concatenate([p.written(n) for p, n in owners.values()])])
        held = self.on_change
        if held is None:
            has_ends = any(part.stamps.lengths is not None for part, _ in owners.values())
            may_be = not (per_row or has_ends or self.stamp == "end")
            held = may_be and seems_on_change(times[written], values[written])
        if held:
            return written, True
        filled = ~np.isnan(values)
        slower = filled.sum() > _FEWEST_FOR_OWN_STEP and (
            np.median(np.diff(times[filled])) > 1.5 * np.median(np.diff(times[rows]))
        )
        return filled if slower else rows, False

    def _intervals(self, column: Column) -> tuple[Ints, Ints]:
        times, firsts = (each[column.rows] for each in self._distinct[:2])
        if column.held and self._distinct[0][-1] > times[0]:
            return held_intervals(times, self.zone, self._distinct[0][-1])
        if len(times) < 2:
            raise InputError(
                f"{self._files}: there is only one time in the file, so its step is unknown. "
                "Give at least two rows."
            )
        lengths = [
            np.zeros_like(part.times.utc)
            if part.stamps.lengths is None
            else part.stamps.lengths[part.times.rows]
            for part in self._parts
        ]
        return intervals(times, self.stamp or "start", np.concatenate(lengths)[firsts])

    def _place(self, row: int) -> str:
        for part in self._parts:
            if row < len(part.times.rows):
                break
            row -= len(part.times.rows)
        return part.grid.place(part.times.rows[row])

    def _once_each(self, values: Floats, mine: Flags, name: str, notes: list[str]) -> Floats:
        """The column's rows that repeat a time must agree, as where two downloads overlap."""
        times, firsts, places = self._distinct
        if len(times) == len(values):
            return values[firsts]
        by_time = pd.Series(values).groupby(places)
        if self.on_change:  # two changes can share a stamp
            return np.array(by_time.last(), dtype=float)
        merged = np.array(by_time.first(), dtype=float)
        clash = ~np.isnan(values) & ~np.isclose(values, merged[places], rtol=1e-9, atol=0)
        if clash.any():
            row = int(np.argmax(clash))
            first = int(np.argmax((places == places[row]) & ~np.isnan(values)))
            raise InputError(
                f"{self._place(row)}: {self.times[places[row]]:%Y-%m-%d %H:%M} ({self.zone}) has "
                f"another value of {name!r} at {self._place(first)}. If the clocks "
                f"went back then, name the zone, as in {how_to_set('timezone', 'Europe/Rome')}. "
                "Otherwise keep one row for each time: one region, one meter."
            )
        if count := int(mine.sum()) - len(np.unique(places[mine])):
            notes.append(f"Left out {count} repeated row{'s' * (count > 1)}.")
        return merged

    def _as_rate(self, column: Column, unit: Unit, notes: list[str]) -> Column:
        """Energy or run time, in each row or as a running total, as a mean rate."""
        name, values = column.name, column.values.copy()
        sign = np.sign(unit.factor)
        if self.cumulative and unit.quantity == "power":
            return self._between_readings(column, sign, notes)
        # A log of changes would lose an amount that repeats, so only totals are kept in one.
        rising = column.held or counters.seems_cumulative(self._distinct[0], sign * values)
        if self.cumulative is None and rising:
            raise InputError(
                f"{self._files}: the column {name!r} looks like a meter's reading. If it "
                "is one, set cumulative = true (--cumulative). If each row has its own amount, "
                "set cumulative = false (--no-cumulative)."
            )
        starts, ends = self._intervals(column)
        values[column.rows] /= np.where(ends > starts, ends - starts, np.nan) / HOUR
        notes.append(f"The column {name!r} is an amount in each row, read as a mean rate.")
        return replace(column, values=values)

    def _between_readings(self, column: Column, sign: float, notes: list[str]) -> Column:
        readings = counters.without_dropouts(sign * column.values)
        rows = np.isfinite(readings)
        if rows.sum() < 2:
            raise InputError(f"{self._files}: the column {column.name!r} has only one reading.")
        amounts, restarts = counters.amounts_between(readings[rows])
        spans = np.diff(self._distinct[0][rows])
        # Over a long outage the total is known, but not when it was used.
        known = column.held | (spans <= max(LONGEST_FILLED_GAP, 1.5 * np.median(spans)))
        values = np.full_like(readings, np.nan)
        values[np.flatnonzero(rows)[:-1]] = np.where(known, sign * amounts / (spans / HOUR), np.nan)
        notes.append(
            f"The column {column.name!r} is a running total, read as the mean rate from each "
            "reading to the next."
        )
        if falls := int((amounts < 0).sum()):
            notes.append(
                f"The column {column.name!r} falls {falls} time(s), first at "
                f"{self.times[rows][np.argmax(amounts < 0)]:%Y-%m-%d %H:%M}. That counts as export."
            )
        if restarts:
            notes.append(f"The column {column.name!r} starts again from zero {restarts} time(s).")
        return replace(column, values=values, rows=rows, held=True)

    def _check_range(self, column: Column, unit: Unit, rated_kw: float | None) -> None:
        values = column.values
        _, low, high = USUAL.get(unit.quantity, ("", -np.inf, np.inf))
        if rated_kw:  # a logger's rows are not all of exactly one length
            low, high = sorted((0, 1.2 * rated_kw))
        if not (outside := (values < low) | (values > high)).any():
            return
        at = int(np.argmax(outside))
        start = f"{self._place(self._distinct[1][at])}, column {column.name!r}"
        if rated_kw:
            raise InputError(
                f"{start}: this is {values[at] / rated_kw:.0%} of the row's time. Correct it, or "
                "set unit (--unit) to s, min, h, % or fraction."
            )
        raise InputError(
            f"{start}: {values[at]:g} {unit.name} is not a possible {unit.quantity}. Correct it, "
            f"or set unit (--unit) to one of {', '.join(EXAMPLES[unit.quantity])}."
        )
