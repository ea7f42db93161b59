"""The spot price without its spikes, by a regression for each lead that learns with every price."""

import numpy as np

from buildings.arrays import Floats, Ints

SLOW_DAYS, FAST_DAYS = 14.0, 3.0  # the memories of the two daily profiles
RECENT_HOURS = np.array([3.0, 24.0])  # over which the departure from the slow one is averaged
RIDGE = 0.02  # of the departures' sum of squares
FEATURES = 9


class LevelRegression:
    """Forecasts the departure from a slow daily profile by least squares with fading weights.

    The features are the last two departures and their means over `RECENT_HOURS`, the departures of
    the day before and of a fast profile both now and at the step forecast, and the difference
    between the slow profile and its neighbours there, which is mostly noise.

    Args:
        steps_a_day: The number of steps in a day. A slot is a step's place among them.
        leads: The number of steps to forecast.
    """

    def __init__(self, steps_a_day: int, leads: int) -> None:
        #: By slot: the slow profile, the fast one, and the latest price.
        self._profiles = np.full((3, steps_a_day), np.nan)
        self._weights = np.zeros((3, steps_a_day))
        self._kept = 1 - 1 / np.array([SLOW_DAYS, FAST_DAYS, 1.0])
        self._gains = np.minimum(24 / steps_a_day / RECENT_HOURS, 1)
        self._recent, self._departure = np.zeros(len(RECENT_HOURS)), 0.0
        self._leads, self._count = np.arange(leads), 0
        self._near = (np.arange(steps_a_day) + np.array([[-1], [0], [0], [1]])) % steps_a_day
        #: The features and the slow profile of the latest forecasts, until their steps have come.
        self._made = np.zeros((leads, leads, FEATURES + 1))
        self._sums = np.zeros((leads, FEATURES, FEATURES + 1))  # XᵀX, and Xᵀy in the last column

    def take_in(self, price: float, slot: int, coming: Ints, kept: float) -> None:
        """Learn from the next step's `price`.

        Args:
            price: The price, with any spike cut off.
            slot: The slot of its step.
            coming: The slots of the steps after it, one for each lead.
            kept: The share of their weight that earlier prices keep in the regression.
        """
        due = self._made[(self._count - 1 - self._leads) % len(self._leads), self._leads]
        due[:, -1] = price - due[:, -1]
        self._sums *= kept
        self._sums += due[:, :-1, None] * due[:, None, :]

        slow, fast, latest = self._profiles[:, slot].tolist()
        self._weights[:, slot] = weights = self._kept * self._weights[:, slot] + 1
        if np.isnan(slow):
            slow = fast = latest = price
        before = np.array([slow, fast, latest])
        self._profiles[:, slot] = before + (price - before) / weights
        self._recent += self._gains * (price - slow - self._recent)

        made = self._made[self._count % len(self._leads)]
        made[:, :6] = price - slow, self._departure, *self._recent, fast - slow, latest - slow
        ahead = self._profiles[:, self._near[:, coming]]
        near = ahead.sum(axis=1) / 4
        made[:, 6], made[:, 7] = ahead[1, 1] - ahead[0, 1], near[2] - near[0]
        made[:, 8], made[:, 9] = near[0] - ahead[0, 1], ahead[0, 1]
        made[np.isnan(near[0])] = 0  # a time of day that has had no price teaches nothing
        self._departure, self._count = price - slow, self._count + 1

    def ahead(self) -> Floats:
        """Return the forecast for each step after the latest one taken in."""
        made, gram = self._made[(self._count - 1) % len(self._leads)], self._sums[:, :, :-1]
        ridge = (RIDGE * gram[0, 0, 0] + 1e-18) * np.eye(FEATURES)
        slopes = np.linalg.solve(gram + ridge, self._sums[:, :, -1:])[:, :, 0]
        return made[:, -1] + (made[:, :-1] * slopes).sum(axis=1)
