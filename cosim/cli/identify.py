"""`cosim identify`."""

import cosim
from cosim.cli import options as opt


def identify(
    case: opt.CaseName,
    start: opt.Start = None,
    days: opt.Days = None,
    weather: opt.Weather = None,
    settings: opt.Settings = None,
    out: opt.Out = None,
    no_cache: opt.NoCache = False,
    overwrite: opt.Overwrite = False,
    as_json: opt.Json = False,
) -> None:
    """Run the experiment, fit and validate the models, and save them."""
    from cosim.cli.display import progress_bars, show_results

    resolved = opt.resolved_case(case, settings, start=start, days=days, weather=weather)
    with progress_bars() as progress:
        results = cosim.identify(
            resolved, out=out, use_cache=not no_cache, overwrite=overwrite, progress=progress
        )
    show_results(results, as_json)
