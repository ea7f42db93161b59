"""What a request may ask for, and how its values are read."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from buildings.errors import InputError, suggest

DAY_S = 86400
MAX_BODY_BYTES = 4_000_000
#: It bounds a step, a horizon, a start time, a warm-up period and the length of a test.
MAX_SPAN_S = 366 * DAY_S
MAX_VALUES = 20_000_000  #: The most numbers in one answer of `results` or `forecast`.
MAX_TESTS = 16
IDLE_S = 900.0

Body = Mapping[str, Any]


class MissingKey(InputError):
    """A request lacks a key that its route needs."""


def shown(value: Any) -> str:
    """Return `value` for a message, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def required(body: Body, name: str) -> Any:
    """Return the value of `name` in `body`, or raise MissingKey."""
    if name not in body:
        raise MissingKey(f"The request lacks {name!r}.")
    return body[name]


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value`, which may be text, as a number from `low` to `high`."""
    try:
        read = float(value)
    except (TypeError, ValueError, OverflowError):
        read = math.nan
    if math.isnan(read):
        raise InputError(f"{name} must be a number, not {shown(value)}.")
    if not low <= read <= high:
        raise InputError(f"{name} must lie between {low:.10g} and {high:.10g}, not {read:.10g}.")
    return read


def span_s(body: Body, name: str) -> float:
    """Return the seconds that `body` gives for `name`, from 0 to MAX_SPAN_S."""
    return number(name, required(body, name), 0, MAX_SPAN_S)


def flag(name: str, value: Any) -> bool:
    """Return the value of an `_activate` input."""
    if isinstance(value, str) and value.casefold() in ("true", "false"):
        return value.casefold() == "true"
    if (read := number(name, value)) not in (0, 1):
        raise InputError(f"{name} must be 0, 1, true or false, not {shown(value)}.")
    return bool(read)


def choice(name: str, value: Any, known: Collection[str]) -> str:
    """Return `value` if it is one of `known`."""
    if not (isinstance(value, str) and value in known):
        raise InputError(f"{name}: there is no {shown(value)}. {suggest(str(value)[:80], known)}")
    return value


def point_names(body: Body, known: Collection[str]) -> list[str]:
    """Return the distinct `point_names` of `body`, which must all be among `known`."""
    names = required(body, "point_names")
    names = names if isinstance(names, list | dict) else [names]
    return list(dict.fromkeys(choice("point_names", name, known) for name in names))


def require_few_values(rows: float, points: int) -> None:
    """Raise InputError if `rows` times of `points` points are over MAX_VALUES."""
    if rows * (points + 1) > MAX_VALUES:
        raise InputError(
            f"The answer would hold {rows * (points + 1):.3g} numbers, over the limit of"
            f" {MAX_VALUES:,}. Ask for fewer points or times."
        )
