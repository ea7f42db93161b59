"""The distance that `mpc` keeps from the comfort bounds of a user's building."""

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.forecast import Forecast

#: Kept however good the model is, since the bounds count between a plan's steps too.
LEAST_K = 0.02
#: A margin grows by this many times the last day's mean violation of its bound,
GROWTH = 10.0
#: but by no more than this many times the model's error, as a plant may just be too small.
MAX_GROWTH_SIGMAS = 2.5
MEMORY_HOURS = 24.0


class Margin:
    """A multiple of the model's validated error at each lead, which grows while comfort is missed.

    Args:
        error_k: The model's RMS error, as (steps, zones).
        sigmas: The multiple that is kept while no bound is broken. With 0 there is no margin.
        step_h: The length of a control step, in hours.
        self_correcting: The zones whose thermostats make up for an error within a step. They need
            a margin only where a bound tightens.
    """

    def __init__(
        self, error_k: Floats, sigmas: float, step_h: float, self_correcting: Flags
    ) -> None:
        self._error_k, self._sigmas, self._self_correcting = error_k, sigmas, self_correcting
        self._rate = step_h / MEMORY_HOURS
        self._violation_k = np.zeros((2, 1, error_k.shape[1]))

    def observe(self, temp_c: Floats, forecast: Forecast) -> None:
        """Take in the zones' temperatures at the start of `forecast`. Call it once a step."""
        beyond_k = np.array([forecast.lower_c[:1] - temp_c, temp_c - forecast.upper_c[:1]])
        # A cold start says nothing of the model, so no step counts for more than its error.
        beyond_k = np.clip(beyond_k, 0, 2 * self._error_k.max(axis=0))
        self._violation_k += self._rate * (beyond_k - self._violation_k)

    def distances_k(self, forecast: Forecast) -> Floats:
        """Return the distances from the lower and from the upper bound, as (2, steps, zones)."""
        error_k = self._error_k[: len(forecast)]
        grown_k = np.minimum(GROWTH * self._violation_k, MAX_GROWTH_SIGMAS * error_k)
        lower_c, upper_c = forecast.bounds_at_step_ends()
        tightens = np.array([lower_c > forecast.lower_c, upper_c < forecast.upper_c])
        needed = (tightens | ~self._self_correcting) & (self._sigmas > 0)
        return needed * (LEAST_K + self._sigmas * error_k + grown_k)
