"""A model's timetable, read from the engine in a quick run under the building's own control.

Only the engine knows what a schedule comes to, with its holidays, daylight saving, files and EMS
programs. No temperature and no HVAC power of this run is kept.
"""

import dataclasses

import numpy as np
import pandas as pd
from pydantic import BaseModel

from buildings.arrays import Floats
from buildings.errors import InputError, RunError
from buildings.runtime.cache import cached, code_digest, digest
from buildings.timeline import Timeline
from idf.engine import RunPeriod
from idf.protocol import IdfWiring
from idf.user.layout import ZoneThermostat
from idf.user.model import FUEL_OF_METER, METERS, UserModel
from idf.user.release import Release

#: The bounds of a side that a thermostat does not control.
NO_LOWER_C, NO_UPPER_C = -40.0, 60.0

_ELECTRICITY = ("Facility Total Electricity Demand Rate", "Whole Building")
_SUMMER_TIME = ("Site Daylight Saving Time Status", "Environment")


class Survey(BaseModel):
    """Lists run over control steps, and then over zones."""

    lower_c: list[list[float]]
    upper_c: list[list[float]]
    gains_kw: list[list[float]]
    base_load_kw: list[float]  #: all electricity but the HVAC's
    people: list[float]
    occupied: list[list[bool]]  #: by anyone, at any time in the step
    summer_time: list[bool]
    area_m2: list[float]
    fuels: list[str]  #: that the HVAC can use
    changes_within_steps: bool

    def occupied_bounds_c(self, stamps: pd.DatetimeIndex) -> tuple[Floats, Floats]:
        """The set-points while anyone is in a zone, and else their widest of that day.

        A zone that nobody ever enters is conditioned for another reason, and keeps its set-points.
        """
        occupied = np.array(self.occupied)
        held, days = occupied | ~occupied.any(axis=0), stamps.date[: len(occupied)]
        lower_c, upper_c = (
            np.where(held, own_c, pd.DataFrame(own_c).groupby(days).transform(widest))
            for own_c, widest in ((self.lower_c, "min"), (self.upper_c, "max"))
        )
        return lower_c, upper_c


def survey(model: UserModel, timeline: Timeline) -> Survey:
    """Up to a horizon past the timeline's end, or to its end if the weather stops there."""
    case, weather, release = (
        model.case,
        model.inputs.weather,
        Release.find(model.source.energyplus_dir),
    )
    end = timeline.edges(case.horizon_steps)[-1]
    if weather.covers(timeline.start, end):
        timeline = dataclasses.replace(timeline, end=end)
    key = digest(
        *model.inputs.building_files.values(),
        weather.epw.location,
        weather.epw.records.tobytes(),
        (timeline.start, timeline.end, case.step_s, case.plant.step_s),
        dataclasses.astuple(release),
        code_digest("idf/*.py", "idf/user/*.py", "buildings/weather/*.py"),
    )
    try:
        return cached(Survey, key, lambda: _run(model, timeline), model.inputs.use_cache)
    except RunError as error:
        if "**" not in str(error):  # the engine names no fault in the model
            raise
        written = model.document.version
        hint = "" if written == release.version else f"\nThe file {release.mismatch(written)}"
        raise InputError(
            f"{model.source.file}: correct what the engine names. {error}{hint}"
        ) from None


def _run(model: UserModel, timeline: Timeline) -> Survey:
    case, zones = model.case, model.zones
    period = RunPeriod.holding(timeline, model.inputs.weather)
    document = model.for_run(period)
    # Schedules need neither a settled building nor a finely resolved HVAC.
    for limit in ("minimum", "maximum"):
        document.single("Building")[f"{limit}_number_of_warmup_days"] = 1
    document.single("ConvergenceLimits")["minimum_system_timestep"] = case.plant.step_s // 60

    thermostats = [zone.thermostat for zone in zones]
    schedules = list({name: 0 for t in thermostats for name in (t.control_schedule, *t.schedules)})
    # A zone without people or without any gain has no such variable.
    loads = ("Zone Total Internal Total Heating Rate", "Zone People Occupant Count")
    wiring = IdfWiring(
        states=(*(("Schedule Value", name) for name in schedules), _SUMMER_TIME),
        optional=tuple((load, zone.key) for load in loads for zone in zones),
        internals=tuple(("Zone Floor Area", zone.key) for zone in zones),
        flows=(_ELECTRICITY,),
        meters=METERS,
    )
    substeps = case.step_s // case.plant.step_s
    engine = model.start(document, period, wiring)
    try:
        rows = []
        for _ in range(timeline.steps * substeps):
            engine.step(np.empty(0))
            read = np.nan_to_num(engine.states)
            other_w = engine.flows[0] - np.nansum(engine.flows[1:][FUEL_OF_METER == "Electricity"])
            rows.append(np.append(read, max(other_w, 0)))
    finally:
        engine.close()
    table = np.reshape(rows, (timeline.steps, substeps, -1))
    sizes = np.cumsum([len(schedules), 1, len(zones), len(zones), len(zones)])
    values, summer_time, gains_w, people, area_m2, other_w = np.split(table, sizes, axis=2)
    by_name = dict(zip(schedules, np.moveaxis(values, 2, 0), strict=True))
    lower_c, upper_c = np.stack([_bounds(each, by_name) for each in thermostats], axis=-1)
    return Survey(
        lower_c=np.minimum(lower_c.max(axis=1), upper_c.min(axis=1)).tolist(),
        upper_c=upper_c.min(axis=1).tolist(),
        gains_kw=(gains_w.mean(axis=1) * model.multipliers / 1000).round(5).tolist(),
        base_load_kw=(other_w.mean(axis=(1, 2)) / 1000).round(5).tolist(),
        people=(people.mean(axis=1) @ model.multipliers).round(2).tolist(),
        occupied=(people > 0).any(axis=1).tolist(),
        summer_time=(summer_time[:, 0, 0] > 0).tolist(),
        area_m2=(area_m2[0, 0] * model.multipliers).tolist(),
        fuels=list(dict.fromkeys(FUEL_OF_METER[~np.isnan(engine.flows[1:])].tolist())),
        changes_within_steps=bool(np.ptp([lower_c, upper_c], axis=2).any()),
    )


def _bounds(thermostat: ZoneThermostat, by_name: dict[str, Floats]) -> Floats:
    """The heating and the cooling set-point at each of the plant's steps."""
    control = by_name[thermostat.control_schedule]
    bounds_c = np.stack([np.full_like(control, bound) for bound in (NO_LOWER_C, NO_UPPER_C)])
    for kind, names in thermostat.setpoints.items():
        for side, name in enumerate(names):
            if name:
                bounds_c[side] = np.where(control == kind, by_name[name], bounds_c[side])
    return bounds_c
