"""`cosim identify`, of a case or of measured data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

import cosim
from buildings.errors import InputError
from cosim.cli import options as opt

if TYPE_CHECKING:
    from cosim.results import Results

_LISTS = ("--zone", "--heat", "--name", "--rated-kw")
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls")
_ROWS_SHOWN = 20


class WithLists(TyperCommand):
    """Takes `--zone A B` as `--zone A --zone B`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt: list[str] = []
        flag = None
        for word in args:
            if word.startswith("-") and not word[1:2].isdigit():  # cooling is negative
                flag = word.partition("=")[0]
            elif flag in _LISTS and spelt[-1] != flag:
                # DATA may follow a list, if it did not come first.
                is_data = args[0].startswith("-") and word.lower().endswith(_DATA_SUFFIXES)
                spelt += [] if is_data else [flag]
            spelt.append(word)
        return super().parse_args(ctx, spelt)


def _data(text: str, *flags: str, metavar: str | None = None) -> Any:
    return Option(*flags, help=text, metavar=metavar, rich_help_panel="Measured data")


def identify(
    source: Annotated[
        str, Argument(metavar="CASE|DATA", help="A case, or a CSV or xlsx file of measurements.")
    ],
    zone: Annotated[list[str] | None, _data("Zone temperatures.", metavar="COL...")] = None,
    heat: Annotated[
        list[str] | None, _data("Heat into each zone; cooling is negative.", metavar="COL...")
    ] = None,
    outdoor: Annotated[str | None, _data("Outdoor temperature.", metavar="COL")] = None,
    solar: Annotated[str | None, _data("Irradiance.", metavar="COL")] = None,
    electricity: Annotated[
        str | None, _data("The plant's electric power, to learn its COP from.", metavar="COL")
    ] = None,
    model: Annotated[str | None, _data("Default: arx.", metavar="arx|rc")] = None,
    order: Annotated[int | None, _data("1-4 for arx, 1-3 for rc. Default: chosen.")] = None,
    step: Annotated[int | None, _data("Default: the data's.", metavar="MINUTES")] = None,
    name: Annotated[list[str] | None, _data("Names of the zones.", metavar="NAME...")] = None,
    cop: Annotated[float | None, _data("Heat for each kWh of electricity. Default: 1.")] = None,
    gas_efficiency: Annotated[float | None, _data("Heat for each kWh of gas, as 0.9.")] = None,
    unit: Annotated[str | None, _data("Of the heat: W, kW, Wh, kWh; s, min, h or %.")] = None,
    rated_kw: Annotated[
        list[float] | None, _data("Power of heat given as run time or on/off.", metavar="KW...")
    ] = None,
    temp_unit: Annotated[str | None, _data("C, K or F.")] = None,
    solar_unit: Annotated[str | None, _data("W/m2, kW/m2 or Wh/m2.")] = None,
    solar_plane: Annotated[str | None, _data("horizontal, north, east, south or west.")] = None,
    stamp: Annotated[
        str | None, _data("Timing of heat and weather.", metavar="start|instant|end")
    ] = None,
    timezone: Annotated[str | None, _data("Clock of the stamps.", metavar="ZONE")] = None,
    time_unit: Annotated[str | None, _data("s, min, h or d, for undated times.")] = None,
    day_first: Annotated[
        bool | None, _data("How to read 01/02/2024.", "--day-first/--month-first")
    ] = None,
    on_change: Annotated[bool | None, _data("Each value holds until the next row.")] = None,
    cumulative: Annotated[bool | None, _data("The heat is a meter's running total.")] = None,
    decimal: Annotated[str | None, _data("The decimal mark.")] = None,
    encoding: Annotated[str | None, _data("The text encoding.")] = None,
    sheet: Annotated[str | None, _data("The sheet of a workbook.")] = None,
    start: opt.Start = None,
    days: opt.Days = None,
    weather: opt.Weather = None,
    settings: opt.Settings = None,
    out: opt.Out = None,
    no_cache: opt.NoCache = False,
    overwrite: opt.Overwrite = False,
    as_json: opt.Json = False,
) -> None:
    """Fit, validate and save a model, from a case's experiment or from measured data."""
    from cosim.cli.display import progress_bars, show_results

    of_data: dict[str, Any] = {
        "solar": solar, "model": model, "order": order, "step_minutes": step, "names": name,
        "electricity": electricity,
        "cop": cop, "gas_efficiency": gas_efficiency, "unit": unit, "temp_unit": temp_unit,
        "solar_unit": solar_unit, "solar_plane": solar_plane, "stamp": stamp, "timezone": timezone,
        "time_unit": time_unit, "day_first": day_first, "decimal": decimal, "encoding": encoding,
        "sheet": sheet, "rated_kw": rated_kw, "on_change": on_change, "cumulative": cumulative,
    }  # fmt: skip
    is_data = any(value is not None for value in (zone, heat, outdoor, *of_data.values()))
    if not is_data and Path(source).suffix.lower() not in _DATA_SUFFIXES:
        case = opt.resolved_case(source, settings, start=start, days=days, weather=weather)
        with progress_bars() as progress:
            results = cosim.identify(
                case, out=out, use_cache=not no_cache, overwrite=overwrite, progress=progress
            )
        show_results(results, as_json)
        return

    if not (zone and heat and outdoor):
        raise InputError(
            f"{source}: measured data need --zone, --heat and --outdoor, each with the name of a"
            " column; `cosim inspect` lists them. A case takes none of the options for data."
        )
    if settings or any(value is not None for value in (start, days, weather)):
        raise InputError(
            f"{source}: --start, --days, --weather and --set are for a case. Give them to"
            " `cosim bench` with the case.toml that this command writes."
        )
    with progress_bars() as progress:
        results = cosim.identify_data(
            source, zone, heat, outdoor, out=out, overwrite=overwrite, progress=progress, **of_data
        )
    if as_json:
        show_results(results, as_json)
    else:
        _print_fit(results)


def _print_fit(results: "Results") -> None:
    from cosim.cli.display import print_table

    summary = results.summary
    print(summary["description"])
    for table in summary["tables"]:
        print(f"\n{table['title']}")
        print_table(table["columns"], table["rows"][:_ROWS_SHOWN], table["words"])
        if hidden := table["rows"][_ROWS_SHOWN:]:
            print(f"and {len(hidden)} more in the report")
    print("", *summary["verdicts"], *(f"Note: {note}" for note in summary["notes"]), sep="\n")
    print(f"Report: {results.folder / 'report.html'}")
    print(f"Run it with: cosim bench {results.folder / 'case.toml'}")
