"""The expected spot price: a seasonal ARIMA of the base, and spikes (Jovanović section IV)."""

import functools
import warnings

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.runtime.threads import one_thread
from models.forecasting.daily_cycle import LEVEL, DailyCycle, DailyProfile
from models.forecasting.spikes import Mixture, fit_mixtures, half_hours, without_spikes

ORDER = (3, 1, 7)  # section V-A
FEWEST_DAYS = 7
ARIMA_ROWS = 28 * 48  # the latest that its parameters are fitted on
MEMORIES_DAYS = (2, 4, 7, 14, 28)


class SeasonalArima:
    """ARIMA(3,1,7)(0,1,1) with a period of one day, fitted on the rows before `fitted_rows`.

    The seasonal factor (1 - Bˢ)/(1 - Θ·Bˢ) subtracts a daily profile with a memory of 1/(1 - Θ)
    days. So Θ is fitted first and the rest on what is left, with 9 states in place of about 100.
    """

    def __init__(self, base: pd.Series, fitted_rows: int, max_steps: int) -> None:
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        def error(profile: DailyProfile) -> float:
            return float(np.nanmean((base.to_numpy() - profile.expected)[:fitted_rows] ** 2))

        self._profile = min((DailyProfile(base, days) for days in MEMORIES_DAYS), key=error)
        left = base.to_numpy() - self._profile.expected
        sample = left[:fitted_rows][~np.isnan(left[:fitted_rows])][-ARIMA_ROWS:]
        scale = float(sample.std())
        if not scale > 1e-6 * base.iloc[:fitted_rows].abs().mean():
            raise ValueError("the base price is the same every day")
        # The warnings are of starting values, and of iterations.
        with one_thread(), warnings.catch_warnings(action="ignore"):
            parameters = _fitted_parameters((sample / scale).tobytes())
            # The Kalman filter runs forwards, so a row's state holds nothing of later ones.
            filtered = SARIMAX(left / scale, order=ORDER).filter(
                np.append(parameters, 1.0), return_ssm=True
            )
        self._states = filtered.predicted_state.T * scale
        rows, transition = [filtered.design[0, :, 0]], filtered.transition[:, :, 0]
        while len(rows) < max_steps:
            rows.append(rows[-1] @ transition)
        self._response = np.array(rows)
        if not np.isfinite(self._states[: fitted_rows + 1]).all():
            raise ValueError("the fit diverged")

    def ahead(self, now: int, steps: int) -> Floats:
        """Return the expected base price for `steps` rows from row `now`."""
        return self._profile.ahead(now, steps) + self._response[:steps] @ self._states[now]


@functools.lru_cache(maxsize=16)
def _fitted_parameters(sample: bytes) -> tuple[float, ...]:
    """Fit the ARIMA to an array's bytes, once for all the cases of a sweep that share them."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = SARIMAX(np.frombuffer(sample).copy(), order=ORDER, concentrate_scale=True)
    return tuple(model.fit(disp=False, return_params=True, maxiter=30))


class SpotPriceModel:
    """Fitted on the prices before `start`. Later ones only update the state of the base."""

    def __init__(
        self, prices: pd.Series, start: pd.Timestamp, step_h: float, max_steps: int
    ) -> None:
        base, rows = without_spikes(prices, start), int(prices.index.searchsorted(start))
        known = prices.iloc[:rows].dropna()
        days = len(known) * step_h / 24
        self._base: DailyCycle | SeasonalArima = DailyCycle(base, step_h, LEVEL)
        self.mixtures: dict[int, Mixture] = {}
        if days < FEWEST_DAYS:
            self.note = (
                f"The price model needs {FEWEST_DAYS} days of prices before the run and has"
                f" {days:.3g}. So there is no ARIMA and no spike term, and prices are forecast from"
                " the mean of the days seen so far. Start later, or add earlier files to --prices."
            )
        else:
            self.mixtures = fit_mixtures(prices.iloc[:rows], base.iloc[:rows])
            self.note = (
                f"The price model is fitted on {days:.0f} days of prices from"
                f" {known.index[0]:%Y-%m-%d} to {known.index[-1]:%Y-%m-%d}"
            )
            try:
                self._base = SeasonalArima(base, rows, max_steps)
                self.note += "."
            except (ValueError, np.linalg.LinAlgError) as error:
                self.note += f", with a daily profile in place of the ARIMA: {error}."
        by_slot = np.zeros((48, 2))
        for slot, mixture in self.mixtures.items():
            by_slot[slot] = mixture.probability, mixture.mean
        self._probability, self._spike = by_slot[half_hours(prices.index)].T

    def ahead(self, now: int, steps: int) -> tuple[Floats, Floats]:
        """Return the base price and the spikes' premium for `steps` rows from row `now`.

        Their sum is (1 - γ)·base + γ·spike (eq. 19).
        """
        base, rows = self._base.ahead(now, steps), slice(now, now + steps)
        return base, self._probability[rows] * (self._spike[rows] - base)
