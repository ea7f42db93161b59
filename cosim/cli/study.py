"""`cosim study`."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import cosim
from buildings.errors import InputError, RunError
from cosim.cli import options as opt

if TYPE_CHECKING:
    from cosim.results import Results

FAILURES_SHOWN = 5
#: A quote counts only where a value can begin, so that an apostrophe in a file's name does not.
_TOKENS = re.compile(r"""(?:^|(?<=[,\[{= ]))(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)

Seeds = Annotated[int, Option(min=1, metavar="N", help="Seeds, counting up from --seed.")]
Sweeps = Annotated[
    list[str] | None,
    Option("--sweep", metavar="KEY=A,B", help="A case key and its values. Repeatable."),
]


def study(
    context: Context,
    case: opt.CaseName,
    controllers: opt.Controllers = None,
    seeds: Seeds = 1,
    sweeps: Sweeps = None,
    scheduler: opt.Scheduler = None,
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
    """Run seeds, sweeps and controllers on a Dask cluster. The same command resumes."""
    from cosim.cli.display import print_json, progress_bars

    sweep = parse_sweeps(sweeps or [])
    resolved = opt.case_of(context)
    with progress_bars() as progress:
        results = cosim.study(
            resolved,
            controllers or (),
            seeds=seeds,
            sweep=sweep,
            scheduler=scheduler,
            workers=workers,
            out=out,
            use_cache=not no_cache,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        print_json(results.summary)
    else:
        _print_study(results)
    if failures := results.summary["failures"]:
        lines = [f"{name}: {cause}" for name, cause in failures.items()][:FAILURES_SHOWN]
        total = len(failures) + len(results.summary["runs"])
        ending = (
            f"{len(failures)} of {total} runs failed; {results.folder / 'summary.json'} lists them."
            " The same command tries them again."
        )
        raise RunError("\n".join([*lines, ending]))


def parse_sweeps(texts: list[str]) -> dict[str, list[Any]]:
    """Return each key's values from `KEY=A,B`. A comma inside brackets or quotes does not split."""
    from buildings.schema.loading import parse_value

    sweep = {}
    for text in texts:
        key, listed = opt.key_and_value("--sweep", text)
        if key in sweep:
            raise InputError(f"--sweep {key}: is given twice; list all its values in one.")
        values, depth = [""], 0
        for token in _TOKENS.findall(listed):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if token == "," and depth == 0:
                values.append("")
            else:
                values[-1] += token
        if depth:
            raise InputError(f"--sweep {text}: its brackets do not pair up.")
        if not all(value.strip() for value in values):
            raise InputError(f"--sweep {text}: has an empty value; write it as KEY=A,B.")
        sweep[key] = [parse_value(value.strip()) for value in values]
    return sweep


def _print_study(results: "Results") -> None:
    from cosim.cli.display import case_and_plant, print_table

    summary = results.summary
    print(
        f"{case_and_plant(summary)},"
        f" {len(summary['runs']) + len(summary['failures'])} runs,"
        f" {summary['study']['distinct_runs']} of them distinct"
    )
    for table in summary["tables"]:
        print(f"\n{table['title']}")
        print_table(table["columns"], table["rows"], table["words"])
    print()
    for line in [*summary["verdicts"], *(f"Note: {note}" for note in summary["notes"])]:
        print(line)
    print(f"Report: {results.folder / 'report.html'}")
