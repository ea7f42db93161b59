"""A test case of a BOPTEST service as a kind of plant."""

import contextlib
import dataclasses
import json
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Site
from buildings.errors import InputError
from buildings.plants.parts import BoundaryBuilder, InputReader, Modelling, PlantFactory, PlantKind
from buildings.points.named import OfferedPoint
from buildings.schema.boptest_table import BoptestTable
from buildings.schema.case import Case
from buildings.schema.fmu_scenario import WEEK, published_days, require_scenario_dates
from buildings.schema.fmu_table import FmuTable
from buildings.timeline import Timeline
from fmu import kind as fmu_kind
from fmu.resources.year import DAY_S, YEAR_DAYS
from fmu.service import stand_in
from fmu.service.client import Refused, RemoteTest, label_of
from fmu.service.meters import kpi_of
from fmu.service.plant import ServicePlant
from fmu.service.starter import proposal
from fmu.setup import FMU_FILE, YEAR_FILE

#: The key of `Inputs.building_files` for the proposed map of a case that gives no zones.
MAP_FILE = "map.json"


def read_inputs(case: Case, call: Callable[..., Any] = operator.call) -> Inputs:
    """Ask the service for its points and its forecasts, and read the files of `case`.

    Each reader of a data file is run through `call`, which lets a study read a file once.
    """
    assert case.boptest
    with RemoteTest(case.boptest) as test:
        points = stand_in.model_description(test)
        mapped = {} if case.boptest.zones else proposal(test, points).keys
        _require_scenario(test, case)
        interval_s = math.gcd(case.step_s, stand_in.WEATHER_INTERVAL_S)
        resources = stand_in.forecasts(test, interval_s, _spans_s(case))
    resources["resources/kpis.json"] = json.dumps(_by_fuel(mapped | _given(case.boptest)))
    files = {
        FMU_FILE: stand_in.packed(points, resources),
        YEAR_FILE: b"%d" % case.start.year,
        MAP_FILE: json.dumps(mapped).encode(),
    }
    with _reworded():
        return fmu_kind.inputs_with(_as_fmu(case, files), files, call)


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Return the zones of `case`, and their schedules up to a horizon past `timeline`."""
    assert case.boptest
    with _reworded():
        site, schedules = fmu_kind.describe(_as_fmu(case, inputs.building_files), inputs, timeline)
    notes = tuple(map(_in_own_words, schedules.notes))
    if not case.boptest.zones:
        notes += ("The points were mapped by their names. `cosim init URL` shows how.",)
    site = dataclasses.replace(site, engine=f"BOPTEST API, {case.boptest.testcase}")
    return site, dataclasses.replace(schedules, notes=notes)


def as_fmu(boundary: BoundaryConditions) -> BoundaryConditions:
    """Return `boundary` with a case that has the map of `[boptest]` as its `[fmu]`."""
    return dataclasses.replace(
        boundary, case=_as_fmu(boundary.case, boundary.inputs.building_files)
    )


def make_plant(boundary: BoundaryConditions) -> ServicePlant:
    """Make the plant, which starts a test at each reset."""
    assert boundary.case.boptest
    return ServicePlant(as_fmu(boundary), boundary.case.boptest)


def list_points(case: Case, inputs: Inputs) -> list[OfferedPoint]:
    """Return the inputs and the measurements that `case` could name as points."""
    with _reworded():
        offered = fmu_kind.list_points(_as_fmu(case, inputs.building_files), inputs)
    return [dataclasses.replace(each, table=_in_own_words(each.table)) for each in offered]


def for_experiment(case: Case) -> Case:
    """Return `case` without the keys that cannot change its model."""
    assert case.boptest
    table = case.boptest.model_copy(update={"price": None, "scenario": None})
    return case.model_copy(update={"boptest": table})


def _require_scenario(test: RemoteTest, case: Case) -> None:
    """Only a period's start tells its day, so the service runs its warm-up for this."""
    assert case.boptest
    name, days = case.boptest.scenario, published_days(case.boptest)
    if isinstance(name, str):
        try:
            state = test.put("scenario", time_period=name).get("time_period")
        except Refused as error:
            raise InputError(f"boptest.scenario: {error}") from None
        start_s = state.get("time") if isinstance(state, dict) else None
        day = start_s / DAY_S + WEEK if isinstance(start_s, int | float) else None
        if day != days.get(name):
            fix = f"Set it to the service's day, {day:g}" if day else "Give a day's number"
            raise InputError(
                f"boptest.scenario: {name} of {test.label} is not a period that BOPTEST has"
                f" published. {fix}; or set `start` and `days` in its place."
            )
    require_scenario_dates(case)


def _spans_s(case: Case) -> list[stand_in.Span]:
    """The year; else the run with the experiment before it; else the run alone, in whole days."""
    day = case.start.timetuple().tm_yday - 1
    first, last = day - case.settling_days, day + case.days + math.ceil(case.horizon_hours / 24)
    tested = first - case.identification.fit_days - case.identification.validation_days
    # A day to spare at each end covers summer time, which the API does not know.
    days = [(0, YEAR_DAYS), (tested - 1, last + 1), (first - 1, last + 1), (first, last)]
    within = ((max(start, 0), min(end, YEAR_DAYS)) for start, end in days)
    return [(start * DAY_S, end * DAY_S) for start, end in dict.fromkeys(within)]


def _by_fuel(keys: Mapping[str, Any]) -> dict[str, list[str]]:
    """The fuels of the map `keys`, as kpis.json lists them."""
    kpis: dict[str, list[str]] = {}
    for name in keys.get("gas_power", ()):
        kpis.setdefault(kpi_of(keys.get("fuels", {}).get(name, "gas")), []).append(name)
    return kpis


def _given(table: BoptestTable) -> dict[str, Any]:
    return table.model_dump(exclude={"url", "testcase"}, exclude_defaults=True)


def _as_fmu(case: Case, files: Mapping[str, bytes]) -> Case:
    assert case.boptest
    keys = json.loads(files[MAP_FILE]) | _given(case.boptest)
    keys.pop("fuels", None)  # they are in its kpis.json
    table = FmuTable(file=label_of(case.boptest), own_fuel_prices=True, **keys)
    return case.model_copy(update={"fmu": table, "boptest": None})


def _in_own_words(text: str) -> str:
    return re.sub(r"\bfmu\.", "boptest.", text).replace("FMU", "test case")


@contextlib.contextmanager
def _reworded() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_in_own_words(str(error))) from None


PLANT_KIND = PlantKind(
    inputs=InputReader(read_data=read_inputs),
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(make=make_plant, offered_points=list_points),
    modelling=Modelling(for_experiment=for_experiment),
)
