"""Observations and actions as flat arrays, alike for a Gymnasium environment and for a bench."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.points.named import Point, names_of
from controllers.base import BaseController, Briefing

LOOKAHEAD_HOURS = 6
SETPOINT_RANGE_C = (12.0, 32.0)
#: Features are scaled to lie near -1 to 1, and cut off here.
FEATURE_LIMIT = 100.0
_ACTION_FIELDS = {field.name for field in dataclasses.fields(Action)}

#: Its name, what it has one entry for, and how it is read.
FeatureReader = tuple[str, list[str] | None, Callable[[Observation, Forecast], Any]]


class Encoding:
    """Turns what a controller is told into features, and numbers from -1 to 1 into an action.

    The features hold hourly means of the forecast for `lookahead_hours`, or for the horizon if that
    is shorter.
    """

    def __init__(self, briefing: Briefing, lookahead_hours: int = LOOKAHEAD_HOURS) -> None:
        self._case, self._site = case, site = briefing.case, briefing.site
        self._per_hour = 3600 // case.step_s
        self._hours = max(min(lookahead_hours, case.horizon_steps // self._per_hour), 1)
        #: By command: the values at -1 and at 1, and whom they are for.
        self._commands: dict[str, tuple[float, float, list[str] | None]] = {}
        if site.command == "output":
            self._commands["zone_output"] = 0 if site.sign else -1, 1, site.zone_names
        for side, name in ((1, "heating_setpoint_c"), (-1, "cooling_setpoint_c")):
            if site.command == "setpoint" and side * site.sign >= 0:
                self._commands[name] = *SETPOINT_RANGE_C, site.zone_names
        for device in case.devices.values():
            self._commands |= {c.name: (c.low, c.high, c.labels) for c in device.commands()}
        self.action_names = [
            label for name, (_, _, of) in self._commands.items() for label in _labels(name, of)
        ]
        self.action_names += [f"points[{point.name}]" for point in site.actuators]
        self._features = list(self._all_features())
        self.feature_names = [n for name, of, _ in self._features for n in _labels(name, of)]

    def action(self, numbers: ArrayLike) -> Action:
        """Return the action for `numbers`, which are clipped to the range from -1 to 1.

        Raises ValueError if there is not one number for each of `action_names`.
        """
        shares = (np.clip(np.asarray(numbers, dtype=float), -1, 1) + 1) / 2
        if shares.shape != (len(self.action_names),):
            raise ValueError(f"needs {len(self.action_names)} numbers, not shape {shares.shape}")
        fields: dict[str, Any] = {}
        for name, (low, high, of) in self._commands.items():
            own, shares = np.split(shares, [len(of or [name])])
            fields[name] = low + (high - low) * (own if of else float(own[0]))
        others = {name: fields.pop(name) for name in list(fields) if name not in _ACTION_FIELDS}
        points = {
            point.name: float(np.interp(share, (0, 1), point.range or (0, 1)))
            for point, share in zip(self._site.actuators, shares, strict=True)
        }
        return Action(**fields, device_commands=others or None, points=points or None)

    def features(self, now: Observation, forecast: Forecast) -> NDArray[np.float32]:
        """Return one scaled number for each of `feature_names`."""
        parts = [np.ravel(read(now, forecast)) for _, _, read in self._features]
        return np.clip(np.concatenate(parts), -FEATURE_LIMIT, FEATURE_LIMIT).astype(np.float32)

    def _all_features(self) -> Iterator[FeatureReader]:
        case, zones, soon = self._case, self._site.zone_names, slice(2 * self._per_hour)
        ahead = [f"{hour}h" for hour in range(self._hours)]
        yield "time_of_day", ["sin", "cos"], lambda now, _: _on_dial(now.time)
        yield "weekend", None, lambda now, _: float(now.time.day_of_week >= 5)
        yield "zone_temp", zones, lambda now, _: _room(now.zone_temp_c)
        yield "lower", zones, lambda _, told: _room(told.lower_c[0])
        yield "upper", zones, lambda _, told: _room(told.upper_c[0])
        yield "lower_within_2h", zones, lambda _, told: _room(told.lower_c[soon].max(axis=0))
        yield "upper_within_2h", zones, lambda _, told: _room(told.upper_c[soon].min(axis=0))
        of_devices = [f for each in case.devices.values() for f in each.features(case.step_minutes)]
        for feature in sorted(of_devices, key=lambda each: not each.is_temperature):
            yield feature.name, feature.labels, _of_observation(feature.read)
        yield "outdoor", ahead, lambda _, told: self._hourly(told.outdoor_c - 10) / 10
        yield "sun", ahead, lambda _, told: self._hourly(told.sun_w_m2[:, 0]) / 1000
        yield "price", ahead, lambda _, told: self._hourly(told.price) / told.typical_price
        yield "export_price", ahead, lambda _, f: self._hourly(f.export_price) / f.typical_price
        yield "base_load_kw", ahead, lambda _, told: self._hourly(told.base_load_kw)
        yield "typical_price", None, lambda _, told: told.typical_price
        if sensors := self._site.sensors:
            yield "points", names_of(sensors), lambda now, _: [_point(p, now) for p in sensors]

    def _hourly(self, values: Floats) -> Floats:
        return values[: self._hours * self._per_hour].reshape(self._hours, -1).mean(axis=1)


class Policy(BaseController):
    """A controller that sees and acts as an agent of `BuildingEnv` does. Override `decide`.

    Args:
        briefing: What is known before the run.
        options: An instance of `Options`. None takes the defaults.
    """

    suits = ("building",)
    #: The hours of forecast in the features, as in the environment that it was trained in.
    lookahead_hours: ClassVar[int] = LOOKAHEAD_HOURS

    def __init__(self, briefing: Briefing, options: Any = None) -> None:
        super().__init__(briefing, options)
        self._encoding = Encoding(briefing, self.lookahead_hours)

    def decide(self, features: NDArray[np.float32]) -> ArrayLike:
        """Return one number from -1 to 1 for each of the environment's `action_names`.

        Args:
            features: The environment's observation, with an entry for each of its
                `observation_names`.
        """
        raise NotImplementedError

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        """Encode `observation` and `forecast`, call `decide`, and return its numbers as an action.

        Raises ValueError if `decide` returns the wrong number of them.
        """
        return self._encoding.action(self.decide(self._encoding.features(observation, forecast)))


def _room(temp_c: Floats) -> Floats:
    return (temp_c - 21) / 3


def _point(sensor: Point, now: Observation) -> float:
    """A sensor's size is not known, and arsinh brings any size into range without losing it."""
    return float(np.arcsinh(now.points[sensor.name]))


def _of_observation(read: Callable[[Observation], Any]) -> Callable[[Observation, Forecast], Any]:
    return lambda now, _: read(now)


def _on_dial(time: pd.Timestamp) -> tuple[float, float]:
    angle = 2 * np.pi * (time.hour + time.minute / 60) / 24
    return np.sin(angle), np.cos(angle)


def _labels(name: str, of: list[str] | None) -> list[str]:
    return [name] if of is None else [f"{name}[{each}]" for each in of]
