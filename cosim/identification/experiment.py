"""From a case to its model: the experiment, the fit, and the cache."""

import contextlib
import datetime as dt
from pathlib import Path

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.errors import InputError
from buildings.runtime.cache import cached, code_digest, digest
from buildings.runtime.progress import Progress, silent
from buildings.runtime.threads import one_thread
from buildings.schema.case import Case
from buildings.schema.forecast_table import ForecastChoice
from buildings.tariff.tariff_table import Tariff
from buildings.timeline import Timeline
from controllers.base import Briefing
from controllers.excitation import Excitation
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.building import BuildingModel, fit_building
from models.data.experiment_log import ExperimentLog
from models.plants.factory import make_boundary, make_plant
from models.plants.registry import plant_kind

_CODE = (
    *("buildings/**/*.py", "idf/**/*.py", "fmu/**/*.py", "models/**/*.py"),
    *("controllers/excitation.py", "cosim/identification/experiment.py", "cosim/loop/*.py"),
)


def obtain_model(
    boundary: BoundaryConditions, use_cache: bool = True, progress: Progress = silent
) -> BuildingModel:
    """The case's saved model, or the cached one, or a new one from an experiment."""
    if model_file := boundary.case.identification.model_file:
        return _suited(BuildingModel.load(Path(model_file)), boundary, model_file)
    case, inputs = boundary.case, boundary.inputs
    return cached(
        BuildingModel,
        key_of_model(case, inputs),
        lambda: _identify(experiment_boundary(case, inputs), progress),
        use_cache,
    )


def cached_model(key: str, use_cache: bool = True) -> BuildingModel | None:
    """Return the model that the cache holds under `key`, if it holds one."""

    def absent() -> BuildingModel:
        raise LookupError

    with contextlib.suppress(LookupError):
        return cached(BuildingModel, key, absent, use_cache)
    return None


def key_of_model(case: Case, inputs: Inputs) -> str:
    """Return the `model_key` of the experiment of `case`, without preparing that experiment."""
    return _key(_experiment_case(case, inputs), inputs)


def model_key(experiment: BoundaryConditions) -> str:
    """A hash of all that the model from this experiment depends on."""
    return _key(experiment.case, experiment.inputs)


def _key(experiment: Case, inputs: Inputs) -> str:
    return digest(
        experiment.model_dump(exclude={"weather"}),
        inputs.clock,
        inputs.weather.epw.content_hash(),
        *inputs.building_files.values(),
        code_digest(*_CODE),
    )


def experiment_timeline(case: Case, inputs: Inputs) -> Timeline:
    """The days just before the run, or just after it where the weather file has none before."""
    days = case.identification.fit_days + case.identification.validation_days
    before = case.start - dt.timedelta(days=case.settling_days + days)
    after = case.start + dt.timedelta(days=case.days + 1 + case.horizon_hours // 24)
    for start in (before, after):
        timeline = Timeline.of_days(start + dt.timedelta(1), days - 1, 1, inputs.clock, case.step_s)
        if inputs.weather.covers(timeline.start, timeline.end):
            return timeline
    raise InputError(
        f"{case.weather}: does not cover {days} days for the experiment, before or after the"
        " run. Move --start, or lower identification.fit_days."
    )


def experiment_boundary(case: Case, inputs: Inputs) -> BoundaryConditions:
    """Return the boundary conditions of the case's identification experiment."""
    return make_boundary(_experiment_case(case, inputs), inputs.without_series())


def _experiment_case(case: Case, inputs: Inputs) -> Case:
    """Whatever cannot change the model is reset, so that cases that differ in it share one."""
    timeline = experiment_timeline(case, inputs)
    days = case.identification.fit_days + case.identification.validation_days
    irrelevant = (
        "name",
        "description",
        "seed",
        "compare",
        "controllers",
        "demand_response",
        "horizon_hours",
        *(name for name, device in case.devices.items() if not device.is_identified),
    )
    changes = {name: type(case).model_fields[name].default for name in irrelevant}
    changes |= dict.fromkeys(("prices", "load", "pv_output", "carbon"))
    changes |= {"start": timeline.scored_start.date(), "days": days - 1, "settling_days": 1}
    changes |= {"tariff": Tariff(export_price=0.0), "forecast": ForecastChoice()}  # PV uncurtailed
    modelling = plant_kind(case).modelling
    if case.runs_on_identified_model and not case.identification.model_file:
        changes["plant"] = case.plant.model_copy(update={"kind": modelling.engine})
    return modelling.for_experiment(case.model_copy(update=changes))


def run_experiment(boundary: BoundaryConditions, progress: Progress = silent) -> xr.Dataset:
    """Excite the plant under the experiment's `boundary`, and return the record."""
    recorder, steps = Recorder(boundary), boundary.timeline.steps
    progress("experiment", 0, steps)
    run_loop(
        boundary,
        make_plant(boundary),
        Excitation(Briefing(boundary.case, boundary.site, boundary.timeline)),
        lambda step: boundary.window(step, boundary.case.horizon_steps),
        recorder,
        lambda done: progress("experiment", done, steps),
    )
    return recorder.dataset()


def _identify(boundary: BoundaryConditions, progress: Progress) -> BuildingModel:
    case, timeline = boundary.case, boundary.timeline
    fit_rows = timeline.steps - case.identification.validation_days * 86400 // case.step_s
    form = plant_kind(case).modelling.hvac_form
    with one_thread():
        log = ExperimentLog.of(run_experiment(boundary, progress))
        model = fit_building(log, fit_rows, boundary.site, case, form)
    source = {
        "fit_start": timeline.start.isoformat(),
        "validation_start": boundary.time[fit_rows].isoformat(),
        "validation_end": timeline.end.isoformat(),
        "hash": model_key(boundary),
        **_nameplates(case),
    }
    return model.model_copy(update={"source": source})


def _nameplates(case: Case) -> dict[str, str]:
    """Hashes of the equipment whose size a model holds."""
    devices = {name: getattr(case, name) for name in ("heat_pump", "tank", "pv", "house")}
    ignored = {"initial_temp_c", "supply_range_c"}
    return {
        f"{name}_hash": digest(d.model_dump(exclude=ignored)) for name, d in devices.items() if d
    }


def _suited(model: BuildingModel, boundary: BoundaryConditions, origin: str) -> BuildingModel:
    case = boundary.case
    measured = "data" in model.source
    # A winter's measurements may drive a building that can also cool.
    sign = boundary.site.sign or (model.site.sign if measured else 0.0)
    checks: dict[str, tuple[object, ...]] = {
        "zones": tuple([n.casefold() for n in s.zone_names] for s in (model.site, boundary.site)),
        "step_minutes": (model.step_s // 60, case.step_minutes),
        "heating or cooling": (model.site.sign, sign),
        "HVAC": (model.hvac.kind == "hydronic", plant_kind(case).modelling.hvac_form == "hydronic"),
    }
    if model.loops and boundary.site.loops.levers:
        checks["levers"] = model.loops.layout, boundary.site.loops
    for name, plate in _nameplates(case).items():
        checks[f"[{name.removesuffix('_hash')}] keys"] = model.source.get(name, plate), plate
    for what, (of_model, of_case) in checks.items():
        if of_model != of_case:
            fix = "Run `cosim identify` on this case."
            if measured and what in ("zones", "step_minutes"):
                names = " ".join(f'"{name}"' for name in boundary.site.zone_names[:20])
                fix = f"Identify the data again with --step {case.step_minutes} --name {names}."
            raise InputError(
                f"{origin}: was identified with other {what} than {case.name} has. {fix}"
            )
    return model
