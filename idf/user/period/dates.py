"""The calendar of a run: its RunPeriod, its holidays, and schedules that go by date."""

import datetime as dt
import functools
import io
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import scipy

from buildings.arrays import Floats
from buildings.weather import Weather
from idf.engine import RunPeriod
from idf.user.document import Document, Row

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
#: A schedule goes by date if it has this many periods shorter than a week.
MANY_SHORT_PERIODS = 14
#: It has a weekly pattern if weekdays explain this share of how days differ, and not by chance.
WEEKLY_SHARE, CHANCE = 0.1, 1e-4

_KEPT_OF_RUN_PERIOD = (
    "apply_weekend_holiday_rule",
    "use_weather_file_rain_indicators",
    "use_weather_file_snow_indicators",
)
_SEPARATORS = {"tab": "\t", "space": r"\s+", "semicolon": ";"}
_COMMON_YEAR = 2017


def set_run_period(document: Document, period: RunPeriod, weather: Weather) -> None:
    """Make `period` the only RunPeriod of `document`, with the options of the one it replaces.

    The engine gets an EPW without holidays or daylight saving. Those of `weather` become objects
    of the model, if its RunPeriod asks for them.
    """
    replaced = _run_period_on(document, period.first_day) or Row("RunPeriod", [], document.version)
    document.remove(document.all("RunPeriod"))
    kept = {name: replaced[name] for name in _KEPT_OF_RUN_PERIOD}
    for name, value in ({"name": "cosim"} | period.fields() | kept).items():
        document.single("RunPeriod")[name] = value

    # The header's fields are: leap year, start and end of daylight saving, count, holidays.
    _, start, end, _, *holidays = [*weather.epw.calendar, "0", "0", "0", "0"]
    added = []
    if replaced["use_weather_file_holidays_and_special_days"].lower() != "no":
        days = (day for day in holidays[1::2] if day.strip("0"))
        added = [
            ["RunPeriodControl:SpecialDays", f"cosim holiday {n}", day, "1", "Holiday"]
            for n, day in enumerate(days, 1)
        ]
    saving = "RunPeriodControl:DaylightSavingTime"
    asked = replaced["use_weather_file_daylight_saving_period"].lower() != "no"
    if asked and start.strip("0") and end.strip("0") and not document.all(saving):
        added.append([saving, start, end])
    document.rows[:0] = [Row(kind, fields, document.version) for kind, *fields in added]


class DatedSchedules:
    """The schedules of `document` that give each date its own values, whatever its weekday.

    Their weekends fall on the dates that the model's RunPeriod implies. `files` holds the contents
    of the linked files by name.
    """

    def __init__(self, document: Document, files: Mapping[str, bytes]) -> None:
        self._document, self._files = document, files
        written = document.all("Schedule:Compact", "Schedule:Year")
        self.rows = document.all("Schedule:File") + [row for row in written if _goes_by_date(row)]
        if self.rows:
            used = {field.upper() for row in document.rows for field in row.fields[1:]}
            self.rows = [row for row in self.rows if row["name"].upper() in used]

    def weekday_of(self, day: dt.date) -> int | None:
        """Return the model's weekday of that month and day, with Monday as 0, if it has any."""
        row = _run_period_on(self._document, day)
        if row is None or (day.month, day.day) == (2, 29):
            return None
        begin, end = _month_and_day(row, "begin"), _month_and_day(row, "end")
        year = int(row.number("begin_year", 0))
        stated, first = row["day_of_week_for_start_day"].capitalize(), _date(year, *begin)
        weekday = WEEKDAYS.index(stated) if stated in WEEKDAYS else WEEKDAYS.index("Sunday")
        after_new_year = (day.month, day.day) <= end < begin
        same = _date(first.year + after_new_year, day.month, day.day)
        return ((first.weekday() if year else weekday) + (same - first).days) % 7

    def first_clash(self, days: Sequence[dt.date]) -> dt.date | None:
        """Return the first of `days` that is another weekday in the model's calendar."""
        return next((d for d in days if self.weekday_of(d) not in (None, d.weekday())), None)

    def matching_start(self, start: dt.date, days: int, weather: Weather) -> dt.date | None:
        """Return `start` in the nearest year in which `days` from it have the model's weekdays."""
        for years in sorted(range(-28, 29), key=abs):
            moved = _date(start.year + years, start.month, start.day)
            run = [moved + dt.timedelta(days=n) for n in range(days + 1)]
            if not self.first_clash(run[:-1]) and weather.covers(run[0], run[-1]):
                return moved
        return None

    def weekly(self) -> list[Row]:
        """Return those whose values follow the days of the week."""
        return [row for row in self.rows if _is_weekly(self._by_day(row))]

    def _by_day(self, row: Row) -> Floats:
        """Its values as (days, values), or nothing where the engine is left to refuse the file."""
        if row.kind.lower() != "schedule:file":
            periods = list(_periods(row))
            means = [np.mean([*self._numbers(fields)] or [0]) for _, fields in periods]
            return np.repeat(means, [max(days, 0) for days, _ in periods])[:, None]
        per_day = 1440 // max(int(row.number("minutes_per_item", 60)), 1)
        try:
            column = pd.read_csv(
                io.BytesIO(self._files[row["file_name"]]),
                sep=_SEPARATORS.get(row["column_separator"].lower(), ","),
                header=None,
                skiprows=int(row.number("rows_to_skip_at_top", 0)),
                usecols=[int(row.number("column_number", 1)) - 1],
                encoding="latin-1",
                dtype=str,
            ).iloc[:, 0]
        except (KeyError, ValueError):
            return np.empty((0, 1))
        values = pd.to_numeric(column, errors="coerce").fillna(0).to_numpy(float)
        return values[: len(values) // per_day * per_day].reshape(-1, per_day)

    @functools.cached_property
    def _parts(self) -> dict[str, Row]:
        return self._document.named("Schedule:Week:", "Schedule:Day:")

    def _numbers(self, fields: list[str], depth: int = 2) -> Iterator[float]:
        """Those among `fields`, and in the week and day schedules that they name."""
        for field in fields:
            if depth and (part := self._parts.get(field.upper())):
                yield from self._numbers(part.fields[1:], depth - 1)
            elif field.lstrip("+-").replace(".", "", 1).isdecimal():
                yield float(field)


def _goes_by_date(row: Row) -> bool:
    return sum(days < 7 for days, _ in _periods(row)) >= MANY_SHORT_PERIODS


def _periods(row: Row) -> Iterator[tuple[int, list[str]]]:
    """The length in days and the fields of each period of a Schedule:Compact or Schedule:Year."""
    fields, ends = row.fields[2:], []
    if row.kind.lower() == "schedule:year":
        weeks = (fields[at : at + 5] for at in range(0, len(fields) - 4, 5))
        ends = [(f"{month}/{day}", [week]) for week, _, _, month, day in weeks]
    else:
        starts = [at for at, field in enumerate(fields) if field.lower().startswith("through")]
        for at, stop in zip(starts, [*starts[1:], len(fields)], strict=False):
            ends.append((fields[at][len("through") :].strip(": "), fields[at + 1 : stop]))
    before = 0
    for date, content in ends:
        if number := _day_of_year(date):
            yield number - before, content
            before = number


@functools.cache
def _day_of_year(text: str) -> int | None:
    for form in ("%m/%d", "%d%b", "%b%d", "%d%B", "%B%d"):
        try:
            day = dt.datetime.strptime(f"{_COMMON_YEAR} {text.replace(' ', '')}", f"%Y {form}")
        except ValueError:
            continue
        return day.timetuple().tm_yday
    return None


def _is_weekly(by_day: Floats) -> bool:
    """An analysis of variance, by weekday, of how each day differs from the week around it."""
    days = pd.DataFrame(by_day)
    apart = (days - days.rolling(7, center=True).mean()).dropna()
    apart = apart[(apart.abs() > 1e-9 * np.abs(by_day).max(initial=0)).any(axis=1)]
    if len(apart) < 14:
        return False
    explained = apart.groupby(apart.index % 7).transform("mean")
    share = float((explained**2).to_numpy().sum() / (apart**2).to_numpy().sum())
    by_chance = scipy.stats.beta.sf(min(share, 1), 6 / 2, (len(apart) - 7) / 2)
    return bool(share > WEEKLY_SHARE and by_chance < CHANCE)


def _run_period_on(document: Document, day: dt.date) -> Row | None:
    """The first RunPeriod that holds that month and day, or else the first of all."""

    def holds(row: Row) -> bool:
        begin, end = _month_and_day(row, "begin"), _month_and_day(row, "end")
        after, before = begin <= (day.month, day.day), (day.month, day.day) <= end
        return (after and before) if begin <= end else (after or before)

    rows = document.all("RunPeriod")
    return next(filter(holds, rows), rows[0] if rows else None)


def _month_and_day(row: Row, end: str) -> tuple[int, int]:
    return int(row.number(f"{end}_month", 1)), int(row.number(f"{end}_day_of_month", 1))


def _date(year: int, month: int, day: int) -> dt.date:
    """A day beyond its month's end, such as 29 February, runs on into the next month."""
    year, month = min(max(year or _COMMON_YEAR, 1), 9000), min(max(month, 1), 12)
    return dt.date(year, month, 1) + dt.timedelta(days=min(max(day, 1), 31) - 1)
