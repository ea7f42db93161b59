"""`study`: from a plan to a folder of results."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from buildings.errors import InputError
from buildings.runtime.cache import ALL_CODE, cached, code_digest, digest
from buildings.runtime.files import write_text
from buildings.runtime.progress import Progress, silent
from buildings.schema.case import ForecastChoice
from buildings.schema.loading import CaseLike, load_case
from controllers.baselines import BaselineOptions
from cosim.evaluation import store
from cosim.evaluation.store import RunFolder
from cosim.evaluation.summary import case_header, describe_setting
from cosim.identification.experiment import cached_model, obtain_model
from cosim.report import write_report
from cosim.results import Results
from cosim.runs.controller_registry import Controllers
from cosim.studies import tasks
from cosim.studies.cluster import Cluster, Task
from cosim.studies.outcome import RUNS, place_of, study_dataset, summarise_study
from cosim.studies.tasks import Ended, Failure, Order
from cosim.studies.variants import StudyJob, StudyPlan, plan_study
from models.building import BuildingModel

Models = dict[str | None, BuildingModel | Failure | None]


def study(
    case: CaseLike,
    controllers: Controllers = (),
    *,
    seeds: int = 1,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    use_cache: bool = True,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Results:
    """Run each controller under each seed and each combination of the swept values.

    Runs that `out` already holds are skipped. A run that fails is listed under `failures` in the
    summary and stops only the runs that share its plant.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        controllers: Installed names, `path/to/file.py:Class`, classes or objects, or a mapping from
            names of your own to those. The default is the case's `compare`.
        seeds: The number of seeds, which count up from the case's.
        sweep: The values of each dotted case key, such as `{"battery.power_kw": [5, 10]}`.
        scheduler: The address of a Dask scheduler. The default is a cluster on this machine.
        workers: The most runs at once. The default is one for each core, or for each of the
            scheduler's workers.
        out: The folder for the results. The default is `results/CASE-study`.
        use_cache: Whether cached models, baseline tuning and finished runs may be used.
        overwrite: Whether to replace other results in the folder.
        progress: Is called as `progress(task, done, total)` while the work goes on.

    Returns:
        The `Results` of the folder. `dataset()` gives the KPIs by controller, seed and swept key.

    Raises:
        InputError: The case, a swept value, a controller, the scheduler or `out` cannot be used.
        RunError: The cluster was lost. The same call again resumes.
    """
    case = load_case(case)
    plan = plan_study(case, controllers, seeds, sweep or {}, use_cache)
    models = _saved_models(plan, use_cache)
    boundary = dataclasses.replace(plan.variants[0].boundary(), case=case)
    header = (
        f"# A study of this case over: {', '.join(['seed', *plan.sweep])}\n{case_header(boundary)}"
    )
    with Cluster(scheduler, workers) as cluster:
        folder = store.claim_folder(out, f"{case.name}-study", header, overwrite)
        folders = {key: _run_folder(folder, job) for key, job in plan.jobs.items()}
        if overwrite:
            _remove_other_runs(folder, {each.path for each in folders.values()})
        outcomes: dict[str, Any] = {
            key: each.finished_entry() if use_cache else None for key, each in folders.items()
        }
        unfinished = {job.simulation for key, job in plan.jobs.items() if not outcomes[key]}
        due = [job for job in plan.jobs.values() if job.simulation in unfinished]
        places = {key: each.path.relative_to(folder).as_posix() for key, each in folders.items()}
        first = dataclasses.replace(boundary, case=plan.variants[0].case)
        if due:
            awaited = ((c.name, folders[c.job], place_of(c, places)) for c in plan.cells)
            store.announce(folder, describe_setting(first, None), awaited)
        # Planners take longest, so they start first.
        due.sort(key=lambda job: "mpc" not in job.controller.name)
        cluster.max_tasks = max(len(unfinished), 1)
        models |= _identified(plan, due, models, cluster, use_cache, progress)
        orders = _orders(due, models, cluster, use_cache, progress)
        outcomes |= {key: order for key, order in orders.items() if not isinstance(order, Order)}
        groups = _by_simulation(plan, orders)
        runs = {name: partial(tasks.carry_out, [*group.values()]) for name, group in groups.items()}
        for name, ended in tracked(cluster, runs, "runs", progress):
            for place, key in enumerate(groups[name]):
                own = ended[place] if isinstance(ended, list) else ended
                outcomes[key] = save_ended(own, folders[key])

    model = models[plan.variants[0].model_key]
    if isinstance(model, BuildingModel):
        write_text(folder / store.MODEL, model.model_dump_json())
    else:
        model = None
    setting = describe_setting(first, model) | {"notes": plan.notes + cluster.notes}
    summary = summarise_study(setting, plan, outcomes, places)
    store.save_dataset(folder / store.STUDY, study_dataset(summary))
    store.write_json(folder / store.SUMMARY, summary)
    write_report(folder)
    for outcome in outcomes.values():
        if isinstance(outcome, InputError):
            raise outcome
    return Results(folder, summary)


def _run_folder(folder: Path, job: StudyJob) -> RunFolder:
    key = digest(job.key, [ref.code_hash for ref in job.group], code_digest(*ALL_CODE))
    return RunFolder(folder / RUNS / f"{job.controller.name}-{job.key[:12]}", key)


def _by_simulation(
    plan: StudyPlan, orders: Mapping[str, Order | Failure]
) -> dict[str, dict[str, Order]]:
    """The orders of each simulation by their jobs' keys, in the order of its group."""
    groups: dict[str, dict[str, Order]] = {}
    for job in (plan.jobs[key] for key in orders):
        if isinstance(order := orders[job.key], Order):
            groups.setdefault(job.simulation, {})[job.key] = order
    return {
        name: dict(sorted(group.items(), key=lambda item: item[1].controller.name))
        for name, group in groups.items()
    }


def _remove_other_runs(folder: Path, kept: set[Path]) -> None:
    (folder / store.STUDY).unlink(missing_ok=True)
    for path in {record.parent for record in folder.glob(f"{RUNS}/*/{store.RECORD}")} - kept:
        RunFolder(path, "").clear()
        with contextlib.suppress(OSError):  # it holds files of the user's
            path.rmdir()


def save_ended(ended: Ended | Failure, folder: RunFolder) -> dict[str, Any] | Failure:
    """Save what a run left in `folder`, and return its entry or its error."""
    folder.clear()
    if not isinstance(ended, Ended):
        return ended
    if ended.record is not None:
        folder.save_record(ended.record)
    if isinstance(ended.outcome, dict):
        folder.save_entry(ended.outcome)
    return ended.outcome


def tracked(
    cluster: Cluster, work: Mapping[str, Task], stage: str, progress: Progress
) -> Iterator[tuple[str, Any]]:
    """Yield each task's name and result as they finish, and report the progress of `stage`."""
    if work:
        progress(stage, 0, len(work))
    for done, result in enumerate(cluster.results(work.items()), start=1):
        yield result
        progress(stage, done, len(work))


def _saved_models(plan: StudyPlan, use_cache: bool) -> Models:
    """Return the models that need no experiment: from the case's model file, or the cache."""
    models: Models = {None: None}
    for variant in plan.variants:
        if variant.model_key is None or variant.model_key in models:
            continue
        if variant.case.identification.model_file:
            models[variant.model_key] = obtain_model(variant.boundary())
        elif model := cached_model(variant.model_key, use_cache):
            models[variant.model_key] = model
    return models


def _identified(
    plan: StudyPlan,
    due: list[StudyJob],
    known: Models,
    cluster: Cluster,
    use_cache: bool,
    progress: Progress,
) -> Models:
    """The missing models of the runs that are due, and of the first variant for the report."""
    work = {
        variant.model_key: partial(tasks.identify, variant.case, variant.inputs)
        for variant in (plan.variants[0], *(job.variant for job in due))
        if variant.model_key and variant.model_key not in known
    }
    models: Models = {}
    for key, model in tracked(cluster, work, "experiments", progress):
        if isinstance(model, BuildingModel):
            model = cached(BuildingModel, key, model.model_copy, use_cache)
        models[key] = model
    return models


def _orders(
    due: list[StudyJob], models: Models, cluster: Cluster, use_cache: bool, progress: Progress
) -> dict[str, Order | Failure]:
    """A baseline that several runs share is tuned first, and each run gets the result."""
    orders: dict[str, Order | Failure] = {}
    sharing: dict[str, dict[str, Order]] = {}
    for job in due:
        model = models[job.variant.model_key]
        if isinstance(model, Exception):
            orders[job.key] = type(model)(f"The experiment failed: {model}")
            continue
        order = orders[job.key] = Order(
            job.case, job.variant.inputs, job.controller, model, use_cache
        )
        if isinstance(job.controller.options(job.case), BaselineOptions):
            alike = job.case.model_copy(update={"seed": 0, "forecast": ForecastChoice()})
            sharing.setdefault(digest(alike.model_dump()), {})[job.key] = order
    work = {
        name: partial(tasks.tune_baseline, next(iter(group.values())))
        for name, group in sharing.items()
        if len(group) > 1
    }
    for name, options in tracked(cluster, work, "baselines", progress):
        for key, order in sharing[name].items():
            case = order.case.model_copy(update={"controllers": {order.controller.name: options}})
            failed = isinstance(options, Exception)
            orders[key] = options if failed else dataclasses.replace(order, case=case)
    return orders
