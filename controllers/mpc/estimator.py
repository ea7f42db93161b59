"""The model's hidden states and its steady offset, from measurements."""

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.forecast import Forecast
from models.zone_model import ZoneModel, disturbances_of


class Estimator:
    """Estimates the zone model's `state`, and an offset for each zone.

    `offset_k` is a running mean, over about `offset_steps` control steps, of each zone's one-step
    prediction error. Added to every predicted step, it removes the steady offset of a wrong model
    or a wrong forecast.
    """

    state: Floats

    def __init__(self, model: ZoneModel, offset_steps: float) -> None:
        self._model, self._rate = model, 1 / max(offset_steps, 1)
        self.offset_k = np.zeros(model.zones)
        self._disturbance: Floats | None = None

    def update(self, observation: Observation, forecast: Forecast) -> None:
        """Correct the state and the offset with a new observation. Call it once a control step."""
        model, ahead = self._model, disturbances_of(forecast)
        if self._disturbance is None:
            self.state = model.start(observation.zone_temp_c, ahead.mean(axis=0))
        else:
            drift = model.drift(self.state, observation.zone_heat_kw, self._disturbance)
            error_k = observation.zone_temp_c - drift[: model.zones]
            self.offset_k += self._rate * (error_k - self.offset_k)
            self.state = model.settle(drift, observation.zone_temp_c)
        self._disturbance = ahead[0]
