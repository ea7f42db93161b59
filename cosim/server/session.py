"""One test: what each of its routes does, apart from HTTP."""

import math
import secrets
import time
from typing import Any, NamedTuple

import numpy as np

from buildings.arrays import Floats
from buildings.errors import InputError
from cosim.server import limits, uncertainty
from cosim.server.episode import Episode
from cosim.server.limits import Body
from cosim.server.offer import Offer, Period
from fmu.kind import PRICE_COLUMNS

_UNCERTAIN = {"temperature_uncertainty": "TDryBul", "solar_uncertainty": "HGloHor"}
_SCENARIO_KEYS = ("electricity_price", "time_period", *_UNCERTAIN, "seed")


class Answer(NamedTuple):
    """The message and the payload of a request that succeeded."""

    message: str
    payload: Any


class Session:
    """A test of `offer`, which was selected as `name`. Its plant starts when it is first needed.

    Each public method but `close` is a route, and takes the request's body. Bad input is an
    InputError, and changes nothing.
    """

    _values: dict[str, float]  # the last that was given for each input
    _answered_at: float | None
    _time_ratios: Floats  # their sum and their number

    def __init__(self, offer: Offer, name: str) -> None:
        self._offer, self._name, self._step_s = offer, name, float(offer.step_s)
        self._scenario: dict[str, Any] = dict.fromkeys(_SCENARIO_KEYS)
        self._scenario["electricity_price"] = offer.price
        self._columns = {name: place for place, name in enumerate(offer.points.columns)}
        self._episode: Episode | None = None
        self._own_seed = secrets.randbits(31)
        self._forget()

    def get_name(self, body: Body) -> Answer:
        return Answer("This is the test case's name.", {"name": self._name})

    def get_inputs(self, body: Body) -> Answer:
        return Answer("These are the inputs.", self._offer.points.inputs)

    def get_measurements(self, body: Body) -> Answer:
        return Answer("These are the measurements.", self._offer.points.measurements)

    def get_forecast_points(self, body: Body) -> Answer:
        return Answer("These are the forecast points.", self._offer.forecasts.about)

    def get_step(self, body: Body) -> Answer:
        return Answer("This is the step, in seconds.", self._step_s)

    def put_step(self, body: Body) -> Answer:
        self._step_s = limits.span_s(body, "step")
        warning = " An advance needs one of whole minutes." * bool(self._step_s % 60)
        return Answer(f"The step is set.{warning}", {"step": self._step_s})

    def put_initialize(self, body: Body) -> Answer:
        start_s, warmup_s = limits.span_s(body, "start_time"), limits.span_s(body, "warmup_period")
        given = body.get("final_time")
        end_s = math.inf if given is None else limits.number("final_time", given, start_s)
        state = self._start(Period(start_s, min(warmup_s, start_s), end_s))
        moved = f" It was moved from {start_s:.10g} s to a step's start." * (
            state["time"] != start_s
        )
        return Answer(f"The test starts at {state['time']:.10g} s.{moved}", state)

    def post_advance(self, body: Body) -> Answer:
        asked_at = time.perf_counter()
        values, active, warnings = self._inputs(body)
        if self._step_s % 60:
            raise InputError(f"The step is {self._step_s:g} s. Set one of whole minutes.")
        episode = self._running()
        if episode.is_over:
            return Answer("The test's period is over.", {})
        from_s, values = episode.time_s, self._values | values
        if lacking := [name for name in active if name not in values]:
            raise InputError(f"{lacking[0]}_activate is on, but {lacking[0]}_u was never given.")
        episode.advance(int(self._step_s), {name: values[name] for name in active})
        if self._answered_at is not None and self._step_s:
            self._time_ratios += (asked_at - self._answered_at) / self._step_s, 1
        self._values, self._answered_at = values, time.perf_counter()
        done = f"Advanced from {from_s:.10g} s to {episode.time_s:.10g} s."
        return Answer(" ".join([*warnings, done]), self._state())

    def put_forecast(self, body: Body) -> Answer:
        names = limits.point_names(body, self._offer.forecasts.about)
        horizon_s = limits.span_s(body, "horizon")
        interval_s = limits.number(
            "interval", limits.required(body, "interval"), 1e-3, limits.MAX_SPAN_S
        )
        limits.require_few_values(horizon_s / interval_s + 1, len(names))
        levels = {n: self._scenario[key] for key, n in _UNCERTAIN.items() if n in names}
        levels = {name: level for name, level in levels.items() if level}
        if levels and horizon_s > uncertainty.MAX_HORIZON_S:
            raise InputError(f"horizon must be at most 48 hours while {min(levels)} is uncertain.")
        episode = self._running()
        time_s = episode.time_s + interval_s * np.arange(int(horizon_s / interval_s + 1e-9) + 1)
        found, seed = episode.forecast(names, time_s), self._scenario["seed"]
        seed = self._own_seed if seed is None else seed
        for name, level in levels.items():
            found[name] = uncertainty.with_error(name, level, time_s, found[name], seed)
        return Answer("This is the forecast.", {"time": time_s, **{n: found[n] for n in names}})

    def put_results(self, body: Body) -> Answer:
        names = limits.point_names(body, self._columns.keys() | {"time"})
        names = [name for name in names if name != "time"]
        span_s = [limits.number(n, limits.required(body, n)) for n in ("start_time", "final_time")]
        found = self._running().history.between([self._columns[name] for name in names], *span_s)
        return Answer("These are the results.", dict(zip(["time", *names], found, strict=True)))

    def get_scenario(self, body: Body) -> Answer:
        return Answer("This is the scenario.", self._scenario)

    def put_scenario(self, body: Body) -> Answer:
        offer, given = self._offer, dict.fromkeys(_SCENARIO_KEYS)
        carried = [key for key, name in PRICE_COLUMNS.items() if name in offer.forecasts.about]
        known = {"electricity_price": carried, "time_period": [*offer.periods]}
        for key, options in (known | dict.fromkeys(_UNCERTAIN, uncertainty.LEVELS)).items():
            if body.get(key) not in (None, ""):
                given[key] = limits.choice(key, body[key], options)
        if body.get("seed") not in (None, ""):
            given["seed"] = int(limits.number("seed", body["seed"], 0, 2**31))
        period = given["time_period"]
        state = self._start(offer.periods[period]) if period else None
        self._scenario |= {
            key: None if value == "none" else value
            for key, value in given.items()
            if value is not None or key not in known
        }
        return Answer("The scenario is set.", given | {"time_period": state})

    def get_kpi(self, body: Body) -> Answer:
        kpis, (total, count) = (
            self._running().kpis(self._scenario["electricity_price"]),
            self._time_ratios,
        )
        return Answer("These are the KPIs.", kpis | {"time_rat": total / count if count else None})

    def close(self) -> None:
        """End the engine's process, if there is one."""
        if self._episode:
            self._episode.close()

    def _forget(self) -> None:
        self._values, self._answered_at, self._time_ratios = {}, None, np.zeros(2)

    def _start(self, period: Period) -> dict[str, float]:
        episode = Episode(self._offer, period, self._step_s)
        self.close()
        self._episode = episode
        self._forget()
        return self._state()

    def _running(self) -> Episode:
        self._episode = self._episode or Episode(self._offer, self._offer.period, self._step_s)
        return self._episode

    def _state(self) -> dict[str, float]:
        return dict(
            zip(("time", *self._columns), self._running().history.latest.tolist(), strict=True)
        )

    def _inputs(self, body: Body) -> tuple[dict[str, float], list[str], list[str]]:
        """The values of `_u` inputs within their limits, the active inputs, and any warnings."""
        known, values, active, warnings = self._offer.points.inputs, {}, [], []
        for name, value in body.items():
            about = known[limits.choice("input", name, known)]
            if value is None:
                continue
            if name.endswith("_activate"):
                active += [name.removesuffix("_activate")] * limits.flag(name, value)
                continue
            asked = used = limits.number(name, value)
            used = used if about["Minimum"] is None else max(used, about["Minimum"])
            used = used if about["Maximum"] is None else min(used, about["Maximum"])
            if math.isinf(used):
                raise InputError(f"{name} must be a finite number.")
            if used != asked:
                warnings.append(f"Warning: {name} was clipped from {asked:g} to {used:g}.")
            values[name.removesuffix("_u")] = used
        return values, active, warnings
