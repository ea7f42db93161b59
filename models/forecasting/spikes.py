"""Price spikes: which prices are spikes, and their distribution (Jovanović section IV-B)."""

import functools
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints

WINDOW_DAYS, FEWEST_DAYS = 14, 3
WIDTH = 3 * 1.4826  # median absolute deviations: three standard deviations of a Gaussian
MIN_DEVIATION = 0.02  # of the usual price, for series that repeat themselves exactly
MAX_COMPONENTS, SPIKES_A_COMPONENT = 7, 5


@dataclass(frozen=True)
class Mixture:
    """The spikes of one half hour of the day: eq. 27, and γ of eq. 18."""

    probability: float
    weights: Floats
    means: Floats
    variances: Floats

    @property
    def mean(self) -> float:
        """The mean price of a spike (eq. 28)."""
        return float(self.weights @ self.means)


def half_hours(stamps: pd.DatetimeIndex) -> Ints:
    """Return each stamp's half hour of the day, from 0 to 47."""
    return np.asarray(stamps.hour * 2 + stamps.minute // 30, dtype=np.int64)


def without_spikes(prices: pd.Series, start: pd.Timestamp) -> pd.Series:
    """The base price: each price, clipped to a band around the usual one for its time of day."""
    middle, width = usual_band(prices, start)
    return prices.clip(pd.Series(middle - width, prices.index), middle + width)


def usual_band(prices: pd.Series, start: pd.Timestamp) -> tuple[Floats, Floats]:
    """Return each price's usual value, and the distance from it beyond which it is a spike.

    The band comes from the last days that have prices, however long ago. The first days before
    `start` take the first band that there is; from `start` on, nothing later is used.
    """
    days, slots = prices.index.tz_localize(None).normalize(), half_hours(prices.index)
    table = prices.groupby([days, slots]).mean().unstack().dropna(how="all")
    known = int((table.index < start.tz_localize(None).normalize()).sum())

    def earlier_median(values: pd.DataFrame, fewest: int) -> pd.DataFrame:
        median = values.rolling(WINDOW_DAYS, min_periods=fewest).median().shift()
        return median.fillna(median.iloc[: known + 1].bfill())

    usual = earlier_median(table, FEWEST_DAYS)
    deviation = earlier_median((table - usual).abs().median(axis=1).to_frame(), 1)[0]
    deviation = np.maximum(deviation, MIN_DEVIATION * usual.abs().mean(axis=1))
    middle = usual.reindex(index=days.unique(), columns=range(48)).to_numpy()
    middle = middle[days.unique().get_indexer(days), slots]
    return middle, WIDTH * deviation.reindex(days).to_numpy()


def fit_mixtures(prices: pd.Series, base: pd.Series) -> dict[int, Mixture]:
    """Fit the `prices` that differ from `base`, for each half hour of the day that has any."""
    slots, known = half_hours(prices.index), prices.notna().to_numpy()
    spikes = known & (prices != base).to_numpy()
    return {
        int(slot): _mixture(
            tuple(prices.to_numpy()[spikes & (slots == slot)]), int((known & (slots == slot)).sum())
        )
        for slot in np.unique(slots[spikes])
    }


@functools.lru_cache(maxsize=16 * 48)  # the cases of a sweep mostly share their prices
def _mixture(values: tuple[float, ...], prices: int) -> Mixture:
    """Components are added for as long as the Bayesian information criterion falls."""
    spikes = np.array(values)
    probability, spread = len(spikes) / prices, float(spikes.std())
    highest = min(MAX_COMPONENTS, len(np.unique(spikes)) // SPIKES_A_COMPONENT)
    if highest < 2:
        return Mixture(probability, np.ones(1), spikes.mean(keepdims=True), np.array([spread**2]))

    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    # The floor on a variance keeps a component from collapsing onto one spike, as the paper's do.
    scale = float(np.subtract(*np.percentile(spikes, [75, 25]))) or spread
    scaled, fits, criteria = spikes[:, None] / scale, [], [np.inf]
    for count in range(1, highest + 1):
        fit = GaussianMixture(
            count, covariance_type="diag", reg_covar=1e-2, init_params="k-means++", random_state=0
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            criteria.append(fit.fit(scaled).bic(scaled))
        if criteria[-1] >= criteria[-2]:
            break
        fits.append(fit)
    best = fits[-1]
    means, variances = best.means_.ravel() * scale, best.covariances_.ravel() * scale**2
    return Mixture(probability, best.weights_, means, variances)
