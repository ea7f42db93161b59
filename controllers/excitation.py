"""The identification experiment's controller."""

import dataclasses
import math

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from controllers.base import BaseController, Briefing
from models.plants.registry import plant_kind

WIDEST_BAND_K = 4.0
IDLE_HOURS, PULSE_HOURS = 12.0, 0.5
STEP_BACK_K = 2.0
RELEASED_SHARE = 0.2
#: How long a lever is held. A water loop takes hours to settle.
AIR_HOURS, WATER_HOURS = (1, 4), (3, 9)
CYCLING_SHARE = 0.45  # of the time
MAX_STEP_RISE_K = 1.5  # a zone that moves faster under a high output gets a lower one


class RandomSteps:
    """Signals that jump to new uniform values in 0 to 1, each after its own random wait.

    There are `count` signals, and `hours` holds the shortest and the longest wait.
    """

    def __init__(self, rng: np.random.Generator, count: int, hours: tuple[float, float]) -> None:
        self._rng, self._log_hours = rng, (math.log(hours[0]), math.log(hours[1]))
        self._values, self._left_h = np.zeros(count), np.zeros(count)

    def advance(self, hours: float) -> Floats:
        """Return the values for the next `hours`, and move on by that time."""
        due = self._left_h <= 0
        self._values[due] = self._rng.random(due.sum())
        self._left_h[due] = np.exp(self._rng.uniform(*self._log_hours, due.sum()))
        self._left_h -= hours
        return self._values.copy()


class LeverExcitation:
    """Sets each lever of `briefing` at random, or leaves it to the built-in control for a spell."""

    def __init__(self, briefing: Briefing) -> None:
        self._levers, self._step_h = briefing.site.loops.levers, briefing.timeline.step_h
        rng = np.random.default_rng([briefing.case.identification.seed, 2])
        self._steps = [
            RandomSteps(rng, 1, AIR_HOURS if lever.kind == "supply_air" else WATER_HOURS)
            for lever in self._levers
        ]

    def advance(self) -> dict[str, float]:
        """Return the commands for the next control step, in °C."""
        drawn = np.array([steps.advance(self._step_h)[0] for steps in self._steps])
        shares = (drawn - RELEASED_SHARE) / (1 - RELEASED_SHARE)
        return {
            lever.name: float(np.interp(share, (0.1, 0.9), lever.range_c))
            for lever, share in zip(self._levers, shares, strict=True)
            if share >= 0
        }


class Excitation(BaseController):
    """Steers each zone to a random target near comfort, with a random supply temperature.

    Half of a target is the zone's own and moves within hours, which tells neighbours apart. Half
    is shared and slow, which moves the structure as preheating does. An empty zone is left to
    drift half of the time.

    Equipment that is known only from outside is also cycled between off and a high output in some
    spells. A plan may want to run it so, and mild weather would never show its full load.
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
        self._idle_h, self._patience = np.zeros(zones), np.arange(zones) * 0.618 % 1
        self._low_c, self._high_c = np.full(zones, -np.inf), np.full(zones, np.inf)
        self._cycles = plant_kind(briefing.case).modelling.hvac_form == "black_box"
        # A stream of its own, so that the other signals are the same with and without it.
        apart = np.random.default_rng([briefing.case.identification.seed, 1])
        self._cycling, self._level = RandomSteps(apart, 1, (3, 12)), RandomSteps(apart, 1, (0.5, 2))
        self._ceiling, self._cycled = np.ones(zones), np.zeros(zones)
        self._last_c = np.zeros(zones)
        self._levers = LeverExcitation(briefing)

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        action = self._for_zones(observation, forecast)
        return dataclasses.replace(action, points=self._levers.advance() or None)

    def _for_zones(self, observation: Observation, forecast: Forecast) -> Action:
        case, site = self.briefing.case, self.briefing.site
        signals = (self._own, self._shared, self._resting, self._dither, self._supply)
        own, shared, resting, dither, supply = (s.advance(case.step_s / 3600) for s in signals)
        # The tightest bounds seen so far are those of occupied hours.
        lower_c, upper_c = forecast.lower_c[0], forecast.upper_c[0]
        self._low_c = np.maximum(self._low_c, forecast.lower_c.max(axis=0))
        self._high_c = np.minimum(self._high_c, forecast.upper_c.min(axis=0))
        band_k = np.clip(self._high_c - self._low_c, 0, WIDEST_BAND_K)
        if site.command == "setpoint" and not site.sign:
            return self._both_ways(lower_c, upper_c, own * (band_k + 0.5) - 0.5, mode=supply[0])
        depth_k = (own + shared) / 2 * (0.75 * band_k + 0.5) - 0.5
        rests = ((lower_c < self._low_c) | (upper_c > self._high_c)) & (resting < 0.5)
        heating_c = np.where(rests, lower_c, self._low_c + depth_k)
        cooling_c = np.where(rests, upper_c, self._high_c - depth_k)
        if not site.sign:  # both move the same way, so that they never cross
            cooling_c = np.where(rests, upper_c, self._high_c - 0.75 * band_k + 0.5 + depth_k)
            cooling_c = np.maximum(cooling_c, heating_c + 0.5)
        if site.command == "setpoint":
            heating_c = heating_c if site.sign > 0 else np.minimum(lower_c, cooling_c)
            cooling_c = cooling_c if site.sign < 0 else np.maximum(upper_c, heating_c)
            return Action(heating_setpoint_c=heating_c, cooling_setpoint_c=cooling_c)

        # The gain is low enough not to oscillate at the control step.
        gain_per_k, temp_c = min(0.3 * 600 / case.step_s, 0.3), observation.zone_temp_c
        heating, cooling = (
            np.clip((0.15 + gain_per_k * error_k) * (0.4 + 1.6 * dither), 0, 1)
            for error_k in (heating_c - temp_c, temp_c - cooling_c)
        )
        output = {1: heating, -1: cooling, 0: heating - cooling}[int(site.sign)]
        if self._cycles:
            output = self._cycle(output, temp_c, (heating_c, cooling_c))
        # In mild weather no target asks for heat, and the fit would learn nothing of it.
        self._idle_h = np.where(abs(output) > 0.1, 0, self._idle_h + case.step_s / 3600)
        pulsed = self._idle_h > IDLE_HOURS * (0.5 + self._patience)
        output = np.where(pulsed, (0.15 + 0.45 * dither) * gain_per_k / 0.3, output)
        self._idle_h[self._idle_h > IDLE_HOURS * (0.5 + self._patience) + PULSE_HOURS] = 0
        if case.heat_pump is None:
            return Action(output)
        low, high = case.heat_pump.supply_range_c
        return Action(output, supply_setpoint_c=low + (high - low) * supply[0])

    def _cycle(self, output: Floats, temp_c: Floats, targets_c: tuple[Floats, Floats]) -> Floats:
        """Return `output`, or in a spell of cycling that of on/off thermostats at `targets_c`."""
        hours, sign = self.briefing.timeline.step_h, self.briefing.site.sign
        cycling, level = (signal.advance(hours)[0] for signal in (self._cycling, self._level))
        too_fast = (self._cycled != 0) & (abs(temp_c - self._last_c) > MAX_STEP_RISE_K)
        self._ceiling[too_fast] *= 0.7
        heats, cools = 1.0 * (temp_c < targets_c[0]), 1.0 * (temp_c > targets_c[1])
        calls = {1: heats, -1: cools, 0: heats - cools}[int(sign)]
        self._last_c = temp_c
        self._cycled = calls * self._ceiling * min(0.5 + level, 1) * (cycling < CYCLING_SHARE)
        return self._cycled if cycling < CYCLING_SHARE else output

    def _both_ways(self, lower_c: Floats, upper_c: Floats, depth_k: Floats, mode: float) -> Action:
        """Spells of the bounds themselves, of heating into them, and of cooling into them.

        All zones share the spell, or one of them would always keep a central fan running. Each
        has its own depth, which tells neighbours apart. The side that is not driven steps back,
        so that zones float and show their ventilation load.
        """
        if mode < 1 / 3:
            heating_c, cooling_c = lower_c, upper_c
        elif mode < 2 / 3:
            heating_c = self._low_c + depth_k
            cooling_c = np.maximum(upper_c, np.maximum(self._high_c, heating_c) + STEP_BACK_K)
        else:
            cooling_c = self._high_c - depth_k
            heating_c = np.minimum(lower_c, np.minimum(self._low_c, cooling_c) - STEP_BACK_K)
        return Action(heating_setpoint_c=heating_c, cooling_setpoint_c=cooling_c)
