"""Day-ahead prices, which controllers know from the hour at which they are published."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from buildings.boundary.conditions import BoundaryConditions
from buildings.forecast import Forecast


def with_day_ahead_prices(
    forecast_at: Callable[[int], Forecast], boundary: BoundaryConditions
) -> Callable[[int], Forecast]:
    """Return `forecast_at` with the prices that `tariff.day_ahead_hour` makes known.

    Today's are known, and from that hour tomorrow's too. Later ones are estimated by those of the
    last day that is known. Energy charges on top of them follow the calendar, and are always known.
    """
    tariff, time = boundary.case.tariff, boundary.time
    hour = tariff.day_ahead_hour
    if hour is None or not boundary.inputs.prices:  # a tariff's own bands are always known
        return forecast_at
    steps_a_day, dates = 86400 // boundary.case.step_s, time.tz_localize(None).normalize()
    last_known = dates + (time.hour + time.minute / 60 >= hour) * np.timedelta64(1, "D")
    first_unknown = dates.searchsorted(last_known, side="right")
    spot = boundary.price - tariff.charges.prices_at(time)[0]
    exports_follow = tariff.export_price == "spot" or tariff.charges.net_metering

    def with_prices(step: int) -> Forecast:
        forecast = forecast_at(step)
        rows = step + np.arange(len(forecast))
        days_back = np.maximum((rows - first_unknown[step]) // steps_a_day + 1, 0)
        like = np.maximum(rows - days_back * steps_a_day, 0)
        error = spot[like] - spot[rows]
        told: dict[str, Any] = {
            "price": boundary.price[rows] + error,
            "export_price": boundary.export_price[rows] + exports_follow * error,
            "price_estimated": boundary.price_estimated[rows] | (days_back > 0),
        }
        if hasattr(forecast, "spike_premium"):  # a published price has no spike still to come
            told["spike_premium"] = np.zeros(len(rows))
        return dataclasses.replace(forecast, **told)

    return with_prices
