"""Observations and actions as flat arrays, alike for a Gymnasium environment and for a bench."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import MIN_TYPICAL_PRICE, Forecast
from buildings.points.named import names_of
from controllers.base import BaseController, Briefing

LOOKAHEAD_HOURS = 6
SETPOINT_RANGE_C = (12.0, 32.0)
#: Features are scaled to lie near -1 to 1, and cut off here.
FEATURE_LIMIT = 100.0
_ACTION_FIELDS = {field.name for field in dataclasses.fields(Action)}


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
        bounds = [(low, high, len(of or [n])) for n, (low, high, of) in self._commands.items()]
        bounds += [(low, high, 1) for low, high in (p.range or (0, 1) for p in site.actuators)]
        lows, highs, counts = np.reshape(bounds, (-1, 3)).T
        self._lows, self._spans = (np.repeat(v, counts.astype(int)) for v in (lows, highs - lows))
        of_devices = [f for each in case.devices.values() for f in each.features(case.step_minutes)]
        self._of_devices = sorted(of_devices, key=lambda each: not each.is_temperature)
        self.feature_names = [n for name, of in self._named_features() for n in _labels(name, of)]

    def action(self, numbers: ArrayLike) -> Action:
        """Return the action for `numbers`, which are clipped to the range from -1 to 1.

        Raises ValueError if there is not one number for each of `action_names`, or if one is NaN.
        """
        shares = (np.minimum(np.maximum(np.asarray(numbers, dtype=float), -1), 1) + 1) / 2
        if shares.shape != (len(self.action_names),):
            raise ValueError(f"needs {len(self.action_names)} numbers, not shape {shares.shape}")
        values, at = self._lows + self._spans * shares, 0
        if math.isnan(sum(listed := values.tolist())):
            raise ValueError(f"{self.action_names[np.isnan(values).argmax()]} is NaN")
        fields: dict[str, Any] = {}
        others: dict[str, Any] = {}
        for name, (_, _, of) in self._commands.items():
            value = values[at : at + len(of)] if of else listed[at]
            (fields if name in _ACTION_FIELDS else others)[name] = value
            at += len(of) if of else 1
        points = {p.name: value for p, value in zip(self._site.actuators, listed[at:], strict=True)}
        return Action(**fields, device_commands=others or None, points=points or None)

    def features(self, now: Observation, forecast: Forecast) -> NDArray[np.float32]:
        """Return one scaled number for each of `feature_names`."""
        return self.completed(self.foreseen([forecast])[0], now)

    def foreseen(self, forecasts: Sequence[Forecast]) -> Floats:
        """Return a row of features for each of `forecasts`, for `completed` to fill in."""

        def stacked(name: str, steps: int) -> Floats:
            return np.array([getattr(each, name)[:steps] for each in forecasts])

        def hourly(values: Floats) -> Floats:
            return values.reshape(len(forecasts), self._hours, -1).mean(axis=2)

        ahead, count = self._hours * self._per_hour, len(forecasts)
        lower_c, upper_c = (stacked(name, 2 * self._per_hour) for name in ("lower_c", "upper_c"))
        bounds_c = lower_c[:, 0], upper_c[:, 0], lower_c.max(axis=1), upper_c.min(axis=1)
        prices = abs(stacked("price", len(forecasts[0]))).mean(axis=1, keepdims=True)
        typical_price = np.maximum(prices, MIN_TYPICAL_PRICE)
        devices = sum(len(_labels(each.name, each.labels)) for each in self._of_devices)
        parts = (
            np.zeros((count, 3 + len(self._site.zones))),
            *map(_room, bounds_c),
            np.zeros((count, devices)),
            hourly(stacked("outdoor_c", ahead) - 10) / 10,
            hourly(stacked("sun_w_m2", ahead)[..., 0]) / 1000,
            *(hourly(stacked(name, ahead)) / typical_price for name in ("price", "export_price")),
            hourly(stacked("base_load_kw", ahead)),
            typical_price,
            np.zeros((count, len(self._site.sensors))),
        )
        return np.hstack(parts)

    def completed(self, row: Floats, now: Observation) -> NDArray[np.float32]:
        """Write what is measured `now` into a `row` of `foreseen`, and return the features."""
        time, zones = now.time, len(self._site.zones)
        angle = 2 * math.pi * (time.hour + time.minute / 60) / 24
        row[:3] = math.sin(angle), math.cos(angle), time.weekday() >= 5
        row[3 : 3 + zones] = _room(now.zone_temp_c)
        if self._of_devices:
            states = np.concatenate([np.ravel(each.read(now)) for each in self._of_devices])
            row[3 + 5 * zones :][: len(states)] = states
        if sensors := self._site.sensors:
            # A sensor's size is not known, and arsinh brings any size into range without losing it.
            row[-len(sensors) :] = [math.asinh(now.points[each.name]) for each in sensors]
        return np.minimum(np.maximum(row, -FEATURE_LIMIT), FEATURE_LIMIT, dtype=np.float32)

    def _named_features(self) -> Iterator[tuple[str, list[str] | None]]:
        """Each feature's name and what it has one entry for, in the order of a row."""
        yield from (("time_of_day", ["sin", "cos"]), ("weekend", None))
        for name in ("zone_temp", "lower", "upper", "lower_within_2h", "upper_within_2h"):
            yield name, self._site.zone_names
        yield from ((each.name, each.labels) for each in self._of_devices)
        for name in ("outdoor", "sun", "price", "export_price", "base_load_kw"):
            yield name, [f"{hour}h" for hour in range(self._hours)]
        yield from (("typical_price", None), ("points", names_of(self._site.sensors)))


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


def _labels(name: str, of: list[str] | None) -> list[str]:
    return [name] if of is None else [f"{name}[{each}]" for each in of]
