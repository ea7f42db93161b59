"""The commands that run no plant."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cosim
from cosim.cli import options as opt


def list_all(as_json: opt.Json = False) -> None:
    """List the bundled cases and the installed controllers."""
    from cosim.cli.display import print_json, print_table
    from cosim.cli.listing import case_descriptions, controller_rows

    cases, rows = case_descriptions(), controller_rows()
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
    on_change: opt.OnChange = None,
    cumulative: opt.Cumulative = None,
    rated_kw: opt.RatedKw = None,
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
