"""The states of a test so far, for the route `results`."""

import functools
import math

import numpy as np

from buildings.arrays import Flags, Floats
from cosim.server.limits import require_few_values

SAMPLE_S = 30  #: BOPTEST's interval between results.


class History:
    """Rows of values at rising times. A column that `is_held` stands for the step that it ends."""

    def __init__(self, is_held: Flags) -> None:
        self._is_held, self._count = is_held, 0
        self._rows = np.empty((1024, 1 + len(is_held)))

    def append(self, end_s: float, step_s: float, rows: Floats) -> None:
        """Keep `rows`, which are evenly spread over the `step_s` seconds that end at `end_s`."""
        first, count = self._count, len(rows)
        while first + count > len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty_like(self._rows)])
        self._rows[first : first + count, 0] = end_s - _before_s(step_s, count)
        self._rows[first : first + count, 1:] = rows
        self._count += count

    @property
    def latest(self) -> Floats:
        """The last time in seconds, and then the last values."""
        return self._rows[self._count - 1]

    def between(self, columns: list[int], start_s: float, final_s: float) -> list[Floats]:
        """Return the times every SAMPLE_S from `start_s` to `final_s`, and `columns` at them."""
        own_s = self._rows[: self._count, 0]
        from_s, to_s = np.clip([start_s, final_s], own_s[0] - 1, own_s[-1] + 1) - own_s[0]
        first, last = math.ceil(from_s / SAMPLE_S), math.floor(to_s / SAMPLE_S)
        require_few_values(last - first + 1, len(columns))
        time_s = own_s[0] + SAMPLE_S * np.arange(first, last + 1.0)
        if not len(time_s):
            return [time_s] * (1 + len(columns))
        low, high = np.searchsorted(own_s, time_s[[0, -1]])
        rows = self._rows[max(low - 1, 0) : min(high + 1, self._count)]
        ending = np.minimum(np.searchsorted(rows[:, 0], time_s - 1e-6), len(rows) - 1)
        return [
            time_s,
            *(
                rows[ending, 1 + column]
                if self._is_held[column]
                else np.interp(time_s, rows[:, 0], rows[:, 1 + column])
                for column in columns
            ),
        ]


@functools.lru_cache(maxsize=8)
def _before_s(step_s: float, count: int) -> Floats:
    return np.arange(count, dtype=float)[::-1] * (step_s / count)
