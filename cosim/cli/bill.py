"""`cosim bill`."""

from typing import Annotated, Any

from typer import Argument, Option

import cosim
from cosim.cli import options as opt


def bill(
    load: Annotated[list[str], Argument(help="A load file, with exports negative. Several join.")],
    tariff: Annotated[
        str, Option(metavar="FILE", help="A URDB record as JSON, or a case with a tariff.")
    ],
    column: opt.Column = None,
    export_column: Annotated[
        str | None, Option(metavar="COL", help="A second column, with the exports.")
    ] = None,
    timezone: opt.Timezone = None,
    stamp: opt.Stamp = None,
    unit: opt.Unit = None,
    day_first: opt.DayFirst = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    on_change: opt.OnChange = None,
    cumulative: opt.Cumulative = None,
    rated_kw: opt.RatedKw = None,
    as_json: opt.Json = False,
) -> None:
    """Price a load file under a tariff, by month and by charge."""
    from buildings.tariff.billing import LINES
    from cosim.cli.display import print_json, print_table

    found = cosim.bill(
        load,
        tariff,
        column=column,
        timezone=timezone,
        stamp=stamp,  # type: ignore[arg-type]
        unit=unit,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        export_column=export_column,
        cumulative=cumulative,
        on_change=on_change,
        rated_kw=rated_kw,
    )
    if as_json:
        print_json(found)
        return
    months, money = found["months"], found["currency"]
    lines = [line for line in LINES if any(month["charges"][line] for month in months)]

    def row(name: str, of: dict[str, Any]) -> list[str]:
        amounts = [*(of["charges"][line] for line in lines), of["total"]]
        return [name, f"{of['energy_kwh']:.0f}", f"{of['peak_kw']:.1f}"] + [
            f"{amount:z.2f}" for amount in amounts
        ]

    print(f"{found['load']} on {found['tariff']}\n")
    print_table(
        [
            *("month", "bought\nkWh", "peak\nkW"),
            *(f"{heading}\n{money}" for heading in (*map(LINES.get, lines), "total")),
        ],
        [*(row(month["month"], month) for month in months), row("all", found)],
    )
    print()
    for note in found["notes"]:
        print(f"Note: {note}")
