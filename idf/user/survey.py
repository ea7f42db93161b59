"""A model's schedules, read from the engine in a quick run under the built-in control.

Only the engine knows what a schedule comes to, with its holidays, daylight saving, files and EMS
programs. No temperature and no HVAC power of this run is kept.
"""

import dataclasses
import re

import numpy as np
import pandas as pd
from pydantic import BaseModel

from buildings.arrays import Floats
from buildings.boundary.schedules import Schedules, ZoneSeries
from buildings.errors import InputError, RunError
from buildings.runtime.cache import cached, code_digest, digest
from buildings.timeline import Timeline
from idf.engine import RunPeriod
from idf.protocol import IdfWiring
from idf.user.energy.meters import FUELS, EndUseMeters
from idf.user.model import UserModel
from idf.user.reading import converted_from
from idf.user.release import Release
from idf.user.thermostats.override import add_schedule_probes
from idf.user.thermostats.sensors import NO_LOWER_C, NO_UPPER_C, BuiltInSetpoints

_GAINS = "Zone Total Internal Total Heating Rate"
_NO_SETPOINT = re.compile(r"Missing '[^']*' for node (?:named )+'(.*)'")
_SUMMER_TIME = ("Site Daylight Saving Time Status", "Environment")


@dataclasses.dataclass(frozen=True, kw_only=True)
class SurveyedSchedules(Schedules):
    """The schedules of a user's IDF, with what only its plant needs of the survey."""

    base_kw_by_fuel: dict[str, Floats]  #: The built-in control's base load at each plant step.
    #: The file's heating and cooling set-points, as they are before `comfort.flex_k`.
    file_setpoints_c: tuple[ZoneSeries, ZoneSeries]
    #: The case's sensors that have their value only once a zone step has ended.
    by_zone_step: tuple[str, ...]
    always_dual: tuple[str, ...]  #: The zones that have both set-points at all times.

    def base_kw(self) -> Floats:
        """Return the built-in control's base load, as (plant steps, FUELS)."""
        return np.column_stack(
            np.broadcast_arrays(*(self.base_kw_by_fuel.get(f, 0) for f in FUELS))
        )


class Survey(BaseModel):
    """What the run found. Lists run over control steps, and then over zones."""

    lower_c: list[list[float]]
    upper_c: list[list[float]]
    gains_kw: list[list[float]]
    base_load_kw: list[float]  #: The electricity of lights and appliances.
    base_kw_by_fuel: dict[str, list[float]]  #: Each fuel that those use, at each plant step.
    always_dual: list[str]  #: The zones that have both set-points at all times.
    people: list[float]
    occupied: list[list[bool]]  #: Whether anyone is there at any time in the step.
    summer_time: list[bool]
    area_m2: list[float]
    fuels: list[str]  #: Those that the HVAC, hot water and refrigeration can use.
    changes_within_steps: bool
    nodes_without_setpoint: list[str]

    def occupied_bounds_c(self, stamps: pd.DatetimeIndex) -> tuple[Floats, Floats]:
        """Return the set-points while anyone is in a zone, and else their widest of that day.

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
    """Survey `model` up to a horizon past `timeline`, or to its end if the weather stops there."""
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
        weather.epw.content_hash(),
        (timeline.start, timeline.end, case.step_s, case.plant.step_s),
        dataclasses.astuple(release),
        code_digest("idf/*.py", "idf/user/**/*.py", "buildings/weather/*.py"),
    )
    try:
        return cached(Survey, key, lambda: _run(model, timeline), model.inputs.use_cache)
    except RunError as error:
        if "**" not in str(error):  # the engine names no fault in the model
            raise
        written = converted_from(model.inputs.building_files) or model.document.version
        hint = "" if written == release.version else f"\nThe file {release.mismatch(written)}"
        raise InputError(
            f"{model.source.file}: correct what the engine names. {error}{hint}"
        ) from None


def _run(model: UserModel, timeline: Timeline) -> Survey:
    case, zones = model.case, model.zones
    period = RunPeriod.holding(timeline, model.inputs.weather)
    document = model.for_run(period)
    # Schedules need neither a settled building nor a finely resolved HVAC. Set-points that the
    # engine works out may depend on both.
    if not any(zone.thermostat.is_computed for zone in zones):
        for limit in ("minimum", "maximum"):
            document.single("Building")[f"{limit}_number_of_warmup_days"] = 1
        step_minutes = 60 // model.engine_steps_per_hour
        document.single("ConvergenceLimits")["minimum_system_timestep"] = step_minutes

    setpoints, meters = BuiltInSetpoints(zones, add_schedule_probes(document)), EndUseMeters()
    gains, occupants, areas = (
        tuple((name, zone.key) for zone in zones)
        for name in (_GAINS, "Zone People Occupant Count", "Zone Floor Area")
    )
    # A zone without people or without any gain has no such variable.
    wiring = IdfWiring((_SUMMER_TIME,), optional=gains + occupants, internals=areas)
    substeps = case.step_s // case.plant.step_s
    engine = model.start(document, period, wiring | setpoints.wiring | meters.wiring)
    try:
        rows = []
        for _ in range(timeline.steps * substeps):
            engine.step_with({})
            others = map(engine.read, (gains, occupants, wiring.states))
            rows.append((*setpoints.read_c(engine), meters.read(engine).base_kw, *others))
        engine.finish()
        log = engine.output_file("eplusout.err")
    finally:
        engine.close()
    lower_c, upper_c, base_kw, gains_w, people, summer_time = (
        np.nan_to_num(column).reshape(timeline.steps, substeps, -1)
        for column in zip(*rows, strict=True)
    )
    dual = ((lower_c != NO_LOWER_C) & (upper_c != NO_UPPER_C)).all(axis=(0, 1))
    by_fuel = zip(FUELS, base_kw.reshape(-1, len(FUELS)).T, strict=True)
    return Survey(
        lower_c=np.minimum(lower_c.max(axis=1), upper_c.min(axis=1)).tolist(),
        upper_c=upper_c.min(axis=1).tolist(),
        gains_kw=(gains_w.mean(axis=1) * model.multipliers / 1000).round(5).tolist(),
        base_load_kw=base_kw[..., FUELS.index("Electricity")].mean(axis=1).round(5).tolist(),
        base_kw_by_fuel={
            fuel: power_kw.tolist()
            for fuel, power_kw in by_fuel
            if power_kw.any() or fuel == "Electricity"
        },
        always_dual=[zone.key for zone, is_dual in zip(zones, dual, strict=True) if is_dual],
        people=(people.mean(axis=1) @ model.multipliers).round(2).tolist(),
        occupied=(people > 0).any(axis=1).tolist(),
        summer_time=(summer_time[:, 0, 0] > 0).tolist(),
        area_m2=(engine.read(areas) * model.multipliers).tolist(),
        fuels=meters.system_fuels(engine),
        changes_within_steps=bool(np.ptp([lower_c, upper_c], axis=2).any()),
        nodes_without_setpoint=_NO_SETPOINT.findall(log),
    )
