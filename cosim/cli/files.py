"""The commands that run no plant."""

import inspect as introspection
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import cosim
from cosim.cli import options as opt


def list_all(as_json: opt.Json = False) -> None:
    """List the bundled cases and the installed controllers."""
    from buildings.loading import bundled_cases, load_case
    from cosim.cli.display import print_json, print_table
    from cosim.registry import installed_controllers

    cases = {name: load_case(name).description for name in bundled_cases()}
    controllers = {name: _first_line(entry) for name, entry in installed_controllers().items()}
    if as_json:
        print_json({"cases": cases, "controllers": controllers})
        return
    print_table(["case", ""], list(cases.items()), words=2)
    print()
    print_table(["controller", ""], list(controllers.items()), words=2)


def _first_line(entry: Any) -> str:
    try:
        return (introspection.getdoc(entry.load()) or "").partition("\n")[0]
    except Exception as error:  # another package's fault must not hide the rest
        return f"cannot be loaded: {error!r}"


def init(
    source: Annotated[str, Argument(help="A bundled case, an IDF, an epJSON or an FMU.")],
    out: Annotated[Path, Option(metavar="FILE", help="The case file to write.")] = Path(
        "case.toml"
    ),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented case to edit and run."""
    cosim.init(source, out, overwrite)
    print(f"Wrote {out}. Run it with: cosim bench {out}")


def inspect(
    files: Annotated[list[str], Argument(help="A weather, price or load file. Several join.")],
    column: Annotated[str | None, Option(help="The column to read.")] = None,
    timezone: opt.Timezone = None,
    stamp: opt.Stamp = None,
    unit: opt.Unit = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="The text encoding.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    time_unit: Annotated[str | None, Option(help="s, min, h or d, for undated times.")] = None,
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
