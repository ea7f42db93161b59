"""From times by the clock to instants: time zones, and the two days a year when clocks change."""

import re
import zoneinfo
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from functools import cache

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Ints
from buildings.data.layout.dates import offset_of
from buildings.data.layout.grid import spaced, words_of
from buildings.data.series import DAY, HOUR, nanoseconds
from buildings.errors import InputError, suggest

_FIXED = r"(?:utc|gmt)? ?[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?"
# Exports that say CET mean the clock in central Europe, summer time included.
_ZONE_WORDS = {
    "cet": "Europe/Brussels", "cest": "Europe/Brussels", "mez": "Europe/Berlin",
    "eet": "Europe/Athens", "wet": "Europe/Lisbon", "aest": "UTC+10:00", "utc": "UTC", "gmt": "UTC",
    "mesz": "Europe/Berlin", "eest": "Europe/Athens", "bst": "Europe/London", "zulu": "UTC",
    "aedt": "Australia/Sydney", "nzdt": "Pacific/Auckland", "jst": "Asia/Tokyo",
    **dict.fromkeys(("edt", "ept"), "America/New_York"),
    **dict.fromkeys(("cdt", "cpt"), "America/Chicago"),
    **dict.fromkeys(("mdt", "mpt"), "America/Denver"),
    **dict.fromkeys(("pdt", "ppt"), "America/Los_Angeles"),
}  # fmt: skip
# In a title these are as often other words, such as "est." for estimated.
_IN_CAPITALS = {"EST": "America/New_York", "MST": "America/Denver", "PST": "America/Los_Angeles"}
_AMERICAN_CLOCKS = {
    "eastern": "America/New_York", "central": "America/Chicago", "mountain": "America/Denver",
    "pacific": "America/Los_Angeles",
}  # fmt: skip
_JOINED_UTC = r"(date|time|stamp|hour|start)+utc|utc(date|time|stamp|hour)+"
_INSTANT = 1000
NO_SUCH_TIME = np.iinfo(np.int64).min


def zone_named(name: str) -> tzinfo:
    """An IANA zone in any letter case, or a fixed offset such as `UTC+10:00`."""
    folded = name.strip().casefold()
    if re.fullmatch(_FIXED, folded):
        return timezone(timedelta(microseconds=offset_of(folded) // 1000))
    known = _iana_names()
    if folded not in known:
        raise InputError(
            f"{name!r} is not a time zone such as Europe/Rome, UTC or UTC+10:00. "
            + suggest(name, _same_city(folded) or known.values())
        )
    return zoneinfo.ZoneInfo(known[folded])


def zone_in(text: str) -> str | None:
    """The zone that a header or a title names, as in `MTU (CET/CEST)` or `Time (UTC+1)`."""
    for name in re.findall(r"[a-z]+/[a-z_]+(?:/[a-z_]+)?", text.casefold()):
        if name in _iana_names():
            return _iana_names()[name]
    folded = spaced(text).casefold()
    words = re.findall(r"[a-z]+", re.sub(r"(?<![(\[])wet", "", folded))  # not "wet bulb"
    zones = [_ZONE_WORDS[word] for word in words if word in _ZONE_WORDS]
    zones += ["UTC" for word in words if re.fullmatch(_JOINED_UTC, word)]
    capitals = re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Z.])", text)
    zones += [_IN_CAPITALS[word] for word in capitals if word in _IN_CAPITALS]
    if spelt := re.search(rf"({'|'.join(_AMERICAN_CLOCKS)}) (?:prevailing )?time", folded):
        zones.append(_AMERICAN_CLOCKS[spelt[1]])
    # "CET (UTC+1) / CEST (UTC+2)" is one clock, but "CET (UTC+1)" is its winter time.
    fixed = re.findall(rf"(?=utc|gmt){_FIXED}(?!\d)", folded)
    if len(set(fixed)) == 1:
        return str(fixed[0])
    local = [zone for zone in zones if zone != "UTC"]
    if "Europe/London" in local or fixed:  # "GMT/BST"
        return next(iter(local + fixed))
    return next(iter(zones), None)


def may_be_standard_time(text: str) -> bool:
    """Whether `text` names a winter time alone, which people write for the clock all year too."""
    words = words_of(text)
    summer = {"cest", "mesz", "eest", "west", "edt", "mdt", "pdt"}
    return bool(words & {"cet", "mez", "eet", "est", "mst", "pst"}) and not words & summer


def standard_time(zone: tzinfo, clock: int) -> timezone:
    """Return the fixed offset that `zone` keeps in winter, in the year of the time `clock`."""
    year = pd.Timestamp(clock).year
    return timezone(min(pd.Timestamp(year, month, 15, tz=zone).utcoffset() for month in (1, 7)))


@dataclass(frozen=True)
class Placed:
    """Times by the clock as instants, and how well the zone's clock changes fit them."""

    utc: Ints
    """`NO_SUCH_TIME` for times that the clock skips."""
    as_ends: bool

    @property
    def skipped(self) -> Flags:
        return np.asarray(self.utc == NO_SUCH_TIME)

    @property
    def misfits(self) -> int:
        return len(self.utc) - len(np.unique(self.utc[~self.skipped]))


def place(clock: Ints, zone: tzinfo, as_ends: bool = False) -> Placed:
    """Apply a zone to times in the file's order, which tells the two passes of an hour apart.

    With `as_ends`, a time is read on the clock of the moment before it: some meters stamp the
    last interval of winter 02:00, although that is already called 03:00.
    """
    shift = _INSTANT * as_ends
    naive = pd.DatetimeIndex((clock - shift).astype("datetime64[ns]"))
    one, other = (
        nanoseconds(naive.tz_localize(zone, ambiguous=np.full(len(clock), dst), nonexistent="NaT"))
        for dst in (True, False)
    )
    utc = np.minimum(one, other)
    twice = np.flatnonzero(one != other)
    for day in np.unique(clock[twice] // (100 * DAY)):
        rows = twice[clock[twice] // (100 * DAY) == day]
        times = clock[rows]
        again = pd.Index(times).duplicated()
        went_back = np.logical_or.accumulate(times < np.maximum.accumulate(times))
        second = rows[again | went_back]
        utc[second] = np.maximum(one, other)[second]
    return Placed(np.where(utc == NO_SUCH_TIME, utc, utc + shift), as_ends)


def place_numbered(clock: Ints, since_midnight: Ints, zone: tzinfo) -> Placed:
    """Apply a zone to numbered periods, whose days have 23, 24 or 25 hours' worth of them.

    Where a day's numbers do not run to its true length, they are hours by the clock.
    """
    midnight = clock - since_midnight
    start, end = (
        nanoseconds(
            pd.DatetimeIndex(t.astype("datetime64[ns]")).tz_localize(
                zone, ambiguous=np.ones(len(t), bool), nonexistent="shift_forward"
            )
        )
        for t in (midnight, midnight + DAY)
    )
    last = pd.Series(since_midnight).groupby(midnight).transform("max").to_numpy()
    counted = (last < end - start) & (last >= end - start - HOUR)
    by_clock = np.where(since_midnight < DAY, place(clock, zone).utc, NO_SUCH_TIME)
    return Placed(np.where(counted, start + since_midnight, by_clock), as_ends=False)


@cache
def _iana_names() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(zoneinfo.available_timezones())}


def _same_city(folded: str) -> list[str]:
    return [name for key, name in _iana_names().items() if key.endswith("/" + folded)]
