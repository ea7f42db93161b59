"""How a user says what a data file holds. Part of the case schema, so it imports nothing heavy."""

import re
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Quantity = Literal["price", "power", "carbon", "temperature", "irradiance"]
Stamp = Literal["start", "end"]


class TableFile(BaseModel):
    """A CSV file or workbook of timed rows, with the keys that settle what it leaves open."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    file: str | list[str] = Field(
        description="A CSV or xlsx file. A list or a pattern such as `prices/*.csv` joins several."
    )
    timezone: str | None = Field(
        default=None,
        description="The clock of stamps that carry no offset: `Europe/Rome`, `UTC` or "
        "`UTC+10:00`. Default: what the file says, else the case's clock.",
    )
    stamp: Stamp | None = Field(
        default=None,
        description="Whether a row's stamp is the `start` or the `end` of its interval. "
        "Default: what the file shows, else `start`.",
    )
    day_first: bool | None = Field(
        default=None,
        description="Whether 01/02/2024 is 1 February (true) or 2 January (false). "
        "Needed only when no date in the file settles it.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark. Needed only when every number is like 1.234 or 1,234.",
    )
    encoding: str | None = Field(
        default=None,
        description="The text encoding, such as `cp1250`. Default: the byte-order mark, "
        "else UTF-8, else Windows-1252.",
    )
    sheet: str | None = Field(
        default=None,
        description="The sheet of a workbook. Needed only when several hold timed rows.",
    )
    time_unit: Literal["s", "min", "h", "d"] | None = Field(
        default=None,
        description="The unit of a time column that counts from the start and has no dates.",
    )
    on_change: bool | None = Field(
        default=None,
        description="Whether a row is written only when the value changes, so that each value "
        "holds until the next row. Default: what the file shows.",
    )
    cumulative: bool | None = Field(
        default=None,
        description="Whether energy or run time is a meter's running total (true) or the amount "
        "in each row (false). Needed only when the column keeps rising.",
    )


class SeriesFile(TableFile):
    """One column of a data file: prices, a load or a measurement."""

    column: str | None = Field(
        default=None,
        description="The column's name, or a part that fits one column only, in any letter case. "
        "Needed only when several columns could be meant.",
    )
    unit: str | None = Field(
        default=None,
        description="The column's unit, such as `EUR/MWh`, `ct/kWh`, `W`, `kW`, or `kWh` for "
        "energy per interval. Default: the unit in the column's name.",
    )
    rated_kw: float | None = Field(
        default=None,
        description="The power while the equipment runs, in kW, for a column of run time or of "
        "on and off.",
    )
    scale: float = Field(default=1.0, description="A factor on every value.")
    move_from_year: int | None = Field(
        default=None,
        ge=1900,
        le=2200,
        description="Use this year of the file for the case's year, date for date and by the "
        "clock. The results say so.",
    )


class PvFile(SeriesFile):
    """The measured output of a PV array, in place of what the weather would give."""

    peak_kw: float | None = Field(
        default=None,
        gt=0,
        description="The peak power of the measured array, whose output is then scaled to "
        "`pv.peak_kw`. Default: the output is used as it stands.",
    )


def how_to_set(key: str, value: str) -> str:
    """Words for an option that serve a case file and the command line alike."""
    # Double quotes serve every shell, where `shlex.quote` would not serve Windows.
    word = value if re.fullmatch(r"[\w.,:/+-]+", value) else f'"{value}"'
    return f'{key} = "{value}" (--{key.replace("_", "-")} {word})'
