"""`bench` and `identify`: from a case to a folder of results."""

from pathlib import Path
from typing import Any

from buildings.errors import InputError
from buildings.runtime.cache import ALL_CODE, code_digest, digest
from buildings.runtime.files import write_text
from buildings.runtime.progress import Progress, silent
from buildings.schema.loading import CaseLike, load_case
from cosim.evaluation import store
from cosim.evaluation.store import RunFolder
from cosim.evaluation.summary import case_header, describe_setting, summarise
from cosim.identification.experiment import obtain_model
from cosim.report import write_report
from cosim.results import Results
from cosim.runs.controller_registry import Controllers, choose_controllers, needs_model
from cosim.runs.execution import Run, simulations
from cosim.runs.parallel import cores, run_in_parallel
from models.plants.factory import load_inputs, make_boundary, plant_files


def bench(
    case: CaseLike,
    controllers: Controllers = (),
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    use_cache: bool = True,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Results:
    """Identify if needed, run each controller, and write the results and the report.

    Runs that `out` already holds are skipped. A run that fails is listed under `failures` in the
    summary, with its steps so far in its folder, and stops only the runs that share its plant.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        controllers: Installed names, `path/to/file.py:Class`, classes or objects, or a mapping from
            names of your own to those. The default is the case's `compare`.
        out: The folder for the results. The default is `results/CASE`.
        workers: The number of runs at once. The default is one for each core.
        use_cache: Whether cached models, baseline tuning and finished runs may be used.
        overwrite: Whether to replace other results in the folder.
        progress: Is called as `progress(task, done, total)` while the work goes on.

    Returns:
        The `Results` of the folder, which also holds `report.html`.

    Raises:
        InputError: The case, one of its files, a controller or `out` cannot be used.
        RunError: The identification experiment failed, or the results cannot be written.
    """
    case = load_case(case)
    chosen = choose_controllers(case, controllers)
    boundary = make_boundary(case, load_inputs(case, use_cache=use_cache))
    header = case_header(boundary)
    folder = store.claim_folder(out, case.name, header, overwrite, case.identification.model_file)
    for name, text in plant_files(boundary).items():
        write_text(folder / name, text)
    model = None
    if needs_model(case, chosen):
        model = obtain_model(boundary, use_cache, progress)
        write_text(folder / store.MODEL, model.model_dump_json())

    setting = digest(header, code_digest(*ALL_CODE))
    groups = simulations(case, chosen)
    folders = {
        ref: RunFolder(folder / ref.name, digest(setting, [(r.name, r.code_hash) for r in group]))
        for group in groups
        for ref in group
    }
    entries = {ref: folders[ref].finished_entry() if use_cache else None for ref in chosen}
    due = [group for group in groups if not all(entries[ref] for ref in group)]
    due.sort(key=lambda group: "mpc" not in group[0].name)  # planners take longest, so start first
    jobs = [
        [(Run(boundary, ref, model, use_cache), folders[ref]) for ref in group] for group in due
    ]
    if due:
        awaited = ((ref.name, folders[ref], dict[str, Any]()) for ref in chosen)
        store.announce(folder, describe_setting(boundary, model), awaited)
    failures: dict[str, str] = {}
    for group, ended in zip(due, run_in_parallel(jobs, workers or cores(), progress), strict=True):
        if isinstance(ended, InputError):
            raise ended
        if isinstance(ended, list):
            entries |= zip(group, ended, strict=True)
        else:
            entries |= dict.fromkeys(group)
            failures |= {ref.name: str(ended) for ref in group}
    runs = [entry for entry in entries.values() if entry]
    summary = summarise(boundary, model, runs, failures)
    summary["notes"] += [
        f"{ref.name} is kept from an earlier run, as its code is the same. If a file that it reads"
        " or imports has changed, add --no-cache."
        for ref in chosen
        if not ref.is_bundled and not any(ref in group for group in due)
    ]
    return _published(Results(folder, summary))


def identify(
    case: CaseLike,
    *,
    out: str | Path | None = None,
    use_cache: bool = True,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Results:
    """Run the experiment, fit and validate the models, and save them with a report.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        out: The folder for the results. The default is `results/CASE`.
        use_cache: Whether a cached model may be used.
        overwrite: Whether to replace other results in the folder.
        progress: Is called as `progress(task, done, total)` while the work goes on.

    Returns:
        The `Results` of the folder. `model()` gives the model, and `summary["identification"]` its
        validation scores.

    Raises:
        InputError: The case has no thermal zones, or it or `out` cannot be used.
        RunError: The plant failed in the experiment.
    """
    case = load_case(case)
    if not case.has_zones:
        raise InputError(f"{case.name}: has no thermal zones to identify. Run `cosim bench` on it.")
    boundary = make_boundary(case, load_inputs(case, use_cache=use_cache))
    folder = store.claim_folder(
        out, case.name, case_header(boundary), overwrite, case.identification.model_file
    )
    model = obtain_model(boundary, use_cache, progress)
    write_text(folder / store.MODEL, model.model_dump_json())
    # A bench of the same case in this folder keeps its runs.
    before = Results.open(folder).summary if (folder / store.SUMMARY).exists() else {}
    summary = summarise(boundary, model, before.get("runs", []), before.get("failures", {}))
    return _published(Results(folder, summary))


def _published(results: Results) -> Results:
    store.write_json(results.folder / store.SUMMARY, results.summary)
    write_report(results.folder)
    return results
