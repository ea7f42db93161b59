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
from buildings.schema.case import Case
from buildings.schema.fmu_table import FmuTable
from buildings.timeline import Timeline
from fmu import kind as fmu_kind
from fmu.service import stand_in
from fmu.service.client import RemoteTest, label_of
from fmu.service.plant import ServicePlant
from fmu.service.starter import proposed_map
from fmu.setup import FMU_FILE, YEAR_FILE

#: The key of `Inputs.building_files` for the proposed map of a case that gives no zones.
MAP_FILE = "map.json"


def read_inputs(case: Case, call: Callable[..., Any] = operator.call) -> Inputs:
    """Ask the service for its points and its year of forecasts, and read the files of `case`.

    Each reader of a data file is run through `call`, which lets a study read a file once.
    """
    assert case.boptest
    with RemoteTest(case.boptest) as test:
        points = stand_in.model_description(test)
        mapped = {} if case.boptest.zones else proposed_map(test, points)[0]
        year = stand_in.year_of_forecasts(test, math.gcd(case.step_s, stand_in.WEATHER_INTERVAL_S))
    files = {
        FMU_FILE: stand_in.packed(points, year),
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
    """Return `case` without the price, which cannot change its model."""
    assert case.boptest
    return case.model_copy(update={"boptest": case.boptest.model_copy(update={"price": None})})


def _as_fmu(case: Case, files: Mapping[str, bytes]) -> Case:
    assert case.boptest
    given = case.boptest.model_dump(exclude={"url", "testcase"}, exclude_defaults=True)
    keys = json.loads(files[MAP_FILE]) | given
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
