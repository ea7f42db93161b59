"""The commands that run no plant."""

import inspect as introspection
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import cosim
from cosim.cli import options as opt


def list_all(as_json: opt.Json = False) -> None:
    """List the bundled cases and the installed controllers."""
    from buildings.schema.loading import bundled_cases, load_case
    from cosim.cli.display import print_json, print_table
    from cosim.runs.controller_registry import installed_controllers

    cases = {name: load_case(name).description for name in bundled_cases()}
    rows = [
        (name.rpartition(".")[2], *_about(entry)) for name, entry in installed_controllers().items()
    ]
    rows.sort(key=lambda row: (row[1] != "building", row[1]))
    if as_json:
        kinds: dict[str, list[str]] = {}
        for name, kind, _ in rows:
            kinds.setdefault(kind, []).append(name)
        controllers = {name: line for name, _, line in reversed(rows)}
        print_json({"cases": cases, "controllers": controllers, "controllers_by_kind": kinds})
        return
    print_table(["case", ""], list(cases.items()), words=2)
    print()
    print_table(["controller", "kind of case", ""], rows, words=3)


def _about(entry: Any) -> tuple[str, str]:
    """The kinds of case that a controller runs, and the first line of its docstring."""
    kind = entry.name.rpartition(".")[0]
    try:
        loaded = entry.load()
        line = (introspection.getdoc(loaded) or "").partition("\n")[0]
        return kind or ", ".join(getattr(loaded, "suits", ())) or "any", line
    except Exception as error:  # another package's fault must not hide the rest
        return kind, f"cannot be loaded: {error!r}"


def init(
    source: Annotated[str, Argument(help="A bundled case, an IDF, an epJSON, an FMU or a URL.")],
    out: Annotated[Path, Option(metavar="FILE", help="The case file to write.")] = Path(
        "case.toml"
    ),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing file.")] = False,
    testcase: Annotated[
        str | None, Option(metavar="NAME", help="The test case of the BOPTEST service at the URL.")
    ] = None,
) -> None:
    """Write a commented case to edit and run."""
    cosim.init(source, out, overwrite=overwrite, testcase=testcase)
    print(f"Wrote {out}. Run it with: cosim bench {out}")


def inspect(
    files: Annotated[list[str], Argument(help="A weather, price or load file. Several join.")],
    column: opt.Column = None,
    timezone: opt.Timezone = None,
    stamp: opt.Stamp = None,
    unit: opt.Unit = None,
    day_first: opt.DayFirst = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    time_unit: Annotated[str | None, Option(help="s, min, h or d, for undated times.")] = None,
    on_change: Annotated[bool | None, Option(help="Each value holds until the next row.")] = None,
    cumulative: Annotated[bool | None, Option(help="Energy is a meter's running total.")] = None,
    rated_kw: Annotated[float | None, Option(help="Power, for run time or on/off.")] = None,
    as_json: opt.Json = False,
) -> None:
    """Show how a weather, price or load file is read."""
    from cosim.cli.display import print_json

    found = cosim.inspect(
        files,
        column=column,
        timezone=timezone,
        stamp=stamp,  # type: ignore[arg-type]
        unit=unit,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        time_unit=time_unit,
        on_change=on_change,
        cumulative=cumulative,
        rated_kw=rated_kw,
    )
    if as_json:
        print_json(found)
        return
    for note in found.pop("notes"):
        print(f"Note: {note}")
    for name, value in found.items():
        text = ", ".join(value) if isinstance(value, list | tuple) else value
        print(f"{name:<10} {text:.6g}" if isinstance(text, float) else f"{name:<10} {text}")


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")]) -> None:
    """Rebuild the report from saved results."""
    print(f"Report: {cosim.write_report(folder)}")
