"""`bench_year`: a year as twelve months side by side, joined into its bills."""

import calendar
import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.placement import place
from buildings.errors import InputError
from buildings.runtime.cache import ALL_CODE, cached, code_digest, digest
from buildings.runtime.files import write_text
from buildings.runtime.progress import Progress, silent
from buildings.schema.case import Case
from buildings.schema.loading import SERIES_KEYS, CaseLike, load_case
from buildings.tariff.billing import RATCHET_NOTE
from buildings.timeline import Timeline
from cosim.evaluation import store
from cosim.evaluation.by_plant import evaluation_of
from cosim.evaluation.findings import Entry, Findings
from cosim.evaluation.store import RunFolder
from cosim.evaluation.summary import case_header, summarise
from cosim.evaluation.year_totals import (
    by_month,
    joined_entry,
    joined_record,
    months_table,
    scored_part,
)
from cosim.identification.experiment import cached_model, key_of_model, obtain_model
from cosim.report import write_report
from cosim.results import Results
from cosim.runs.controller_registry import (
    ControllerRef,
    Controllers,
    choose_controllers,
    needs_model,
)
from cosim.studies import tasks
from cosim.studies.cluster import Cluster
from cosim.studies.studying import save_ended, tracked
from models.building import BuildingModel
from models.plants.factory import load_inputs, make_boundary

#: A plant that only heats covers the months with a mean outdoor temperature below the first, in
#: °C, and one that only cools those above the second.
HEATING_BELOW_C, COOLING_ABOVE_C = 15.0, 18.0
MODEL_KEY = "model.key"


@dataclass
class _Month:
    """One month's case and folder, and what has been found for it so far."""

    case: Case
    folder: Path
    runs: dict[ControllerRef, RunFolder]
    outcomes: dict[ControllerRef, Entry | Exception | None]
    model: BuildingModel | None = None


def bench_year(
    case: CaseLike,
    controllers: Controllers = (),
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    use_cache: bool = True,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Results:
    """Run the months of the year that holds the case's `start`, and join them into its bills.

    Each month has its own warm-up period, and a model and baselines from days other than its own.
    Months that `out` already holds are skipped. A controller that fails in any month is listed
    under `failures` in the summary.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        controllers: As for `bench`. The default is the case's `compare`.
        scheduler: The address of a Dask scheduler. The default is a cluster on this machine.
        workers: The most runs at once. The default is one for each core.
        out: The folder for the results. The default is `results/CASE-year`.
        use_cache: Whether finished runs, their models and cached baseline tuning may be used.
        overwrite: Whether to replace other results in the folder.
        progress: Is called as `progress(task, done, total)` while the work goes on.

    Returns:
        The `Results` of the folder, with `months` in each run. A subfolder such as `2018-01` holds
        that month's own results.

    Raises:
        InputError: The case is a market or its files do not cover the year, or a controller, the
            scheduler or `out` cannot be used.
        RunError: The cluster was lost. The same call again resumes.
    """
    case = load_case(case)
    if not case.has_one_meter:
        raise InputError(f"{case.name}: a market has no one bill for a year. Use --days instead.")
    chosen, inputs = choose_controllers(case, controllers), load_inputs(case, use_cache=use_cache)
    given = make_boundary(case, inputs)
    cases, notes = _month_cases(given)
    header = f"{case_header(given)}\n# This case was run by month, for a year.\n"
    setting = digest(header, code_digest(*ALL_CODE))
    with Cluster(scheduler, workers) as cluster:
        folder = store.claim_folder(out, f"{case.name}-year", header, overwrite)
        months = {}
        for own in cases:
            path = folder / f"{own.start:%Y-%m}"
            runs = {r: RunFolder(path / r.name, digest(setting, r.code_hash)) for r in chosen}
            done = {ref: run.finished_entry() if use_cache else None for ref, run in runs.items()}
            months[path.name] = _Month(own, path, runs, dict(done))
            if not all(done.values()):
                (path / store.SUMMARY).unlink(missing_ok=True)
        cluster.max_tasks = len(months) * len(chosen)
        if needs_model(case, chosen):
            _identify(months, given, cluster, setting, progress)
        _run(months, inputs, cluster, progress)
    for month in months.values():
        for outcome in month.outcomes.values():
            if isinstance(outcome, InputError):
                raise InputError(f"{month.folder.name}: {outcome}")
    summary = _summary(folder, list(months.values()), inputs, progress)
    summary["notes"] = [*notes, *summary["notes"], *cluster.notes]
    store.write_json(folder / store.SUMMARY, summary)
    write_report(folder)
    return Results(folder, summary)


def _month_cases(given: BoundaryConditions) -> tuple[list[Case], list[str]]:
    """Return the case of each month that the plant can serve, and a note if that is not all."""
    case, inputs, sign = given.case, given.inputs, given.site.sign
    cases = []
    for number in range(1, 13):
        start = dt.date(case.start.year, number, 1)
        days = calendar.monthrange(start.year, number)[1]
        timeline = Timeline.of_days(start, days, 0, inputs.clock, 3600)
        inputs.weather.require(timeline.start, timeline.end)
        mean_c = inputs.weather.sample(timeline.edges())["outdoor_c"].mean()
        if (sign > 0 and mean_c >= HEATING_BELOW_C) or (sign < 0 and mean_c <= COOLING_ABOVE_C):
            continue
        for series in filter(None, (getattr(inputs, name) for name in SERIES_KEYS)):
            place(series, timeline.edges(), timeline)  # refuses a file that ends, before any run
        warm = Timeline.of_days(start, days, case.settling_days, inputs.clock, 3600)
        shift = (case.start - start).days
        changes = {
            "start": start,
            "days": days,
            "settling_days": case.settling_days * inputs.weather.covers(warm.start, warm.end),
            "demand_response": tuple(
                request.model_copy(update={"day": request.day + shift})
                for request in case.demand_response
                if 1 <= request.day + shift <= days
            ),
        }
        cases.append(case.model_copy(update=changes))
    if len(cases) == 12:
        return cases, []
    does, limit = ("heats", f"below {HEATING_BELOW_C:g}")
    if sign < 0:
        does, limit = "cools", f"above {COOLING_ABOVE_C:g}"
    if not cases:
        raise InputError(f"{case.name}: only {does}, and no month's mean is {limit} °C outdoors.")
    names = ", ".join(calendar.month_name[own.start.month] for own in cases)
    return cases, [
        f"This plant only {does}, so the year covers only the {len(cases)} months with a mean"
        f" outdoor temperature {limit} °C: {names}."
    ]


def _identify(
    months: Mapping[str, _Month],
    given: BoundaryConditions,
    cluster: Cluster,
    setting: str,
    progress: Progress,
) -> None:
    """Give each month its model: the case's saved one, one from before, or a new one.

    The cache is kept here, so that another tariff or battery needs no new experiments.
    """
    saved = obtain_model(given) if given.case.identification.model_file else None
    work, use_cache = {}, given.inputs.use_cache
    keys = {
        name: key_of_model(month.case, given.inputs) for name, month in months.items() if not saved
    }
    for name, month in months.items():
        key, path = month.folder / MODEL_KEY, month.folder / store.MODEL
        kept = path.is_file() and key.is_file() and key.read_bytes() == setting.encode()
        month.model = saved or (
            BuildingModel.load(path) if kept and use_cache else cached_model(keys[name], use_cache)
        )
        if month.model and not (saved or kept):
            write_text(path, month.model.model_dump_json())
        if not month.model:
            work[name] = partial(tasks.identify, month.case, given.inputs)
    for name, model in tracked(cluster, work, "experiments", progress):
        month = months[name]
        if isinstance(model, BuildingModel):
            month.model = cached(BuildingModel, keys[name], model.model_copy, use_cache)
            write_text(month.folder / store.MODEL, model.model_dump_json())
            write_text(month.folder / MODEL_KEY, setting)
        else:
            failure = type(model)(f"The experiment failed: {model}")
            month.outcomes = dict.fromkeys(month.outcomes, failure)


def _run(
    months: Mapping[str, _Month], inputs: Inputs, cluster: Cluster, progress: Progress
) -> None:
    due = {
        f"{name}/{ref.name}": (month, ref)
        for name, month in months.items()
        for ref, outcome in month.outcomes.items()
        if outcome is None
    }
    work = {
        name: partial(
            tasks.carry_out, [tasks.Order(month.case, inputs, ref, month.model, inputs.use_cache)]
        )
        # Planners take longest, so they start first.
        for name, (month, ref) in sorted(due.items(), key=lambda item: "mpc" not in item[0])
    }
    for name, ended in tracked(cluster, work, "months' runs", progress):
        month, ref = due[name]
        own = ended[0] if isinstance(ended, list) else ended
        month.outcomes[ref] = save_ended(own, month.runs[ref])


def _results_of(month: _Month, inputs: Inputs) -> Results:
    """Return the month's results. Its summary is written unless one of the same runs is there."""
    if (month.folder / store.SUMMARY).is_file():
        kept = Results.open(month.folder)
        if [run["controller"] for run in kept.summary["runs"]] == [r.name for r in month.runs]:
            return kept
    boundary = make_boundary(month.case, inputs)
    entries = [each for each in month.outcomes.values() if isinstance(each, dict)]
    failed = {r.name: str(e) for r, e in month.outcomes.items() if not isinstance(e, dict)}
    summary = summarise(boundary, month.model, entries, failed)
    write_text(month.folder / store.CASE, case_header(boundary))
    store.write_json(month.folder / store.SUMMARY, summary)
    return Results(month.folder, summary)


def _summary(
    folder: Path, months: list[_Month], inputs: Inputs, progress: Progress
) -> dict[str, Any]:
    """Write each month's summary and each controller's joined record, and return the year's."""
    results, failures = [], dict[str, str]()
    for count, month in enumerate(months):
        progress("joining", count, len(months))
        results.append(_results_of(month, inputs))
        failed = results[-1].summary["failures"]
        failures = {name: f"{month.folder.name}: {e}" for name, e in failed.items()} | failures
    boundary, runs = make_boundary(months[-1].case, inputs), []
    for name in (ref.name for ref in months[0].runs if ref.name not in failures):
        record = joined_record([scored_part(each.record(name)) for each in results])
        RunFolder(folder / name, "").save_record(record)
        own = [run for each in results for run in each.summary["runs"] if run["controller"] == name]
        runs.append(joined_entry(own, record, boundary.case))
    progress("joining", len(months), len(months))
    evaluation = evaluation_of(boundary.case)
    found = evaluation.findings(boundary, runs) if evaluation.serves_a_year else Findings(runs)
    tables = [months_table(runs, boundary.currency)] if runs else []
    of_months = {each.folder.name: each.summary for each in results}
    doubts = by_month({name: [*_doubts(own)] for name, own in of_months.items()})
    found = Findings(found.runs, [*tables, *found.tables], [*found.conclusions, *doubts])
    ratchet = [note for note in results[0].summary["notes"] if note.startswith(RATCHET_NOTE)]
    notes = {
        name: [note for note in own["notes"] if not note.startswith(RATCHET_NOTE)]
        for name, own in of_months.items()
    }
    return summarise(boundary, None, runs, failures, found) | {
        "start": results[0].summary["start"],
        "months": list(of_months),
        "notes": [*by_month(notes), *ratchet],
    }


def _doubts(summary: dict[str, Any]) -> Iterator[str]:
    """Yield those of a month's conclusions that the year's totals do not show."""
    for run in summary["runs"]:
        yield from (f"{run['controller']} {text}" for text in run.get("conclusions", ()))
        yield from run.get("warnings", ())
    for text in summary["verdicts"]:
        if "too poor to trust" in text or "misses the comfort limit" in text:
            yield text
