"""What the homes expect: sun and load from earlier days, and those days' markets."""

import math
from typing import Any

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.boundary.conditions import BoundaryConditions
from buildings.markets.outlook import Outlook, Periods
from buildings.markets.peers import CommunityForecast, Scenarios
from models.plants.community.conditions import CommunityBoundary


class Expectations:
    """Forecasts by control step of the run. The homes' loads count as the case's "gains".

    `noisy` takes each day's weather from an earlier day drawn at random (section 6.2), and a
    home's load from its mean earlier day. `learned` takes both from the mean earlier day.
    """

    def __init__(self, boundary: BoundaryConditions) -> None:
        assert isinstance(boundary, CommunityBoundary)
        self._boundary, self._periods, span = boundary, Periods.of(boundary.case), boundary.span
        self._load_kw = self._expected(boundary.load_kw, "gains")
        self._sun_w_m2 = self._expected(boundary.by_step(span.sun_w_m2), "sun")
        self._air = {
            name: self._expected(boundary.by_step(getattr(span, name)), "temperature")
            for name in ("outdoor_c", "dew_point_c")
        }

    def __call__(self, step: int) -> CommunityForecast:
        """Return the forecast that the group's homes get at control step `step`."""
        boundary, steps = self._boundary, self._boundary.case.horizon_steps
        rows = slice(step, step + steps)
        load_kw, pv_kw = self._of_homes(rows, boundary.homes.group)
        common: dict[str, Any] = vars(boundary.window(step, steps))
        common |= {name: values[rows].copy() for name, values in self._air.items()}
        common |= {"sun_w_m2": self._sun_w_m2[rows].copy(), "base_load_kw": load_kw.sum(axis=1)}
        return CommunityForecast(
            **common, home_load_kw=load_kw, home_pv_kw=pv_kw, scenarios=self._scenarios(step)
        )

    def outlook(self, step: int, homes: Ints) -> Outlook:
        """Return what `homes` expect of the periods ahead, at control step `step`."""
        rows = slice(step, step + self._boundary.case.horizon_steps)
        return self._periods.outlook(*self._of_homes(rows, homes), self._boundary.price[rows])

    def _of_homes(self, rows: slice, homes: Ints) -> tuple[Floats, Floats]:
        return self._load_kw[rows, homes], self._boundary.pv_kw(self._sun_w_m2[rows], homes)

    def _scenarios(self, step: int) -> Scenarios:
        """Each earlier day from this time of day on. The last runs on into the first."""
        earlier, periods = self._boundary.scenarios, self._periods
        assert earlier
        days, a_day = earlier.package_price.shape
        now = step // periods.steps % a_day
        at = (a_day * np.arange(days)[:, None] + now + np.arange(periods.ahead)) % (days * a_day)
        return Scenarios(*(each.ravel()[at] for each in vars(earlier).values()))

    def _expected(self, actual: Floats, disturbance: str) -> Floats:
        boundary, case, first = self._boundary, self._boundary.case, self._boundary.history_steps
        if case.forecast.kind == "perfect" or disturbance not in case.forecast.errors:
            return actual[first:]
        day, steps = first // boundary.history_days, len(actual) - first
        if case.forecast.kind == "persistence":
            lag = day * math.ceil(case.horizon_steps / day)
            return actual[first - lag : -lag]
        earlier = actual[:first].reshape(boundary.history_days, day, *actual.shape[1:])
        days, time_of_day = np.divmod(np.arange(steps), day)
        if case.forecast.kind == "learned" or disturbance == "gains":
            return earlier.mean(axis=0)[time_of_day]
        drawn = np.random.default_rng([case.seed, 3]).integers(len(earlier), size=days[-1] + 1)
        return earlier[drawn[days], time_of_day]
