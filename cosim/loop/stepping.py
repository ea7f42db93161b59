"""The one loop that steps a plant and a controller together."""

import contextlib
import dataclasses
import functools
import math
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any, cast

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Controller, Observation, Plant, Site, replaced
from buildings.errors import InputError, RunError, suggest
from buildings.forecast import Forecast
from buildings.points.named import clipped
from cosim.loop.recorder import Recorder
from cosim.loop.tracebacks import users_line

_COMMON_COMMANDS = frozenset(field.name for field in dataclasses.fields(Action))
_BY_ZONE = ("zone_output", "heating_setpoint_c", "cooling_setpoint_c")


#: Gives an observation, takes the action and the seconds that it took, and returns the last one.
Steps = Generator[Observation, tuple[Action, float], Observation]
#: The same, with the forecast beside each observation.
Exchanges = Generator[tuple[Observation, Forecast], tuple[Action, float], Observation]


def steps_of(
    boundary: BoundaryConditions,
    plant: Plant,
    forecast_at: Callable[[int], Forecast],
    recorder: Recorder,
    every_plant_step: bool = False,
    after_step: Callable[[int], None] = lambda done: None,
) -> Steps:
    """Step the plant through the timeline, and pause for each decision.

    Args:
        boundary: The run's boundary conditions and timeline.
        plant: The plant, which is reset first, and left open.
        forecast_at: Gives the forecast that is made at a control step, for the record. It is asked
            only where forecasts can be wrong.
        recorder: Keeps the steps.
        every_plant_step: Whether to pause at each plant step, and not only at control steps.
        after_step: Is called with the number of control steps done.
    """
    declared = (c.name for each in boundary.case.devices.values() for c in each.commands())
    device_commands = [name for name in declared if name not in _COMMON_COMMANDS]
    observation = plant.reset()
    recorder.begin(observation, plant.labels())
    for step in range(boundary.timeline.steps):
        if boundary.case.forecast.kind != "perfect":
            recorder.add_forecast(forecast_at(step))
        for substep in range(boundary.substeps):
            if every_plant_step or substep == 0:
                action, seconds = yield observation
                _require_fitting(action, boundary.site)
                if action.device_commands:
                    _require_known(action.device_commands, device_commands)
                if action.points:
                    points = clipped(action.points, boundary.site.actuators)
                    action = replaced(action, {"points": points})
                recorder.add_decision(action, seconds)
            observation = plant.step(action)
            recorder.add_plant_step(action, observation)
        recorder.end_step()
        if not every_plant_step:
            observation = recorder.over_step()
        after_step(step + 1)
    return observation


def exchanges(
    boundary: BoundaryConditions,
    plant: Plant,
    forecast_at: Callable[[int], Forecast],
    recorder: Recorder,
    every_plant_step: bool = False,
    after_step: Callable[[int], None] = lambda done: None,
) -> Exchanges:
    """Step as `steps_of` does, with a forecast at each pause. The plant is closed at the end."""
    forecast_at, step = functools.lru_cache(1)(forecast_at), 0

    def count(done: int) -> None:
        nonlocal step
        step = done
        after_step(done)

    with plant:
        steps = steps_of(boundary, plant, forecast_at, recorder, every_plant_step, count)
        observation = next(steps)
        while True:
            decision = yield observation, forecast_at(step)
            try:
                observation = steps.send(decision)
            except StopIteration as end:
                return cast(Observation, end.value)


def run_loop(
    boundary: BoundaryConditions,
    plant: Plant,
    controller: Controller,
    forecast_at: Callable[[int], Forecast],
    recorder: Recorder,
    after_step: Callable[[int], None] = lambda done: None,
    trusted: bool = False,
) -> None:
    """Run `controller` to the timeline's end, with the other arguments of `steps_of`.

    Whatever is raised, `recorder` keeps the steps so far. A `trusted` controller gets no copies,
    and its actions are neither checked nor timed.
    """
    eager = getattr(controller, "every_plant_step", False)
    loop = exchanges(boundary, plant, forecast_at, recorder, eager, after_step)
    with contextlib.closing(loop), contextlib.suppress(StopIteration):
        told = next(loop)
        while True:
            told = loop.send((controller.act(*told), 0.0) if trusted else ask(controller, *told))


def ask(
    controller: Controller, observation: Observation, forecast: Forecast
) -> tuple[Action, float]:
    """Return the controller's checked action, and the seconds that it took.

    Any error but an InputError is raised as a RunError that points at the user's code.
    """
    observation, started = copied(observation), time.perf_counter()
    acting = True
    try:
        action = controller.act(observation, forecast)
        seconds, acting = time.perf_counter() - started, False
        return checked(action, observation), seconds
    except InputError:
        raise
    except Exception as error:
        who, place = type(controller).__name__, users_line(error) if acting else ""
        raise RunError(f"{who} failed at {observation.time}: {error!r}{place}") from error


def _require_fitting(action: Action, site: Site) -> None:
    """Commands of the other kind alone would be dropped, and the run would look like a result."""
    outputs = action.zone_output is not None
    setpoints = action.heating_setpoint_c is not None or action.cooling_setpoint_c is not None
    if site.zones and outputs != setpoints and outputs != (site.command == "output"):
        names = "zone_output", "heating_setpoint_c and cooling_setpoint_c"
        given, taken = names if outputs else names[::-1]
        raise RunError(
            f"This building takes {taken}, not {given}. briefing.site.command says which."
        )


def _require_known(given: Iterable[str], commands: list[str]) -> None:
    for name in given:
        if name not in commands:
            raise RunError(f"device_commands: no device takes {name!r}. {suggest(name, commands)}")


def copied(observation: Observation) -> Observation:
    """Return `observation` with its own arrays, so that no controller can change the record."""
    arrays = {name: v.copy() for name, v in vars(observation).items() if type(v) is np.ndarray}
    copies: dict[str, Any] = arrays | {"points": dict(observation.points)}
    return replaced(observation, copies)


def checked(action: Action, observation: Observation) -> Action:
    """Return `action` with a value for each zone or appliance.

    Raises TypeError if it is no `Action`, and ValueError for a wrong shape or a value that is not
    finite. An engine would take NaN as full flow.
    """
    if not isinstance(action, Action):
        raise TypeError(f"act() must return an Action, not {type(action).__name__}")
    copies: dict[str, Any] = {}
    for name, value in vars(action).items():
        if value is None or name not in _COMMON_COMMANDS:  # a market checks its own bids
            continue
        if name in ("points", "device_commands"):
            copies[name] = _checked_by_name(name, value)
        elif name in _BY_ZONE:
            copies[name] = _checked_array(name, value, len(observation.zone_temp_c), "zones")
        elif name == "appliance_start":
            copies[name] = _checked_array(name, value, len(observation.jobs), "appliances")
        elif not (isinstance(value, float | int) and math.isfinite(value)):
            _require_finite(name, value)
            if np.shape(value):
                raise ValueError(f"{name} needs one value, not shape {np.shape(value)}")
    return replaced(action, copies)


def _checked_by_name(name: str, values: Any) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise TypeError(f"{name} must be a dict of values by name, not {type(values).__name__}")
    numbers = {each: float(number) for each, number in values.items()}
    if bad := [each for each, number in numbers.items() if not math.isfinite(number)]:
        raise ValueError(f"{name}[{bad[0]!r}] is NaN or infinite")
    return numbers


def _checked_array(name: str, value: Any, count: int, of: str) -> Floats:
    """A copy, which the controller cannot change once it is recorded."""
    if isinstance(value, float) and math.isfinite(value):
        return np.array([value] * count)
    _require_finite(name, value)
    numbers = np.array(value, dtype=float)
    if numbers.shape not in ((), (count,)):
        raise ValueError(
            f"{name} needs one value, or one for each of {count} {of}, not shape {numbers.shape}"
        )
    return numbers if numbers.ndim else np.full(count, numbers)


def _require_finite(name: str, value: Any) -> None:
    finite = np.isfinite(value)
    if np.count_nonzero(finite) < finite.size:
        raise ValueError(f"{name} is NaN or infinite")
