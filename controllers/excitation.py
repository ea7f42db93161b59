"""The identification experiment's controller."""

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from controllers.base import BaseController, Briefing


class RandomSteps:
    """Signals that jump to new uniform values in 0 to 1, each after its own random wait."""

    def __init__(self, rng: np.random.Generator, count: int, hours: tuple[float, float]) -> None:
        self._rng, self._hours = rng, hours
        self._values, self._left_h = np.zeros(count), np.zeros(count)

    def advance(self, hours: float) -> Floats:
        due = self._left_h <= 0
        self._values[due] = self._rng.random(due.sum())
        self._left_h[due] = np.exp(self._rng.uniform(*np.log(self._hours), due.sum()))
        self._left_h -= hours
        return self._values.copy()


class Excitation(BaseController):
    """Steers each zone to a random target near comfort, with a random supply temperature.

    Half of a target is the zone's own and moves within hours, which tells neighbours apart. Half
    is shared and slow, which moves the structure as preheating does. An empty zone is left to
    drift half of the time.
    """

    def __init__(self, briefing: Briefing, options: None = None) -> None:
        super().__init__(briefing, options)
        rng = np.random.default_rng(briefing.case.identification.seed)
        zones = len(briefing.site.zones)
        self._own = RandomSteps(rng, zones, (0.5, 6))
        self._shared = RandomSteps(rng, 1, (3, 18))
        self._resting = RandomSteps(rng, zones, (1, 8))
        self._dither = RandomSteps(rng, zones, (0.1, 1))
        self._supply = RandomSteps(rng, 1, (0.5, 6))

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        case = self.briefing.case
        assert case.heat_pump
        signals = (self._own, self._shared, self._resting, self._dither, self._supply)
        own, shared, resting, dither, supply = (s.advance(case.step_s / 3600) for s in signals)
        sign = case.heat_pump.sign
        low, high = case.comfort.occupied_c
        edge_c, bound_c = (low, forecast.lower_c[0]) if sign > 0 else (high, forecast.upper_c[0])
        depth_k = (own + shared) / 2 * (0.75 * (high - low) + 0.5) - 0.5
        empty = bound_c != edge_c
        target_c = np.where(empty & (resting < 0.5), bound_c, edge_c + sign * depth_k)
        # The gain is low enough not to oscillate at the control step.
        gain_per_k = min(0.3 * 600 / case.step_s, 0.3)
        error_k = sign * (target_c - observation.zone_temp_c)
        output = (0.15 + gain_per_k * error_k) * (0.4 + 1.6 * dither)
        low, high = case.heat_pump.supply_range_c
        return Action(np.clip(output, 0, 1), supply_setpoint_c=low + (high - low) * supply[0])
