"""`cosim bench`."""

import sys
from functools import partial
from typing import Annotated

from typer import Context, Option

import cosim
from buildings.errors import InputError, RunError
from cosim.cli import options as opt


def bench(
    context: Context,
    case: opt.CaseName,
    controllers: opt.Controllers = None,
    start: opt.Start = None,
    days: opt.Days = None,
    year: Annotated[
        bool, Option("--year", help="Run the twelve months of the start's year, side by side.")
    ] = False,
    scheduler: opt.Scheduler = None,
    weather: opt.Weather = None,
    prices: opt.Prices = None,
    tariff: opt.TariffFile = None,
    load: opt.Load = None,
    timezone: opt.Timezone = None,
    stamp: opt.Stamp = None,
    column: opt.Column = None,
    unit: opt.Unit = None,
    forecast: opt.ForecastKind = None,
    seed: opt.Seed = None,
    settings: opt.Settings = None,
    out: opt.Out = None,
    workers: opt.Workers = None,
    no_cache: opt.NoCache = False,
    overwrite: opt.Overwrite = False,
    as_json: opt.Json = False,
) -> None:
    """Identify if needed, run each controller, print the table and write a report."""
    from cosim.cli.display import progress_bars, show_results

    if year and days:
        raise InputError("--year and --days do not go together. --start picks the year.")
    if scheduler is not None and not year:
        raise InputError("--scheduler runs the months of --year. For seeds, use `cosim study`.")
    run = partial(cosim.bench_year, scheduler=scheduler) if year else cosim.bench
    resolved = opt.case_of(context)
    try:
        with progress_bars() as progress:
            results = run(
                resolved,
                controllers or (),
                out=out,
                workers=workers,
                use_cache=not no_cache,
                overwrite=overwrite,
                progress=progress,
            )
    except KeyboardInterrupt:
        if year:
            again = "the same command" + " without --no-cache" * no_cache
            print(f"Interrupted. Finished months are saved, and {again} resumes.", file=sys.stderr)
        raise
    show_results(results, as_json)
    if failures := results.summary["failures"]:
        lines = [f"{name}: {cause}" for name, cause in failures.items()]
        raise RunError("\n".join([*lines, f"Any steps before that are in {results.folder}."]))
