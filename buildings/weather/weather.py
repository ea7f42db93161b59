"""A site's weather on any dates, as the engine uses it step by step."""

import calendar
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.data.series import DAY, HOUR, nanoseconds
from buildings.errors import InputError
from buildings.weather.cleaning import NEEDED, clean_hours
from buildings.weather.epw import DEW_POINT, DIFFUSE, DIRECT, DRY_BULB, Epw, format_epw, parse_epw
from buildings.weather.sun import HORIZON_DEG, sun_position
from buildings.weather.zones import fixed_clock, site_clock

_ABSENT = -1


@dataclass(frozen=True, eq=False)
class Weather:
    """An EPW file, cleaned.

    A file of up to a year serves its months and days in any year, so a full one wraps over New
    Year. A longer file serves its own dates.
    """

    path: Path
    name: str
    latitude: float
    longitude: float
    elevation_m: float
    utc_offset_h: float
    clock: str
    """The IANA zone that people at the site keep. The file itself is in standard time."""
    notes: tuple[str, ...]
    epw: Epw = field(repr=False)
    hours: Floats = field(repr=False)
    """Cleaned values by day of the file, hour and EPW field."""

    @property
    def standard_time(self) -> timezone:
        """The clock of the file and of the engine."""
        return timezone(timedelta(hours=self.utc_offset_h))

    @property
    def period(self) -> tuple[datetime, datetime]:
        """The file's start and end. A typical year mixes years, and is dated by its first."""
        (year, month, day), (_, last_month, last_day) = self.epw.days[[0, -1]].tolist()
        year = min(max(year, 1), 9000)
        new_years = int((np.diff(self.epw.days[:, 1]) < 0).sum())
        start, last = (
            datetime(y, m, 1, tzinfo=self.standard_time) + timedelta(days=d - 1)
            for y, m, d in ((year, month, day), (year + new_years, last_month, last_day))
        )
        return start, last + timedelta(days=1)

    def covers(self, start: datetime | date, end: datetime | date) -> bool:
        """Whether there is weather from `start` up to `end`. Naive times are standard time."""
        return self._fault(self._days_between(start, end)) is None

    def require(self, start: datetime | date, end: datetime | date) -> None:
        """Raise an `InputError` with both ranges unless the file `covers` them."""
        self._require(self._days_between(start, end))

    def notes_for(self, start: datetime | date, end: datetime | date) -> tuple[str, ...]:
        """`notes`, and what has to be assumed for this period alone."""
        days = self._days_between(start, end)
        if (
            (days.month == 2) & (days.day == 29) & (self.epw.days[self._rows(days), 2] == 28)
        ).any():
            return (*self.notes, "The weather file has no 29 February, so the 28th is repeated.")
        return self.notes

    def sample(self, edges: pd.DatetimeIndex) -> pd.DataFrame:
        """What EnergyPlus uses in each step between `edges`, indexed by the step's start.

        Columns: `outdoor_c`, `dew_point_c`; `dni`, `dhi`, `ghi` in W/m²; `solar_zenith` and
        `solar_azimuth` in degrees. The engine takes all of them at the step's end, on straight
        lines through temperatures placed at the end of their hour and radiation at its middle.
        Only with hourly steps does it take the sun at the middle of the step.
        """
        if edges.tz is None or len(edges) < 2:
            raise ValueError("sample needs two or more edges with a time zone")
        times = nanoseconds(edges) + round(self.utc_offset_h * HOUR)
        step = int(times[1] - times[0])
        if step <= 0 or HOUR % step or (np.diff(times) != step).any():
            raise ValueError("sample needs a uniform step that divides an hour")
        day, since_midnight = np.divmod(times[1:] - 1, DAY)  # midnight ends the day before
        hour = (since_midnight + 1) / HOUR
        days = pd.date_range(pd.Timestamp(day[0] * DAY), periods=day[-1] - day[0] + 1)
        day -= day[0]
        self._require(days)
        rows = self._rows(days)
        before = self._rows(days - pd.Timedelta(days=1))

        def knots(column: int) -> Floats:
            """Each day's 24 hours, between the hour before and the hour after."""
            today, eve = self.hours[rows, :, column], self.hours[before, -1, column]
            # The engine reads a day at a time. After hour 24 it takes the same day's hour 1, and
            # with no day before, it starts from the same day's hour 24.
            eve = np.where((before == _ABSENT) | np.isnan(eve), today[:, -1], eve)
            return np.column_stack([eve, today, today[:, 0]])

        sun_hour = hour - 0.5 if step == HOUR else hour
        zenith, azimuth = sun_position(
            days.day_of_year.to_numpy()[day], sun_hour, *self.epw.site[:3]
        )
        outdoor, dew_point = (_interpolate(knots(c), day, hour) for c in (DRY_BULB, DEW_POINT))
        dni, dhi = (
            np.where(zenith <= HORIZON_DEG, _interpolate(knots(c), day, sun_hour + 0.5), 0.0)
            for c in (DIRECT, DIFFUSE)
        )
        columns = {
            "outdoor_c": outdoor,
            "dew_point_c": dew_point,
            "dni": dni,
            "dhi": dhi,
            "ghi": dni * np.cos(np.radians(zenith)) + dhi,
            "solar_zenith": zenith,
            "solar_azimuth": azimuth,
        }
        return pd.DataFrame(columns, index=edges[:-1])

    def write_epw(self, path: str | Path, first_day: date, last_day: date) -> None:
        """Write a file on which a RunPeriod of these standard-time dates uses what `sample` gives.

        Give the RunPeriod the dates of `run_period(first_day, last_day)`. The days around the run
        are written too, up to a year in all, because an IDF may size its plant on them.
        """
        run = pd.date_range(first_day, last_day)
        if run.empty:
            raise ValueError("last_day is before first_day")
        self._require(run)
        leap_year = bool(run.is_leap_year.any())
        year = int(run.year[run.is_leap_year][0]) if leap_year else first_day.year
        days = pd.date_range(date(year, 1, 1), date(year, 12, 31))
        rows = self._rows(days)
        # The engine looks days up by month and day, whatever their year.
        places = pd.Index(_month_day(days)).get_indexer(_month_day(run))
        rows[places] = self._rows(run)
        if (rows[places] != self._rows(run)).any():
            raise InputError(
                f"{self.path}: a run on a weather file of several years can last one year at "
                f"most, but this one is from {first_day} to {last_day}. Shorten it."
            )
        # The RunPeriod may reach a day further than the run, and than a partial file.
        for day, own in zip(run_period(first_day, last_day), rows[places[[0, -1]]], strict=True):
            rows[(days.month == day.month) & (days.day == day.day) & (rows == _ABSENT)] = own
        order = np.flatnonzero(rows != _ABSENT)
        if len(order) < len(days):  # one unbroken period, which may run over New Year
            order = np.roll(order, -int(np.argmax(np.diff(order, prepend=order[0]) > 1)))
        text = format_epw(self.epw, list(days[order].date), self.hours[rows[order]], leap_year)
        Path(path).write_text(text, encoding="ascii")

    def _days_between(self, start: datetime | date, end: datetime | date) -> pd.DatetimeIndex:
        first, last = (
            t.tz_convert(self.standard_time).tz_localize(None) if t.tz else t
            for t in (pd.Timestamp(start), pd.Timestamp(end))
        )
        return pd.date_range(first.floor("D"), max(first, last - pd.Timedelta(1, "us")).floor("D"))

    @property
    def _several_years(self) -> bool:
        return len(self.epw.days) > 366 or len(set(self.epw.days @ (0, 100, 1))) < len(self.hours)

    def _rows(self, days: pd.DatetimeIndex) -> Ints:
        """The file's day that serves each of `days`."""
        own, wanted = self.epw.days @ (0, 100, 1), _month_day(days)
        if self._several_years:
            years = self.epw.days[0, 0] + np.cumsum(np.diff(own, prepend=0) < 0)
            own, wanted = own + 10_000 * years, wanted + 10_000 * days.year.to_numpy(np.int64)
        rows = pd.Index(own).get_indexer(wanted)
        leap_day = (rows == _ABSENT) & (wanted % 10_000 == 229)
        rows[leap_day] = pd.Index(own).get_indexer(wanted[leap_day] - 1)
        return np.asarray(rows, dtype=np.int64)

    def _fault(self, days: pd.DatetimeIndex) -> str | None:
        rows = self._rows(days)
        if (rows == _ABSENT).any():
            first, last = (
                f"{day} {calendar.month_name[month]}" + f" {year}" * self._several_years
                for year, month, day in self.epw.days[[0, -1]].tolist()
            )
            return f"the file has weather from {first} to {last}"
        for column, name in NEEDED.items():
            lacking = np.isnan(self.hours[rows, :, column]).any(axis=1)
            if lacking.any():
                return f"the file has a long gap in the {name} on {days[lacking][0]:%Y-%m-%d}"
        return None

    def _require(self, days: pd.DatetimeIndex) -> None:
        if fault := self._fault(days):
            raise InputError(
                f"{self.path}: {fault}, and the run needs {days[0]:%Y-%m-%d} to "
                f"{days[-1]:%Y-%m-%d}. Choose other dates or another weather file."
            )


def read_weather(path: str | Path) -> Weather:
    """Read an EPW file. What is assumed, filled or doubtful is in the result's `notes`."""
    path = Path(path).expanduser()
    notes: list[str] = []
    epw = parse_epw(path, notes)
    hours = clean_hours(epw, notes)
    city, state, country = epw.location[:3]
    latitude, longitude, offset_h, elevation_m = epw.site
    clock = site_clock(country, state, offset_h, latitude, longitude)
    if clock is None:
        clock = fixed_clock(offset_h)
        notes.append(
            f"No time zone is known for the weather file's country {country!r} at "
            f"UTC{offset_h:+g}, so the site's clock is taken as {clock}, without daylight saving."
        )
    name = path.stem if city.casefold() in ("", "-", "unknown") else city
    return Weather(
        path, name, latitude, longitude, elevation_m, offset_h, clock, tuple(notes), epw, hours
    )


def run_period(first_day: date, last_day: date) -> tuple[date, date]:
    """The begin and end dates to give a RunPeriod that is to hold these days.

    They differ from the arguments only where EnergyPlus 25.2 miscounts across New Year:

    - A run that begins on 31 December keeps that year's February, leap or not. It has to begin on
      the 30th, and the engine then simulates that day too.
    - A run that begins on or after 28 February of a leap year stops a day before its end date.
    """
    if last_day.year == first_day.year:
        return first_day, last_day
    years = range(first_day.year, last_day.year + 1)
    begins_early = (
        (first_day.month, first_day.day) == (12, 31)
        and last_day > date(years[1], 2, 28)
        and any(map(calendar.isleap, years))
    )
    stops_early = calendar.isleap(first_day.year) and first_day >= date(first_day.year, 2, 28)
    return first_day - timedelta(days=begins_early), last_day + timedelta(days=stops_early)


def _month_day(days: pd.DatetimeIndex) -> Ints:
    return np.asarray(days.month * 100 + days.day, dtype=np.int64)


def _interpolate(knots: Floats, day: Ints, position: Floats) -> Floats:
    """Along row `day` of `knots`, at a `position` counted in columns."""
    left = np.minimum(position.astype(np.int64), knots.shape[1] - 2)
    share = position - left
    return knots[day, left] * (1 - share) + knots[day, left + 1] * share
