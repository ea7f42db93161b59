"""What every table of a case has in common, and clock windows such as "19:00-01:00"."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

_WINDOW = re.compile(r"\s*(\d{1,2}):([0-5]\d)\s*[-–]\s*(\d{1,2}):([0-5]\d)\s*")
MINUTES_A_DAY = 24 * 60


class Table(BaseModel):
    """One table of a case file, such as a controller's options. It is a frozen pydantic model.

    Derive from it and declare each key as a field with its type and default. A misspelt key is an
    error, and so is a number that is not finite.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def key(default: Any, description: str, **limits: Any) -> Any:
    """Declare a case key once: its default (`...` if required), its meaning and its limits."""
    return Field(default, description=description, **limits)


def window_minutes(window: str) -> tuple[int, int]:
    """Return a clock window's start in minutes after midnight, and its length in minutes."""
    match = _WINDOW.fullmatch(window)
    if match:
        start, end = (int(match[i]) * 60 + int(match[i + 1]) for i in (1, 3))
        if start < MINUTES_A_DAY and end <= MINUTES_A_DAY and start != end:
            return start, end - start if end > start else end + MINUTES_A_DAY - start
    raise ValueError(f'{window!r} is not a clock window; write it like "08:00-18:00"')


def _checked_window(window: str) -> str:
    window_minutes(window)
    return window


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError(f"the lower limit {limits[0]:g} must be below the upper {limits[1]:g}")
    return limits


ClockWindow = Annotated[str, AfterValidator(_checked_window)]
Days = Literal["all", "weekdays", "weekends"]
Range = Annotated[tuple[float, float], AfterValidator(_ordered)]
