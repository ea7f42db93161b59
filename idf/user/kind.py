"""A user's IDF or epJSON as a kind of plant."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.schedules import Schedules, ZoneSeries
from buildings.contracts import Site, Zone
from buildings.errors import InputError
from buildings.plants.parts import (
    BoundaryBuilder,
    InputReader,
    Modelling,
    PlantFactory,
    PlantKind,
)
from buildings.points.named import OfferedPoint, Point
from buildings.schema.case import Case, Comfort, Tower
from buildings.timeline import Timeline
from idf.engine import RunPeriod
from idf.user.document import unescaped
from idf.user.energy import load_centres
from idf.user.loops.levers import LeverLoops
from idf.user.model import UserModel
from idf.user.notes import notes_on, weekday_notes
from idf.user.plant import UserIdfPlant
from idf.user.points.checking import check_points, offered_points
from idf.user.reading import MODEL, read_model
from idf.user.release import Release, dotted
from idf.user.survey import SurveyedSchedules, survey


def read_files(case: Case) -> dict[str, bytes]:
    """Return the model of `case` and the files that it links to, by name."""
    assert case.idf
    for name, default in (("comfort", Comfort(flex_k=case.comfort.flex_k)), ("building", Tower())):
        if getattr(case, name) != default:
            raise InputError(
                f"{case.name}: [{name}] has no effect beside [idf], whose file holds the building"
                " and its thermostat schedules. Remove the table."
                + " Only comfort.flex_k applies."
                * (name == "comfort")
            )
    if case.idf.battery and "battery" not in case.model_fields_set:
        raise InputError(
            f"{case.name}: idf.battery needs a [battery] with that storage's size. `cosim init`"
            " writes both."
        )
    return read_model(Path(case.idf.file), Release.find(case.idf.energyplus_dir))


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Return the model's zones, and their schedules up to a horizon past `timeline`."""
    model = UserModel(case, inputs)
    on_weekdays = weekday_notes(model)  # first, since it may refuse the dates
    loops = LeverLoops(model).layout
    release, found = Release.find(model.source.energyplus_dir), survey(model, timeline)
    points = check_points(model, RunPeriod.holding(timeline, inputs.weather))
    levers = tuple(Point(lever.name, "°C", lever.range_c) for lever in loops.levers)
    zones = (
        Zone(unescaped(zone.key), area_m2, zone.use, zone.neighbours)
        for zone, area_m2 in zip(model.zones, found.area_m2, strict=True)
    )
    site = Site(
        tuple(zones),
        command="setpoint",
        engine=f"EnergyPlus {dotted(release.version)}",
        sign=0,  # ventilation cools even a building that has no cooling
        has_own_control=True,
        keeps_own_comfort=not model.source.comfort_first,
        has_own_pv=load_centres.has_pv(model.document),
        actuators=points.actuators + levers,
        sensors=points.sensors + levers,
        loops=loops,
    )
    stamps = timeline.edges(case.horizon_steps)[:-1]
    lower_c, upper_c, gains_kw, base_load_kw = (
        _through(stamps, series)
        for series in (found.lower_c, found.upper_c, found.gains_kw, found.base_load_kw)
    )
    lower, upper, gains = map(ZoneSeries.of, (lower_c, upper_c, gains_kw))
    schedules = SurveyedSchedules(
        lower,
        upper,
        gains,
        base_load_kw,
        notes=(*notes_on(model, release, found, stamps), *on_weekdays),
        base_kw_by_fuel={fuel: np.array(kw) for fuel, kw in found.base_kw_by_fuel.items()},
        file_setpoints_c=(lower, upper),
        by_zone_step=points.by_zone_step,
        always_dual=tuple(found.always_dual),
    )
    if model.source.comfort_hours == "scheduled":
        return site, schedules
    eased_lower, eased_upper = (
        ZoneSeries.of(_through(stamps, bound_c)) for bound_c in found.occupied_bounds_c(stamps)
    )
    return site, dataclasses.replace(
        schedules, lower_c=eased_lower, upper_c=eased_upper, own_setpoints_c=(lower, upper)
    )


def generated_files(boundary: BoundaryConditions) -> dict[str, str]:
    """Return the texts that the engine is given under `boundary`, by file name."""
    files = boundary.inputs.building_files.items()
    linked = {name: raw.decode(errors="replace") for name, raw in files if name != MODEL}
    return {"as-run.idf": UserIdfPlant(boundary).document.text(), **linked}


def list_points(case: Case, inputs: Inputs) -> list[OfferedPoint]:
    """Return the actuators and sensors that the engine offers for the model of `case`."""
    day = Timeline.of_days(case.start, 1, 0, inputs.clock, case.step_s)
    inputs.weather.require(day.start, day.end)
    return list(offered_points(UserModel(case, inputs), RunPeriod.holding(day, inputs.weather)))


def for_experiment(case: Case) -> Case:
    """Return `case` as the identification experiment needs it.

    Its bounds must be the file's set-points, which tell when the fans run. It is not scored, so
    its weekdays need not match the file's, as they cannot once it reaches back over New Year.
    """
    assert case.idf
    table = case.idf.model_copy(update={"comfort_hours": "scheduled", "match_weekdays": False})
    return case.model_copy(update={"idf": table})


def _through(stamps: pd.DatetimeIndex, rows: list[Any] | Floats) -> Floats:
    """Where the weather file ends before `stamps` do, the last day is repeated."""
    known, day = len(rows), min(pd.Timedelta(days=1) // (stamps[1] - stamps[0]), len(rows))
    steps = np.arange(len(stamps))
    return np.array(rows)[np.where(steps < known, steps, known - day + (steps - known) % day)]


PLANT_KIND = PlantKind(
    inputs=InputReader(read_building=read_files),
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(
        make=UserIdfPlant, generated_files=generated_files, offered_points=list_points
    ),
    modelling=Modelling(for_experiment=for_experiment),
)
