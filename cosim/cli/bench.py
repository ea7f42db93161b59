"""`cosim bench`."""

from typer import Context

import cosim
from buildings.errors import RunError
from cosim.cli import options as opt


def bench(
    context: Context,
    case: opt.CaseName,
    controllers: opt.Controllers = None,
    start: opt.Start = None,
    days: opt.Days = None,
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

    resolved = opt.case_of(context)
    with progress_bars() as progress:
        results = cosim.bench(
            resolved,
            controllers or (),
            out=out,
            workers=workers,
            use_cache=not no_cache,
            overwrite=overwrite,
            progress=progress,
        )
    show_results(results, as_json)
    if failures := results.summary["failures"]:
        lines = [f"{name}: {cause}" for name, cause in failures.items()]
        raise RunError("\n".join([*lines, f"Any steps before that are in {results.folder}."]))
