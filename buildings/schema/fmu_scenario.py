"""The dates of a BOPTEST scenario, which `fmu.scenario` or `boptest.scenario` names."""

import datetime as dt
import json
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from buildings.errors import InputError, suggest
from buildings.schema.boptest_table import BoptestTable
from buildings.schema.case import Case
from buildings.schema.fmu_table import FmuTable

DAYS_FILE = "days.json"
#: BOPTEST scores the week before a scenario's day and the week from it, after a week of warm-up.
WEEK = 7
_MAX_BYTES = 100_000
_PERIODS = ("peak_heat_day", "typical_heat_day", "peak_cool_day", "typical_cool_day", "mix_day")
#: The days of BOPTEST's own test cases, from their days.json at 0f8a467. The API lists none, and a
#: case must load without its service. Reading the inputs holds the day against the service's.
_PUBLISHED_DAYS = {
    "bestest_air": (341, 51, 289, 153, 21),
    "bestest_hydronic": (318, 341),
    "bestest_hydronic_heat_pump": (23, 115),
    "multizone_office_complex_air": (31, 222, 184, 284, 25),
    "multizone_office_simple_air": (26, 18, 199, 144, 84),
    "multizone_office_simple_hydronic": (347, 63, 213, 102, 89),
    "multizone_residential_hydronic": (37, 325),
    "singlezone_commercial_hydronic": (42, 308),
    "twozone_apartment_hydronic": (315, 23),
}


def scenario_period(table: FmuTable | BoptestTable, year: int) -> dict[str, Any]:
    """Return `start`, `days` and `settling_days` of the scenario that `table` names, in `year`."""
    day = table.scenario
    if isinstance(table, FmuTable):
        place, source = f"{table.file}: fmu.scenario", f"its {DAYS_FILE}"
    else:
        place, source = "boptest.scenario", table.testcase
    if isinstance(day, str):
        days = _named_days(table) if isinstance(table, FmuTable) else published_days(table)
        if day not in days:
            raise InputError(f"{place}: {source} has no {day!r}. {suggest(day, days)}")
        day = days[day]
    if not isinstance(day, int | float) or day not in range(WEEK, 365):
        raise InputError(
            f"{place}: {day!r} is not a day of the year from {WEEK} to 364."
            " Choose another, or set `start` and `days` in its place."
        )
    first = int(day) - WEEK
    start = dt.date(year, 1, 1) + dt.timedelta(days=first)
    return {"start": start, "days": 2 * WEEK, "settling_days": min(WEEK, first)}


def published_days(table: BoptestTable) -> dict[str, int]:
    """Return the day of each `time_period`, if `table` names one of BOPTEST's own test cases."""
    return dict(zip(_PERIODS, _PUBLISHED_DAYS.get(table.testcase, ()), strict=False))


def require_scenario_dates(case: Case) -> None:
    """Raise InputError unless `case` has its scenario's dates, which `load_case` gives it."""
    table = case.fmu or case.boptest
    if not table or table.scenario is None:
        return
    period = scenario_period(table, case.start.year)
    if any(getattr(case, name) != value for name, value in period.items()):
        dates = ", ".join(f"{name} = {value}" for name, value in period.items())
        place = f"{case.fmu.file}: fmu" if case.fmu else "boptest"
        raise InputError(
            f"{place}.scenario needs {dates}. Pass the case through `load_case`, or remove the"
            " scenario."
        )


def with_scenario(case: Case, overridden: Collection[str]) -> Case:
    """Return `case` with the dates of its scenario, if it has one.

    The keys in `overridden` keep their values. A period that then differs is no longer the
    scenario, and the case stops naming it.
    """
    table = case.fmu or case.boptest
    if not table or table.scenario is None:
        return case
    try:
        period = scenario_period(table, case.start.year)
    except InputError:
        # Stored results must open where the FMU is absent. Reading the inputs reports the fault.
        return case
    changes = {name: value for name, value in period.items() if name not in overridden}
    if any(getattr(case, name) != period[name] for name in period.keys() - changes):
        kept = {"resources_dir": str(case.fmu.side_files_dir)} if case.fmu else {}
        changes["fmu" if case.fmu else "boptest"] = table.model_copy(
            update={"scenario": None, **kept}
        )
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
