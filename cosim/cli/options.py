"""Options that several commands share, and the case that they add up to."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from buildings.errors import InputError

if TYPE_CHECKING:
    from buildings.schema.case import Case

_OF_FILES = ("timezone", "stamp", "column", "unit")
_OF_PRICES = ("currency", "periods", "adder_per_kwh", "export_price", "demand_charge_per_kw")

CaseName = Annotated[str, Argument(metavar="CASE", help="A bundled case or a TOML file.")]
Controllers = Annotated[
    list[str] | None,
    Option("--controller", "-c", metavar="NAME", help="A name, or FILE.py:Class. Repeatable."),
]
Start = Annotated[str | None, Option(metavar="DATE", help="First scored day, as 2018-01-24.")]
Days = Annotated[int | None, Option(help="Scored days.")]
Weather = Annotated[str | None, Option(metavar="EPW", help="Weather file.")]
Prices = Annotated[list[str] | None, Option(metavar="FILE", help="Price file. Several join.")]
TariffFile = Annotated[
    str | None, Option(metavar="FILE", help="A URDB record, in place of the case's tariff.")
]
Load = Annotated[
    list[str] | None, Option(metavar="FILE", help="The building's own load. Several join.")
]
ForecastKind = Annotated[
    str | None, Option(metavar="KIND", help="perfect, noisy, persistence or learned.")
]
Seed = Annotated[int | None, Option(help="Seed of forecast errors and of synthetic data.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any case key. Repeatable.")
]
Out = Annotated[str | None, Option(metavar="DIR", help="Results folder. Default: results/CASE.")]
Workers = Annotated[int | None, Option(min=1, help="Runs at once. Default: one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler. Default: a local cluster.")
]
NoCache = Annotated[bool, Option("--no-cache", help="Use nothing cached and no finished run.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace other results in the folder.")]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
]
Decimal = Annotated[str | None, Option(help="The decimal mark.")]
Encoding = Annotated[str | None, Option(help="The text encoding.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
OnChange = Annotated[bool | None, Option(help="Each value holds until the next row.")]
Cumulative = Annotated[bool | None, Option(help="Energy is a meter's running total.")]
RatedKw = Annotated[float | None, Option(help="Power, for run time or on/off.")]
Json = Annotated[bool, Option("--json", help="Print the summary alone, as JSON.")]
Timezone = Annotated[str | None, Option(metavar="ZONE", help="Clock of the data file's stamps.")]
Stamp = Annotated[str | None, Option(metavar="start|end", help="Which end a row's stamp marks.")]
Column = Annotated[str | None, Option(metavar="COL", help="The data file's column to read.")]
Unit = Annotated[str | None, Option(help="Unit of the column, such as EUR/MWh or W.")]


def key_and_value(option: str, text: str) -> tuple[str, str]:
    """Split `KEY=VALUE`. `option` is the flag to name in an InputError."""
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise InputError(f"{option} {text}: write it as KEY=VALUE, such as battery.power_kw=10")
    return key.strip(), value


def case_of(context: Context) -> "Case":
    """The case that the running command's flags add up to."""
    given = context.params
    names = ("start", "days", "weather", "prices", "load", "forecast", "seed", "tariff", *_OF_FILES)
    flags = {name: list(v) if isinstance(v := given[name], tuple) else v for name in names}
    return resolved_case(given["case"], given["settings"], **flags)


def resolved_case(source: str, settings: list[str] | None, **flags: Any) -> "Case":
    """The case with the flags that were given, which are named as its keys, and then `--set`."""
    from buildings.schema.loading import SERIES_KEYS, load_case, parse_value
    from buildings.tariff.charges import Charges

    of_files = {name: flags.pop(name, None) for name in _OF_FILES}
    overrides: dict[str, Any] = {}
    if tariff_file := flags.pop("tariff", None):
        replaced = (*_OF_PRICES, *Charges.model_fields)
        overrides = {f"tariff.{name}": None for name in replaced} | {"tariff.file": tariff_file}
        overrides |= {} if flags.get("prices") else {"prices": None}
    for name, value in flags.items():
        if value is None or value == []:
            continue
        overrides[name] = value[0] if isinstance(value, list) and len(value) == 1 else value
        if name in SERIES_KEYS:
            overrides |= {f"{name}.{key}": given for key, given in of_files.items() if given}
    series = {name for name in SERIES_KEYS if overrides.get(name)}
    if any(of_files.values()) and not series:
        raise InputError(
            "--timezone, --stamp, --column and --unit describe the file of --prices or --load. For"
            " a file that the case names, use --set load.column=NAME and its like; for the"
            " building's clock, --set timezone=ZONE."
        )
    if (of_files["column"] or of_files["unit"]) and series >= {"prices", "load"}:
        raise InputError(
            "--column and --unit cannot serve both --prices and --load. Use --set"
            " prices.column=NAME, --set load.column=NAME and their like."
        )
    for setting in settings or ():
        key, text = key_and_value("--set", setting)
        overrides[key] = parse_value(text)
    return load_case(source, overrides)
