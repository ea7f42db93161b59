"""Dates and times of day as people write them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.data.layout.numbers import Cell, text_of
from buildings.data.series import DAY, HOUR, SECOND
from buildings.errors import InputError

# English, German, Italian, French, Spanish and Dutch, by their first letters.
_MONTHS = (
    "jan|jän|gen|ene", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei",
    "jun|giu|juin", "jul|lug|juil", "aug|ago|aoû|aou", "sep|set", "oct|okt|ott", "nov",
    "dec|dez|dic|déc",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]*"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH}\.?,?[- /]?(?:\d{{4}}|\d\d)"
    rf"|{_MONTH}\.? \d\d?(?:st|nd|rd|th)?,? \d{{4}}|\d{{4}}[- /]{_MONTH}[- /]\d\d?"
)
_TIME = (
    r"(?:\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?|\d{6}|\d{4}|\d\d?(?= ?[ap]\.?m))"
    r"(?: ?[ap]\.?m\.?)?"
)
# Only abbreviations with one meaning: CST and IST have three each.
_ABBREVIATIONS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_OFFSET = rf"(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|{'|'.join(_ABBREVIATIONS)}"
_STAMP = re.compile(
    rf"(?:[^\W\d]{{2,10}}\.?,? )??(?P<date>{_DATE})"
    rf"(?:(?:,? (?:at |- )?|[t_]?)(?P<time>{_TIME})(?: uhr)?(?: ?\(?(?P<offset>{_OFFSET})\)?)?)?"
)
_TIME_OF_DAY = re.compile(rf"(?={_TIME}(?!\d))\d\d?(?::| ?[ap]\.?m).*")
_RANGE = re.compile(r" (?:-|–|to|bis) |(?<=:\d\d)–|(?<=z)/|(?<=:\d\d)/")
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Written:
    """Times as a file has them, before any time zone is applied."""

    clock: Ints
    """Nanoseconds since 1970 by the clock."""
    offset: Floats
    """Nanoseconds ahead of UTC; NaN where the stamp does not say."""
    has_time: bool
    has_hour_24: bool


def tidy(cell: Cell) -> str:
    """A cell in lower case with plain single spaces."""
    text = " ".join(text_of(cell).casefold().split())
    if len(text) <= 7 and (hours := re.fullmatch(r"(\d\d?) ?- ?(\d\d?)", text)):
        return f"{hours[1]}:00 - {hours[2]}:00"  # Nord Pool's 13 - 14
    grouped = len(text) == 10 and re.fullmatch(r"(19|20)([,. ])\d{3}\2\d{3}", text)
    return text.replace(text[2], "") if grouped else text  # 20170131, shown with thousands


def split_range(text: str) -> tuple[str, str]:
    """The two halves of `from - to`; the second is empty for a single stamp."""
    parts = _RANGE.split(text, maxsplit=1)
    if len(parts) == 2 and _TIME_OF_DAY.fullmatch(parts[1]) and ":" not in parts[0]:
        return text, ""  # a dash between a date and its time
    if len(parts) == 1 and (bare := re.fullmatch(r"(\d\d?:\d\d)-(\d\d?:\d\d)", text)):
        return bare[1], bare[2]
    return parts[0], parts[1] if len(parts) == 2 else ""


def split_ranges(texts: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The starts and ends of a column. Only its other rows tell 05:00-06:00 from an offset."""
    tails = [re.search(r"[ t]\d\d?:\d\d(?::\d\d)?-(\d\d?:\d\d\S*)$", text) for text in texts[:6]]
    ends = {tail[1] for tail in tails if tail}
    if all(tails) and len(ends) > len(tails) / 2 and len(tails) > 1:
        texts = [" - ".join(text.rsplit("-", 1)) for text in texts]
    starts, stops = zip(*map(split_range, texts), strict=True)
    return starts, stops


def looks_like_date(cell: Cell) -> bool:
    """Whether the cell is a date, a date with a time, or a range of them."""
    text = tidy(cell)
    return 6 <= len(text) < 100 and bool(_STAMP.fullmatch(split_range(text)[0]))


def looks_like_time_of_day(cell: Cell) -> bool:
    """Whether the cell is like 13:00, 1 pm or 13:00 - 14:00."""
    return bool(_TIME_OF_DAY.fullmatch(tidy(cell)))


def parse_dates(
    texts: Sequence[str], day_first: bool | None, place: Callable[[int], str], notes: list[str]
) -> Written:
    """Read tidied stamps. `place(row)` starts the message about a bad one."""
    parts = []
    for row, text in enumerate(texts):
        match = _STAMP.fullmatch(text)
        if not match:
            raise InputError(
                f"{place(row)}: {text[:60]!r} is not a date and time. "
                "Write it like the other rows, or like 2024-01-31 13:00."
            )
        parts.append(match.group("date", "time", "offset"))
    dates = [part[0] for part in parts]
    if day_first is None:
        day_first = _day_comes_first(dates, place, notes)
    clock, offsets, has_hour_24 = [], [], False
    for row, (day, time, offset) in enumerate(parts):
        try:
            since_midnight = _time_of_day(time or "0:00")
            clock.append(_midnight(day, day_first) + since_midnight)
        except ValueError as error:
            raise InputError(
                f"{place(row)}: {texts[row]!r} is not a possible time ({error}). Correct it."
            ) from None
        has_hour_24 |= since_midnight == DAY
        offsets.append(offset_of(offset) if offset else np.nan)
    has_time = any(part[1] for part in parts)
    return Written(np.array(clock, np.int64), np.array(offsets, float), has_time, has_hour_24)


def is_offset(text: str) -> bool:
    """Whether tidied `text` is an offset from UTC that `offset_of` reads."""
    return bool(re.fullmatch(_OFFSET, text))


@lru_cache(maxsize=256)
def offset_of(text: str) -> int:
    """Nanoseconds ahead of UTC of `+01:00`, `utc-5` or `cest`."""
    if text in _ABBREVIATIONS:
        return _ABBREVIATIONS[text] * HOUR
    sign, hours, minutes = re.findall(r"([+-])(\d\d??):?(\d\d)?$", text)[0]
    return int(sign + "1") * (int(hours) * 60 + int(minutes or 0)) * 60 * SECOND


def _day_comes_first(dates: list[str], place: Callable[[int], str], notes: list[str]) -> bool:
    open_dates = {
        text: (int(match[1]), int(match[2]))
        for text in dict.fromkeys(dates)
        if (match := re.match(r"(\d\d?)[-/.] ?(\d\d?)[-/.]", text))
    }
    years = {text[-2:] for text in open_dates if not text[-4:].isdigit()}
    if len(years) > max(1, len(set(open_dates.values()))):
        raise InputError(
            f"{place(0)}: dates like {dates[0]!r} seem to start with a two-digit year. "
            "Write the year in full, as in 2024-01-31."
        )
    day_first = [text for text, (a, _) in open_dates.items() if a > 12]
    month_first = [text for text, (_, b) in open_dates.items() if b > 12]
    if day_first and month_first:
        raise InputError(
            f"{place(dates.index(month_first[0]))}: {month_first[0]!r} has the month first, but "
            f"{day_first[0]!r} has the day first. Write all dates one way."
        )
    differing = [text for text, (a, b) in open_dates.items() if a != b]
    if day_first or month_first or not differing:
        return not month_first
    if all("." in text for text in differing):
        notes.append(f"Dates with dots, such as {differing[0]}, were read as day.month.year.")
        return True
    raise InputError(
        f"{place(dates.index(differing[0]))}: {differing[0]!r} could have the day or the month "
        "first, and no date in the file settles it. Set day_first = true (--day-first) or "
        "day_first = false (--month-first)."
    )


@lru_cache(maxsize=4096)
def _midnight(text: str, day_first: bool) -> int:
    numbers = re.findall(r"\d+", text)
    if named := re.search(_MONTH, text):
        month = next(i for i, names in enumerate(_MONTHS, 1) if re.match(names, named[0]))
        year, day = map(int, numbers if len(numbers[0]) == 4 else numbers[::-1])
    elif len(numbers) == 1:
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    else:
        day, month, year = (int(numbers[i]) for i in ((0, 1, 2) if day_first else (1, 0, 2)))
    if year < 100:
        year += 2000 if year < 70 else 1900
    if not 1900 <= year <= 2150:
        raise ValueError("the year must be in 1900..2150")
    return (date(year, month, day).toordinal() - _EPOCH) * DAY


@lru_cache(maxsize=4096)
def _time_of_day(text: str) -> int:
    numbers = re.findall(r"\d+", text)
    if len(numbers[0]) > 2:
        numbers = re.findall(r"\d\d", numbers[0])
    hour, minute, second = (int(number) for number in [*numbers, "0", "0"][:3])
    if half := re.search(r"[ap]", text):
        if hour > 12:
            raise ValueError("the hour must be in 1..12")
        hour = hour % 12 + 12 * (half[0] == "p")
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > 86_400:
        raise ValueError("the time must be in 00:00..24:00")
    fraction = int(numbers[3][:6].ljust(9, "0")) if len(numbers) > 3 else 0
    return seconds * SECOND + fraction
