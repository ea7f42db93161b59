"""The spot price as a level and a Markov chain of spikes, both learnt from the prices so far."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from buildings.arrays import Floats, Ints
from models.forecasting.price_level import LevelRegression
from models.forecasting.spikes import half_hours, usual_band
from models.forecasting.spot_price import FEWEST_DAYS

REACH = 3.0  # in widths of the usual band: the level follows prices this far from the usual one
#: The borders between the states, in those widths: a plunge, a usual price, a high one, a spike and
#: a large spike. Sizes span decades, so each border is about three times the one before.
BORDERS = np.array([-REACH, 1, REACH, 10])
STATES, USUAL, HIGH, SPIKE, LARGE_SPIKE = len(BORDERS) + 1, 1, 2, 3, 4
FIT_MEMORY_DAYS = 28.0  # of the regressions and the spikes' sizes, which need many spikes
HABIT_MEMORY_DAYS = 7.0  # of the times of day at which spikes come
BURST_MEMORY_DAYS = 1.0  # of the present spell of spikes
KEPT_DAYS = 3 * FIT_MEMORY_DAYS  # what is older has a twentieth of the weight
GAP_DAYS = 2 * FIT_MEMORY_DAYS  # the most that a gap ages prices: an old summer beats none
CHECK_MEMORY_DAYS = 3.0  # of the counts of each state that were expected, and that came
CHECK_PRIOR = 2.0  # is added to both counts, so that a few misses say little
UNSETTLED_HOURS = 2.0  # after an unusual price, in which the base forecast is left out
MIN_RATE = 0.005  # is added to a rate before its logarithm is taken
NEARBY = 0.5 ** abs(np.arange(-4, 5))  # a spike counts half as much for each half hour away

#: The features of each state. They are cumulative, so a state seldom seen acts like its neighbour.
_AT_LEAST = np.tril(np.ones((STATES, STATES - 1)), -1)


@dataclass(frozen=True)
class PriceChain:
    """The states that the price may take in each step after the present one."""

    state: int  #: The state of the present step.
    departure: Floats  #: Each state's price less the base price, as (steps, states).
    #: The probability of each state given that of the step before, as (steps, states, states).
    transitions: Floats

    def probability(self) -> Floats:
        """Return the probability of each state given the present one, as (steps, states)."""
        rows = [np.eye(STATES)[self.state]]
        for matrix in self.transitions:
            rows.append(rows[-1] @ matrix)
        return np.array(rows[1:])


class PriceLearner:
    """Learns the price's level, and how it moves between states from a plunge to a large spike.

    The next state is a multinomial logistic regression on the present one, on how often each high
    state has lately come near that time of day, and on how often it has come in the last day. That
    is fitted anew each day, and when a state first appears. An unusual state that has lately come
    less often than expected has its odds cut by that ratio, as a fit lags the end of a spell.

    The level is the mean of the base forecast and a `LevelRegression`. Just after an unusual price
    it is the regression alone, because the base forecast has that price cut off.

    Args:
        step_h: The length of a step in hours.
    """

    _level: LevelRegression

    def __init__(self, step_h: float) -> None:
        self._step_h, self._steps_a_day = step_h, round(24 / step_h)
        self._spikes: _SpikeModel | None = None
        self._last: pd.Timestamp | None = None
        self._unusual_h = np.inf  #: the hours since the last unusual price
        #: By state: the fit's last probabilities, their fading sum, and the count of what came.
        self._told, self._expected, self._came = np.zeros((3, STATES))

    def ahead(self, prices: pd.Series, times: pd.DatetimeIndex, base: Floats) -> PriceChain | None:
        """Return the chain for the steps that start at `times`, or None if too little is known.

        It is quickest when called for each step in turn.

        Args:
            prices: The price of each step up to the present one, with NaN or no row in a gap.
            times: The starts of the steps after the present one.
            base: The forecast of the price without spikes in those steps.
        """
        now, price, before = prices.index[-1], float(prices.iloc[-1]), self._last
        self._last, minutes = now, _minutes(times)
        coming, minute = self._slots(minutes), now.hour * 60 + now.minute
        step = pd.Timedelta(hours=self._step_h)
        if not np.isfinite(price):
            self._spikes = None
        elif self._spikes and before is not None and now - before == step:
            if now.day != before.day or not self._spikes.take_in(price, minute // 30):
                self._spikes = _SpikeModel(self._known(prices), self._step_h)
            level = float(self._spikes.clipped(price, minute // 30))
            kept = np.exp(-self._step_h / 24 / FIT_MEMORY_DAYS)
            self._level.take_in(level, int(self._slots(minute)), coming, kept)
            kept = np.exp(-self._step_h / 24 / CHECK_MEMORY_DAYS)
            self._expected = kept * self._expected + self._told
            self._came = kept * self._came + (np.arange(STATES) == self._spikes.state)
        else:
            self._start(self._known(prices), coming)
        if not self._spikes:
            return None
        state, level_ahead = self._spikes.state, self._level.ahead()
        self._unusual_h = self._unusual_h + self._step_h if state == USUAL else 0.0
        if self._unusual_h >= UNSETTLED_HOURS:
            # Two forecasts that err in different ways are better averaged than chosen between.
            level_ahead = (self._spikes.clipped(base, minutes // 30) + level_ahead) / 2
        departure = (level_ahead - base)[:, None] + self._spikes.excess
        return PriceChain(state, departure, self._checked(self._spikes.transitions(minutes // 30)))

    def _checked(self, transitions: Floats) -> Floats:
        """Return the fit's `transitions`, with lower odds for the states that it has overrated."""
        self._told = transitions[0, 0]
        odds = np.minimum((self._came + CHECK_PRIOR) / (self._expected + CHECK_PRIOR), 1)
        odds[USUAL] = 1
        return transitions * odds / (transitions @ odds)[:, :, None]

    def _known(self, prices: pd.Series) -> pd.Series:
        return prices.dropna().iloc[-round(KEPT_DAYS * self._steps_a_day) :]

    def _slots(self, minutes: Ints | int) -> Ints:
        return np.asarray(minutes) * self._steps_a_day // 1440

    def _start(self, known: pd.Series, coming: Ints) -> None:
        """Learn from all the `known` prices, if they are enough."""
        self._spikes = None
        if len(known) > FEWEST_DAYS * self._steps_a_day:
            self._spikes = spikes = _SpikeModel(known, self._step_h)
            self._level = LevelRegression(self._steps_a_day, len(coming))
            slots = np.append(self._slots(_minutes(known.index)), coming)
            kept = np.exp(-np.diff(spikes.day, prepend=0.0) / FIT_MEMORY_DAYS)
            for row, level in enumerate(spikes.levels.tolist()):
                later = slots[row + 1 : row + 1 + len(coming)]
                self._level.take_in(level, slots[row], later, kept[row])


class _SpikeModel:
    """The spikes of one day, from `prices` that have no NaN and end with the present one."""

    def __init__(self, prices: pd.Series, step_h: float) -> None:
        slots, values = half_hours(prices.index), prices.to_numpy()
        middle, width = usual_band(prices, prices.index[-1])
        middle = np.where(np.isnan(middle), np.median(values), middle)
        width = np.fmax(pd.Series(width).bfill().ffill().to_numpy(), 1e-9)
        states = np.searchsorted(BORDERS, (values - middle) / width)
        #: Each price with its spike cut off.
        self.levels: Floats = np.clip(values, middle - REACH * width, middle + REACH * width)
        # Later steps take the band of the latest step at their time of day.
        self._middle, self._width = np.full(48, np.median(values)), float(width[-1])
        self._middle[slots] = middle

        gaps = np.minimum((prices.index[1:] - prices.index[:-1]) / pd.Timedelta(days=1), GAP_DAYS)
        self.day: Floats = np.append(0.0, np.cumsum(gaps))  #: each price's time, in days
        weights = np.exp((self.day - self.day[-1]) / FIT_MEMORY_DAYS)
        mass = np.maximum(np.bincount(states, weights, STATES), 1e-300)
        #: What each state adds to the level.
        self.excess = np.bincount(states, weights * (values - self.levels), STATES) / mass

        reached = _AT_LEAST[states, USUAL:]
        habits, self._habits = _habits(reached, slots, self.day)
        self._kept = np.exp(-step_h / 24 / BURST_MEMORY_DAYS)
        spells = np.split(reached, np.flatnonzero(gaps > BURST_MEMORY_DAYS) + 1)  # a gap ends one
        bursts = np.vstack(
            [
                scipy.signal.lfilter([1 - self._kept], [1, -self._kept], each, axis=0)
                for each in spells
            ]
        )
        self._burst, self.state = bursts[-1], int(states[-1])
        features = np.c_[_AT_LEAST[states[:-1]], _log(habits[1:]), _log(bursts[:-1])]
        self._intercept, self._slopes = _regression(features, states[1:], weights[1:])

    def clipped(self, price: Floats | float, slots: Ints | int) -> Floats:
        """Return `price`, in the half hours `slots` of the day, with any spike cut off."""
        middle, reach = self._middle[slots], REACH * self._width
        return np.minimum(np.maximum(price, middle - reach), middle + reach)

    def take_in(self, price: float, slot: int) -> bool:
        """Move on by one step. Return False if its state is one that the fit has not seen."""
        self.state = int(np.searchsorted(BORDERS, (price - self._middle[slot]) / self._width))
        self._burst = self._kept * self._burst + (1 - self._kept) * _AT_LEAST[self.state, USUAL:]
        return bool(np.isfinite(self._intercept[self.state]))

    def transitions(self, slots: Ints) -> Floats:
        """Return the matrices of the coming steps, which lie in the half hours `slots`."""
        by_state, by_habit, by_burst = np.split(self._slopes, [STATES - 1, -len(self._burst)])
        scores = self._intercept + _log(self._habits[slots]) @ by_habit
        scores += _log(self._burst) @ by_burst
        transitions = scipy.special.softmax(scores[:, None] + _AT_LEAST @ by_state, axis=2)
        transitions[0] = transitions[0, self.state]
        return transitions


def _minutes(stamps: pd.DatetimeIndex) -> Ints:
    """Return each stamp's minute of the day, on its own clock."""
    return stamps.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64) % 1440


def _log(rate: Floats) -> Floats:
    return np.log1p(rate / MIN_RATE)


def _habits(reached: Floats, slots: Ints, day: Floats) -> tuple[Floats, Floats]:
    """Return how often each high state had been `reached` near the time of day, on earlier days.

    The first result has a row for each step, and the second one for each half hour from now on.
    `day` is each step's time in days.
    """
    counts, rates = np.zeros((48, 1 + reached.shape[1])), np.empty_like(reached)
    # The clock goes back by two half hours at most, except at midnight.
    starts = np.flatnonzero((np.diff(slots) < -2) | (np.diff(day) >= 1)) + 1
    seen, latest = np.c_[np.ones(len(slots)), reached], day[0]
    for rows in np.split(np.arange(len(slots)), starts):
        counts *= np.exp((latest - day[rows[0]]) / HABIT_MEMORY_DAYS)
        near = scipy.ndimage.convolve1d(counts, NEARBY, axis=0, mode="wrap")
        today = near[:, 1:] / np.maximum(near[:, :1], 1)  # what has faded counts as calm
        rates[rows] = today[slots[rows]]
        np.add.at(counts, slots[rows], seen[rows])
        latest = day[rows[0]]
    return rates, today


def _regression(features: Floats, states: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Return each state's intercept, and the slopes as (features, states).

    A state that has not been seen has an intercept of -∞.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    intercept, slopes = np.full(STATES, -np.inf), np.zeros((features.shape[1], STATES))
    seen, mean = np.unique(states), np.average(features, axis=0, weights=weights)
    intercept[seen[0]] = 0.0
    if len(seen) > 1:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fit = LogisticRegression(solver="newton-cholesky").fit(features - mean, states, weights)
        fitted = seen[-len(fit.coef_) :]  # of two states, only the second has coefficients
        intercept[fitted], slopes[:, fitted] = fit.intercept_ - fit.coef_ @ mean, fit.coef_.T
    return intercept, slopes
