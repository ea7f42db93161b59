"""The resources of a BOPTEST FMU: `kpis.json`, `config.json` and its CSV files."""

import contextlib
import functools
import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.data import Series
from buildings.data.text import decode
from buildings.errors import InputError, suggest
from fmu.archive import RESOURCES, Archive
from fmu.resources.year import YEAR_S, FmuYear

#: BOPTEST's names for what is bought besides electricity.
FUELS = ("GasPower", "DistrictHeatingPower", "BiomassPower", "SolarThermalPower")
_KNOWN = re.compile(
    r"(Price|Emissions)\w+|(LowerSetp|UpperSetp|UpperCO2|InternalGains(Con|Rad)?)(\[.+\])?"
    r"|TDryBul|TDewPoi|relHum|HGloHor|HDirNor|HDifHor|lat|lon|solTim"
)


@dataclass(frozen=True, eq=False)
class ResourceColumn:
    """Values at rising times of the FMU's year. Each holds until the next."""

    label: str
    time_s: Floats
    values: Floats

    @property
    def end_s(self) -> float:
        """The last value holds as long as the one before it; a single one holds all year."""
        return float(2 * self.time_s[-1] - self.time_s[-2]) if len(self.time_s) > 1 else YEAR_S

    def held(self, time_s: Floats) -> Floats:
        """Return the values in force at `time_s`, in seconds since 1 January."""
        return self.values[np.maximum(self.time_s.searchsorted(time_s, side="right") - 1, 0)]

    def require(self, time_s: Floats) -> None:
        """Raise InputError unless the column covers `time_s`, in seconds since 1 January."""
        if time_s.min() < self.time_s[0] or time_s.max() >= self.end_s:
            own, asked = (
                "days {:.1f} to {:.1f}".format(*np.array(span) / 86400)
                for span in ((self.time_s[0], self.end_s), (time_s.min(), time_s.max()))
            )
            raise InputError(
                f"{self.label}: covers {own} of the year, but the run or the experiment before it"
                f" needs {asked}. Change --start, or lower identification.fit_days."
            )

    def series(self, year: FmuYear, years: range, unit: str, label: str) -> Series:
        """Return the column on the calendar through `years`, with `unit` and `label`."""
        cuts_s = np.union1d(np.clip(self.time_s, 0, YEAR_S), [0, min(self.end_s, YEAR_S)])
        cuts_s = cuts_s[cuts_s < YEAR_S]
        known = (cuts_s >= self.time_s[0]) & (cuts_s < self.end_s)
        values = np.where(known, self.held(cuts_s), np.nan)
        turns = np.arange(years.start - 1, years.stop + 1) - year.year
        edges_s = np.append(turns[:, None] * YEAR_S + cuts_s, (turns[-1] + 1) * YEAR_S)
        edges = year.origin + pd.to_timedelta(edges_s, unit="s")
        return Series(edges, np.tile(values, len(turns)), unit, label=label)


@dataclass(frozen=True, eq=False)
class Resources:
    """What BOPTEST's files hold. All is empty for an FMU that is not BOPTEST's."""

    kpis: dict[str, list[str]]
    config: dict[str, Any]
    columns: dict[str, ResourceColumn]
    weather_member: str | None

    def of_zone(self, quantity: str, zone: str, zones: int) -> ResourceColumn | None:
        """The column `quantity[zone]`, or the only one if the building has a single zone."""
        by_zone = {
            name[len(quantity) + 1 : -1]: column
            for name, column in self.columns.items()
            if name.startswith(f"{quantity}[")
        }
        if not by_zone:
            return self.columns.get(quantity)
        for name, column in by_zone.items():
            if name.casefold() == zone.casefold() or len(by_zone) == zones == 1:
                return column
        raise InputError(
            f"{column.label}: there is no {quantity} for the zone {zone!r}. Name the zone in"
            f" fmu.zones as the FMU does. {suggest(zone, by_zone)}"
        )


@functools.lru_cache(maxsize=1)
def read_resources(archive: Archive) -> Resources:
    """Read BOPTEST's files in `archive`. A CSV file that config.json excludes is left out."""
    kpis = read_json(archive, "resources/kpis.json")
    for name, variables in kpis.items():
        if not (isinstance(variables, list) and all(isinstance(v, str) for v in variables)):
            raise InputError(f"{archive.place('resources/kpis.json')}: {name} must list variables.")
    config = read_json(archive, "resources/config.json") if kpis else {}
    excluded = config.get("resource_file_exclusion")
    columns: dict[str, ResourceColumn] = {}
    weather_member = None
    for member in archive.resources(".csv"):
        if isinstance(excluded, list) and member.removeprefix(RESOURCES) in excluded:
            continue
        if member.count("/") == 1:  # deeper ones are tables of the model itself
            found = read_columns(archive.read(member), archive.place(member))
            columns |= found
            weather_member = member if "TDryBul" in found else weather_member
    return Resources(kpis, config, columns, weather_member)


def read_all_columns(archive: Archive) -> dict[str, ResourceColumn]:
    """Return every column of the files that `read_resources` reads, by its name."""
    labels = {column.label for column in read_resources(archive).columns.values()}
    columns: dict[str, ResourceColumn] = {}
    for member in archive.resources(".csv"):
        if any(label.startswith(f"{archive.place(member)}, ") for label in labels):
            columns |= read_columns(archive.read(member), archive.place(member), every=True)
    return columns


def read_columns(data: bytes, label: str, every: bool = False) -> dict[str, ResourceColumn]:
    """The columns that have one of BOPTEST's names. A file without any is left alone.

    With `every`, its other named columns of numbers are returned too.
    """
    text = decode(data, Path(label), None, []) if has_known_columns(data) else ""
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,") and not line.lstrip('" ').startswith("#")
    }
    cells = {n: [c.strip('" \t') for c in re.split("[,;\t]", lines[n])] for n in list(lines)[:20]}
    first = next((n for n, row in cells.items() if any(map(_KNOWN.fullmatch, row))), None)
    if first is None:
        return {}
    header, numbers = cells[first], [n for n in lines if n >= first]
    try:
        table = pd.read_csv(
            io.StringIO("\n".join(lines[n] for n in numbers)), header=None, dtype=str
        )
    except ValueError:
        table = pd.DataFrame()
    if "time" not in header or table.shape[1] != len(header) or len(table) < 2:
        raise InputError(
            f"{label}: expected a `time` column, commas, and rows as long as the header."
            " Correct the file."
        )

    def numeric(name: str) -> Floats:
        cells = table.iloc[1:, header.index(name)]
        values = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=float)
        wrong = ~np.isfinite(values)
        if name == "time":
            wrong |= np.diff(values, prepend=-np.inf) < 0
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(
                f"{label}, line {numbers[row + 1]}: {name} is {cells.iloc[row]!r}, not a number"
                f"{' of seconds in rising order' * (name == 'time')}. Correct it."
            )
        return values

    time_s = numeric("time")
    last = np.diff(time_s, append=np.inf) > 0  # Modelica writes a jump as two rows of one time
    found = {name: numeric(name) for name in filter(_KNOWN.fullmatch, header)}
    for name in header if every else ():
        if name not in (*found, "time", ""):
            with contextlib.suppress(InputError):
                found[name] = numeric(name)
    return {n: ResourceColumn(f"{label}, {n}", time_s[last], v[last]) for n, v in found.items()}


def has_known_columns(data: bytes) -> bool:
    """Return whether the start of a CSV file holds the name of one of BOPTEST's columns."""
    words = re.split(r'[\s,;"]+', data[:100_000].replace(b"\0", b"").decode("latin-1"))
    return any(_KNOWN.fullmatch(word.partition("[")[0]) for word in words)


def read_json(archive: Archive, member: str) -> dict[str, Any]:
    """Return the table in the JSON file `member` of `archive`, or an empty one if it has none."""
    if member not in archive.names:
        return {}
    try:
        content = json.loads(archive.read(member))
    except ValueError as error:
        raise InputError(f"{archive.place(member)}: is not valid JSON: {error}.") from None
    return content if isinstance(content, dict) else {}
