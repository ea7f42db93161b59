"""What a controller is told about the steps ahead."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats

#: The columns of `sun_w_m2`: irradiance on the roof, on four façades and on the PV array.
PLANES = ("horizontal", "north", "east", "south", "west", "pv")
MIN_TYPICAL_PRICE = 1e-3


@dataclass(frozen=True)
class Request:
    """A demand-response request, placed in time."""

    start: pd.Timestamp  #: The start of the window in which the import is capped.
    end: pd.Timestamp  #: The end of that window.
    known_from: pd.Timestamp  #: The time from which forecasts hold the request.
    cap_kwh: float  #: The most energy that may be imported in the window, in kWh.
    reward: float  #: What is paid if the import stays within the cap, in the tariff's currency.


@dataclass(frozen=True)
class ErrorSpread:
    """How wrong one disturbance may be: a Gaussian error with zero mean at each lead.

    For "temperature" (K) and "irradiance" (W/m²), forecast = actual + error. For "sun" and "gains",
    forecast = actual × (1 + error).
    """

    sd: Floats  #: The error's standard deviation at each step ahead.
    #: The correlation between two errors that lie 0, 1, 2 and more steps apart.
    correlation: Floats

    def covariance(self) -> Floats:
        """Return the covariance of the errors between all steps ahead, as (steps, steps)."""
        steps = np.arange(len(self.sd))
        return np.outer(self.sd, self.sd) * self.correlation[abs(steps[:, None] - steps)]


@dataclass(frozen=True)
class Forecast:
    """What a controller is told of the coming control steps, as means over each step.

    Every array has one row for each step, and row 0 is the step that holds the present.
    `len(forecast)` is the number of steps. Prices are in the tariff's currency.
    """

    time: pd.DatetimeIndex  #: The start of each step, on the building's clock.
    outdoor_c: Floats  #: The outdoor air temperature, in °C.
    dew_point_c: Floats  #: The outdoor dew point, in °C.
    #: The irradiance in W/m², with columns for horizontal, north, east, south, west and the PV
    #: array.
    sun_w_m2: Floats
    gains_kw: Floats  #: The heat from people, lights and appliances in kW, as (steps, zones).
    base_load_kw: Floats  #: The load on the meter that no controller can move, in kW.
    lower_c: Floats  #: The lower comfort bound throughout the step in °C, as (steps, zones).
    upper_c: Floats  #: The upper comfort bound, in the same form.
    price: Floats  #: The price of a kWh imported.
    export_price: Floats  #: What is paid for a kWh exported.
    #: Whether the price is an estimate, as it is past the end of the known prices.
    price_estimated: Flags
    #: The demand-response requests that have been announced and are not yet over.
    requests: tuple[Request, ...] = ()
    #: The spread of the error of each disturbance. One that is not here is known exactly.
    uncertainty: dict[str, ErrorSpread] = field(default_factory=dict)
    #: The built-in control's heating and cooling set-points in °C, each as (steps, zones). It is
    #: None where they are the comfort bounds.
    own_setpoints_c: tuple[Floats, Floats] | None = None

    @property
    def typical_price(self) -> float:
        """The mean absolute price of a kWh ahead, to scale costs by. It is at least 0.001."""
        return max(float(abs(self.price).mean()), MIN_TYPICAL_PRICE)

    def __len__(self) -> int:
        return len(self.time)

    def bounds_at_step_ends(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds at the end of each step, in °C as (steps, zones).

        That moment also starts the next step, so the tighter of the two steps' bounds holds.
        """
        following = np.minimum(np.arange(len(self)) + 1, len(self) - 1)
        lower = np.maximum(self.lower_c, self.lower_c[following])
        upper = np.minimum(self.upper_c, self.upper_c[following])
        return np.minimum(lower, upper), upper
