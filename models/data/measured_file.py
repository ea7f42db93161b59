"""A user's file of measurements: its columns, checked, and what had to be assumed of them."""

import dataclasses
from dataclasses import dataclass, field
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from buildings.arrays import Floats
from buildings.data import Column, Quantity, Series, Table, TableFile, read_table
from buildings.data.series import nanoseconds, runs
from buildings.data.spec import Stamp
from buildings.errors import InputError
from buildings.forecast import PLANES
from models.data.measurements import Measurements
from models.data.resampling import STEP_MINUTES, at_borders, choose_edges, over_steps
from models.zone_model import SUN

#: Whether a row's heat and weather are means from its stamp on, up to it, or readings at it.
Timing = Literal["start", "instant", "end"]
Plane = Literal["horizontal", "north", "east", "south", "west"]

FEWEST_STEPS, FEWEST_HOURS = 48, 12
_SPIKE_K = 5.0
_HOTTEST_ROOM_C = 55.0
_DIMMEST_DAY_W_M2 = 2.0


class Layout(TableFile):
    """A file of measurements, and which of its columns hold what."""

    zones: tuple[str, ...]
    heat: tuple[str, ...]
    outdoor: str
    solar: str | None = None
    electricity: str | None = None
    solar_plane: Plane = "horizontal"
    unit: str | None = None
    temp_unit: str | None = None
    solar_unit: str | None = None
    stamp: Timing | None = None  # type: ignore[assignment]
    step_minutes: int | None = None
    rated_kw: tuple[float, ...] = ()

    @field_validator("rated_kw", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        return (value,) if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if not self.zones or not self.heat or len(self.zones) not in (1, len(self.heat)):
            raise ValueError(
                f"{len(self.zones)} --zone and {len(self.heat)} --heat column(s) were given. Give"
                " one heat column for each zone, in the same order, or several for a single zone."
            )
        if self.step_minutes not in (None, *STEP_MINUTES):
            raise ValueError(f"--step {self.step_minutes} must divide an hour, as 10 or 15 do")
        return self


@dataclass(frozen=True, eq=False)
class Recording:
    label: str
    zone_names: list[str]
    edges: pd.DatetimeIndex
    dated: bool  #: if not, `edges` count from 1970
    sun_column: int | None  #: of a disturbance row
    readings: dict[Timing, Measurements]  #: one, or all three if nothing says which is right
    notes: tuple[str, ...]
    #: The plant's mean electric power over each step, for each of the readings, if it was given.
    electricity_kw: dict[Timing, Floats] = field(default_factory=dict)

    @property
    def step_s(self) -> int:
        return round((self.edges[1] - self.edges[0]).total_seconds())

    def when(self, border: int) -> str:
        if self.dated:
            return f"{self.edges[border]:%Y-%m-%d %H:%M}"
        return f"hour {self.edges[border].timestamp() / 3600:.2f}".rstrip("0").rstrip(".")


def read_recording(layout: Layout) -> Recording:
    """Temperatures are taken as readings at their stamps, whatever the timing of the rest."""
    table = read_table(
        layout.model_copy(update={"stamp": None} if layout.stamp == "instant" else {})
    )
    *temps, outdoor = (
        _column(table, name, "temperature", layout.temp_unit, "--temp-unit")
        for name in (*layout.zones, layout.outdoor)
    )
    heats = _heats(table, layout)
    sun, sun_notes = _sun(table, layout)
    meters = [_meter(table, layout)] if layout.electricity else []
    columns = [*temps, *heats, outdoor, *sun, *meters]
    _check_columns(table, temps, columns)
    temps = [_without_spikes(column) for column in temps]
    edges = choose_edges(table, [*temps, *heats], layout.step_minutes)
    temp_c = np.column_stack([at_borders(table, column, edges) for column in temps])

    # A held value, or the rate between two readings of a meter, starts at its stamp.
    timing = "start" if all(column.held for column in heats) else layout.stamp or table.stamp
    placed = {
        stamp: over_steps(
            _flows(dataclasses.replace(table, stamp=stamp), layout, outdoor),
            edges,
            len(temps),
            len(heats),
            PLANES.index(layout.solar_plane),
        )
        for stamp in get_args(Stamp)
        if timing in (stamp, "instant", None)
    }
    step_h = (edges[1] - edges[0]).total_seconds() / 3600
    readings, electricity_kw = {}, {}
    for each in [timing] if timing else get_args(Timing):
        # Between two readings, the one starts the step and the other ends it.
        (early, guessed), (late, also) = (placed.get(each) or placed[s] for s in ("start", "end"))
        heat_kw, rows = np.hsplit((early + late) / 2, [len(temps)])
        ramps = late - early if each == "instant" else None
        readings[each] = Measurements(step_h, temp_c, heat_kw, rows, guessed | also, ramps)
        if meters:
            stamps = [stamp for stamp in placed if each in (stamp, "instant")]
            tables = (dataclasses.replace(table, stamp=stamp) for stamp in stamps)
            means = [
                stamped.series_of(_meter(stamped, layout)).mean_over(edges) for stamped in tables
            ]
            electricity_kw[each] = np.mean(means, axis=0)

    sun_column = SUN.start + PLANES.index(layout.solar_plane) if sun else None
    names = [column.name for column in temps]
    recording = Recording(table.label, names, edges, table.dated, sun_column, readings, ())
    for data in readings.values():
        _check_enough(recording, data)
    notes = [
        *table.notes,
        *_merged_notes([*temps, *columns[len(temps) :]]),
        *sun_notes,
        *_step_notes(recording, table),
    ]
    return dataclasses.replace(recording, notes=tuple(notes), electricity_kw=electricity_kw)


def _column(table: Table, name: str, quantity: Quantity, unit: str | None, flag: str) -> Column:
    try:
        return table.column(name, quantity, unit)
    except InputError as error:  # here --unit is the heat's
        raise InputError(str(error).replace("--unit", flag)) from None


def _flows(table: Table, layout: Layout, outdoor: Column) -> list[Series]:
    """Heat and weather on the table's stamping, which also decides each row's length."""
    columns = [*_heats(table, layout), outdoor, *_sun(table, layout)[0]]
    return [table.series_of(column) for column in columns]


def _heats(table: Table, layout: Layout) -> list[Column]:
    """The heat columns in kW. Rated powers go, in order, to those with no unit of their own."""
    timed = [name for name in layout.heat if not table.names_its_unit(name, "power")]
    rated = layout.rated_kw * (len(timed) if len(layout.rated_kw) == 1 else 1)
    if layout.rated_kw and (not timed or len(rated) != len(timed)):
        raise InputError(
            f"{table.label}: --rated-kw has {len(layout.rated_kw)} value(s), and {len(timed)} of"
            " the --heat columns can be run time or on and off. Give one for each such column."
        )
    rated_kw = dict(zip(timed, rated, strict=False))
    units = {name: layout.unit if name in rated_kw or not rated else None for name in layout.heat}
    return [table.column(name, "power", units[name], rated_kw.get(name)) for name in layout.heat]


def _meter(table: Table, layout: Layout) -> Column:
    """The electricity column in kW. Unless it names its own unit, it has that of the heat."""
    assert layout.electricity
    named = table.names_its_unit(layout.electricity, "power")
    return table.column(layout.electricity, "power", None if named else layout.unit)


def _sun(table: Table, layout: Layout) -> tuple[list[Column], list[str]]:
    """The sun's column if there is one, and notes on it."""
    if layout.solar is None:
        return [], ["No --solar column was given, so the model does not know the sun."]
    unit, notes = layout.solar_unit, []
    column = _column(table, layout.solar, "irradiance", unit, "--solar-unit")
    unnamed = unit is None and not table.names_its_unit(column.name, "irradiance")
    if unnamed and 0 < (peak := np.nanmax(column.values)) < _DIMMEST_DAY_W_M2:
        column = table.column(column.name, "irradiance", "kW/m2")
        notes.append(
            f"The column {column.name!r} names no unit and peaks at {peak:.2f}, so it was read in"
            " kW/m². Set --solar-unit if that is wrong."
        )
    notes.append(
        f"In a simulation, {column.name!r} is the weather file's total irradiance on the"
        f" {layout.solar_plane} plane. Set --solar-plane if the sensor faced another way."
    )
    return [column], notes


def _check_columns(table: Table, temps: list[Column], columns: list[Column]) -> None:
    names = [column.name for column in columns]
    for column in columns:
        if names.count(column.name) > 1:
            raise InputError(
                f"{table.label}: the column {column.name!r} is named twice. Use it once."
            )
        if np.isfinite(column.values).sum() < 2 - column.held:
            raise InputError(
                f"{table.label}: the column {column.name!r} has one value. Choose another."
            )
    for column in temps:
        if (usual := np.nanmedian(column.values)) > _HOTTEST_ROOM_C:
            raise InputError(
                f"{table.label}: the column {column.name!r} is at about {usual:.0f} °C, which is no"
                " room's air. Choose another column, or set --temp-unit F."
            )
        if np.nanmin(column.values) == np.nanmax(column.values):
            raise InputError(
                f"{table.label}: the column {column.name!r} never changes, like a set-point or a"
                " dead sensor. Choose a measured temperature."
            )


def _without_spikes(column: Column) -> Column:
    """No room leaps and returns like a logger that writes 0 when it loses the sensor."""
    read = pd.Series(column.values).dropna()
    leap_k = (read - read.rolling(5, center=True, min_periods=1).median()).abs()
    spikes = read.index[leap_k > max(_SPIKE_K, 3 * leap_k.quantile(0.9))]
    if spikes.empty:
        return column
    values = column.values.copy()
    values[spikes] = np.nan
    note = (
        f"Read {len(spikes)} lone spike(s) in the column {column.name!r} as no data; the first is"
        f" {read[spikes[0]]:g} °C."
    )
    return dataclasses.replace(column, values=values, notes=(*column.notes, note))


def _check_enough(recording: Recording, data: Measurements) -> None:
    needed = max(FEWEST_STEPS, round(FEWEST_HOURS / data.step_h))
    if (found := data.complete.sum()) < needed:
        raise InputError(
            f"{recording.label}: only {found} steps of {recording.step_s // 60} minutes have all"
            f" the columns, and a fit needs {needed}. Give more data, or leave out a column with"
            " long gaps" + ("." if recording.dated else ", or correct --time-unit.")
        )


def _merged_notes(columns: list[Column]) -> list[str]:
    """A note that several columns share is given once."""
    names: dict[tuple[str, str], list[str]] = {}
    for column in columns:
        for note in column.notes:
            before, name, after = note.partition(repr(column.name))
            names.setdefault((before, after), []).append(name)
    return [
        f"{before}{each[0]}{after}" + f" The same goes for {', '.join(each[1:])}." * (len(each) > 1)
        for (before, after), each in names.items()
    ]


def _step_notes(recording: Recording, table: Table) -> list[str]:
    data, notes = next(iter(recording.readings.values())), []
    if len(np.setdiff1d(nanoseconds(table.times), nanoseconds(recording.edges))) > 1:
        notes.append(
            f"The rows were laid on steps of {recording.step_s // 60} minutes: temperatures by"
            " interpolation, heat and weather by their means."
        )
    starts, ends = runs(~data.driven)
    if len(starts):
        hours, first = (
            (ends - starts).sum() * data.step_h,
            map(recording.when, (starts[0], ends[0])),
        )
        notes.append(
            f"Left out {len(starts)} gap(s) in heat or weather, {hours:.1f} hours in all, the first"
            f" from {' to '.join(first)}."
        )
    if bridged := (data.guessed & data.driven).sum():
        notes.append(f"In {bridged} step(s) the heat bridges a gap of up to 2 hours.")
    if missing := np.isnan(data.temp_c[:-1][data.driven]).sum():
        notes.append(f"{missing} missing zone temperature(s) are neither fitted nor scored.")
    return notes
