"""The dates of a BOPTEST scenario, which `fmu.scenario` names."""

import datetime as dt
import json
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from buildings.errors import InputError, suggest
from buildings.schema.case import Case
from buildings.schema.fmu_table import FmuTable

DAYS_FILE = "days.json"
#: BOPTEST scores the week before a scenario's day and the week from it, after a week of warm-up.
WEEK = 7
_MAX_BYTES = 100_000


def scenario_period(table: FmuTable, year: int) -> dict[str, Any]:
    """Return `start`, `days` and `settling_days` of the scenario that `table` names, in `year`."""
    day = table.scenario
    if isinstance(day, str):
        days = _named_days(table)
        if day not in days:
            raise InputError(
                f"{table.file}: fmu.scenario: its {DAYS_FILE} has no {day!r}. {suggest(day, days)}"
            )
        day = days[day]
    if not isinstance(day, int | float) or day not in range(WEEK, 365):
        raise InputError(
            f"{table.file}: fmu.scenario: {day!r} is not a day of the year from {WEEK} to 364."
            " Choose another, or set `start` and `days` in its place."
        )
    first = int(day) - WEEK
    start = dt.date(year, 1, 1) + dt.timedelta(days=first)
    return {"start": start, "days": 2 * WEEK, "settling_days": min(WEEK, first)}


def with_scenario(case: Case, overridden: Collection[str]) -> Case:
    """Return `case` with the dates of its scenario, if it has one.

    The keys in `overridden` keep their values. A period that then differs is no longer the
    scenario, and the case stops naming it.
    """
    if not case.fmu or case.fmu.scenario is None:
        return case
    try:
        period = scenario_period(case.fmu, case.start.year)
    except InputError:
        # Stored results must open where the FMU is absent. Reading the inputs reports the fault.
        return case
    changes = {name: value for name, value in period.items() if name not in overridden}
    if any(getattr(case, name) != period[name] for name in period.keys() - changes):
        unnamed = {"scenario": None, "resources_dir": str(case.fmu.side_files_dir)}
        changes["fmu"] = case.fmu.model_copy(update=unnamed)
    return case.model_copy(update=changes)


def _named_days(table: FmuTable) -> dict[str, Any]:
    """Read days.json from the FMU, or else from the folder of its side files."""
    assert table.side_files_dir
    member, place = f"resources/{DAYS_FILE}", f"{table.file}, resources/{DAYS_FILE}"
    try:
        with zipfile.ZipFile(table.file) as packed:
            names = {name.replace("\\", "/"): name for name in packed.namelist()}
            if member not in names:
                place = str(table.side_files_dir / DAYS_FILE)
            with packed.open(names[member]) if member in names else Path(place).open("rb") as file:
                days = json.loads(file.read(_MAX_BYTES))
    except FileNotFoundError:
        raise InputError(
            f"{table.file}: fmu.scenario: there is no {DAYS_FILE} in the FMU or in"
            f" {table.side_files_dir}. Name its folder in fmu.resources_dir, or give a day."
        ) from None
    except (OSError, ValueError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{place}: cannot be read as JSON: {error}.") from None
    if not isinstance(days, dict):
        raise InputError(f'{place}: expected names with their days, as in {{"peak_heat_day": 23}}.')
    return days
