"""A meter's readings, cut into the calendar months that are billed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.timeline import on_clock


@dataclass(frozen=True)
class MeteredMonth:
    """What the meter read in one calendar month, or in the part of it that is billed."""

    rows: Ints  #: The positions of its steps in the whole series.
    stamps: pd.DatetimeIndex  #: The start of each step.
    import_kwh: Floats  #: The energy bought in each step.
    export_kwh: Floats  #: The energy sold in each step.
    window_stamps: pd.DatetimeIndex  #: The start of each demand window.
    window_kw: Floats  #: The mean import in each demand window.
    share: float  #: The part of the month that is billed, from 0 to 1.
    #: The least billing demand, which a ratchet derives from earlier months' peaks.
    ratchet_kw: float = 0.0

    @property
    def number(self) -> int:
        """The month's number, as `month_numbers` counts."""
        return int(month_numbers(self.stamps[:1])[0])

    @property
    def days(self) -> float:
        """The number of days that are billed."""
        return self.share * self.stamps[0].days_in_month

    @property
    def peak_kw(self) -> float:
        """The highest mean import of a demand window."""
        return float(self.window_kw.max())

    @property
    def billing_kw(self) -> float:
        """The billing demand: the peak, or the ratchet's level if that is higher."""
        return max(self.peak_kw, self.ratchet_kw)


def month_numbers(stamps: pd.DatetimeIndex) -> Ints:
    """Return each stamp's month, counted so that `number % 12` is 0 in January."""
    return np.asarray(stamps.year * 12 + stamps.month - 1, dtype=np.int64)


def year_ends(months: Sequence[MeteredMonth]) -> list[bool]:
    """Return whether each of `months` completes a year from the first reading, or is the last."""
    first = months[0].number + (months[0].share < 1)
    years = [max(month.number - first, 0) // 12 for month in months]
    return [own != following for own, following in zip(years, [*years[1:], None], strict=True)]


def month_seconds(stamp: pd.Timestamp) -> float:
    """Return the length of the month that holds `stamp`, with any change of its clock."""
    first = stamp.date().replace(day=1)
    start, end = (on_clock(first, days * 1440, stamp.tz) for days in (0, stamp.days_in_month))
    return (end - start).total_seconds()


def metered_months(
    stamps: pd.DatetimeIndex, meter_kw: Floats, step_s: int, window_s: int
) -> Iterator[MeteredMonth]:
    """Yield the months of `meter_kw`, whose steps start at `stamps` and last `step_s` seconds.

    Import is positive. Whole months may be absent. Demand windows of `window_s` seconds follow the
    clock.
    """
    numbers = month_numbers(stamps)
    for number in np.unique(numbers):
        rows = np.flatnonzero(numbers == number)
        first, import_kw = stamps[rows[0]], np.maximum(meter_kw[rows], 0)
        late_s = (first.hour * 3600 + first.minute * 60 + first.second) % window_s
        window_kw = window_means(import_kw, step_s, window_s, late_s)
        starts_s = np.maximum(np.arange(len(window_kw)) * window_s - late_s, 0)
        yield MeteredMonth(
            rows,
            stamps[rows],
            import_kw * step_s / 3600,
            np.maximum(-meter_kw[rows], 0) * step_s / 3600,
            first + pd.to_timedelta(starts_s, unit="s"),
            window_kw,
            len(rows) * step_s / month_seconds(first),
        )


def window_means(power_kw: Floats, step_s: int, window_s: int, late_s: int = 0) -> Floats:
    """Return means over back-to-back windows, which need not be a whole number of steps.

    The series starts `late_s` seconds into its first window.
    """
    seconds = np.arange(len(power_kw) + 1) * step_s
    borders = np.append(np.maximum(np.arange(-late_s, seconds[-1], window_s), 0), seconds[-1])
    energy = np.interp(borders, seconds, np.append(0, np.cumsum(power_kw)) * step_s)
    return np.diff(energy) / np.diff(borders)
