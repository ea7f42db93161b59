"""A case as the server offers it: read once, checked, and sent to the process of each test."""

import dataclasses
import datetime as dt
import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.contracts import Action
from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.schema.fmu_scenario import DAYS_FILE, WEEK
from buildings.timeline import Timeline
from cosim.identification.experiment import obtain_model
from cosim.server import points
from cosim.server.forecasts import ForecastPoints
from cosim.server.limits import DAY_S, MAX_SPAN_S
from cosim.server.points import Points
from fmu.archive import RESOURCES
from fmu.overwritten import Overwrites
from fmu.resources.boptest import read_json, read_resources
from fmu.setup import Setup
from models.building import BuildingModel
from models.plants.factory import load_inputs, make_boundary, make_plant

CASE_PERIOD = "case"  #: The `time_period` that means the case's own dates.


@dataclass(frozen=True)
class Period:
    """When a test runs, in seconds since 1 January on standard time."""

    start_s: float
    warmup_s: float
    end_s: float = math.inf


@dataclass(frozen=True)
class Offer:
    """All that a test of one case needs. No file is read after it is made."""

    case: Case
    inputs: Inputs
    model: BuildingModel | None  #: The plant, if the case runs on its identified model.
    points: Points
    forecasts: ForecastPoints
    overwrites: Overwrites | None  #: It is set for a BOPTEST FMU.
    periods: dict[str, Period]  #: By the names that `time_period` takes.
    period: Period  #: That of a test which has just been selected.
    step_s: float
    price: str = "constant"
    names: list[str] = field(default_factory=list)  #: Those under which it can be selected.

    def boundary(self, span: Period, **changes: Any) -> BoundaryConditions:
        """Return the boundary conditions over `span`, for the case with `changes`."""
        seconds = span.start_s - span.warmup_s, span.start_s, span.end_s
        start, scored_start, end = (
            (origin(self.case, self.inputs) + pd.Timedelta(seconds=each)).tz_convert(
                self.inputs.clock
            )
            for each in seconds
        )
        case = self.case.model_copy(update=changes)
        return make_boundary(case, self.inputs, Timeline(start, scored_start, end, case.step_s))


def origin(case: Case, inputs: Inputs) -> pd.Timestamp:
    """Return the moment at which the API's time is zero."""
    return pd.Timestamp(year=case.start.year, month=1, day=1, tz=inputs.weather.standard_time)


def make_offer(case: Case) -> Offer:
    """Read the files of `case`, and step its plant once to learn what it measures."""
    if not case.has_zones:
        raise InputError(f"{case.name}: is a {case.kind} case. Only thermal cases can be served.")
    inputs = _inputs(case)
    boundary = make_boundary(case, inputs)
    model = obtain_model(boundary) if case.runs_on_identified_model else None
    with make_plant(boundary, model) as plant:
        plant.reset()
        seen = plant.step(Action())
    timeline, zero = boundary.timeline, origin(case, inputs)
    first_s, start_s, end_s = (
        (each - zero).total_seconds()
        for each in (timeline.start, timeline.scored_start, timeline.end)
    )
    own = Period(start_s, start_s - first_s, end_s)
    setup = Setup.of(case, inputs.building_files) if case.fmu and not model else None
    overwrites = Overwrites.of(setup) if setup else None
    of_fmu = (overwrites.measured, overwrites.inputs) if overwrites else ((), ())
    measurements, commands = ([*map(points.of_fmu, each)] for each in of_fmu)
    measurements += points.measurements_of(case, boundary.site, seen, not overwrites)
    commands += points.inputs_of(case, boundary.site, not overwrites)
    offer = Offer(
        case,
        inputs,
        model,
        Points(points.distinct(measurements), points.distinct(commands)),
        ForecastPoints(boundary, setup if overwrites else None),
        overwrites,
        {CASE_PERIOD: own},
        own,
        case.step_s,
        names=[case.name],
    )
    return _as_in_boptest(offer, setup) if setup and overwrites else offer


def _inputs(case: Case) -> Inputs:
    """An FMU's own weather and prices are laid out around the case's dates; a test has any."""
    if not case.fmu:
        return load_inputs(case)
    folder = case.fmu.side_files_dir
    table = case.fmu.model_copy(update={"scenario": None, "resources_dir": folder and str(folder)})
    year = {"start": dt.date(case.start.year, 1, 1), "days": 3 * MAX_SPAN_S // DAY_S}
    inputs = load_inputs(case.model_copy(update={"fmu": table, **year}))
    if case.fmu.scenario is None:
        return inputs
    return dataclasses.replace(inputs, clock=load_inputs(case).clock)


def _as_in_boptest(offer: Offer, setup: Setup) -> Offer:
    """With the name, the periods and the defaults that the FMU's resources give."""
    archive, periods = setup.description.archive, dict(offer.periods)
    for name, day in read_json(archive, RESOURCES + DAYS_FILE).items():
        if isinstance(day, int | float) and WEEK <= day <= 365:
            start_s, week_s = (day - WEEK) * DAY_S, WEEK * DAY_S
            periods[name] = Period(start_s, min(week_s, start_s), start_s + 2 * week_s)
    config = read_resources(archive).config

    def setting(name: str, default: float) -> float:
        value = config.get(name)
        return float(value) if isinstance(value, int | float) and value >= 0 else default

    start_s = setting("start_time", 0.0)
    default = Period(start_s, min(setting("warmup_period", 0.0), start_s))
    return dataclasses.replace(
        offer,
        periods=periods,
        period=default if setup.table.scenario is None else offer.period,
        step_s=setting("step", offer.step_s),
        price=setup.table.price or "constant",
        names=list(dict.fromkeys([str(config.get("name") or offer.case.name), *offer.names])),
    )
