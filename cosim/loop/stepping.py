"""The one loop that steps a plant and a controller together."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

import numpy as np

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Controller, Observation, Plant, Site
from buildings.errors import InputError, RunError, suggest
from buildings.forecast import Forecast
from buildings.points.named import clipped
from cosim.loop.recorder import Recorder
from cosim.loop.tracebacks import users_line

_COMMON_COMMANDS = [field.name for field in dataclasses.fields(Action)]


#: Gives what a controller is told, takes its action and the seconds that it took, and returns the
#: last observation.
Exchanges = Generator[tuple[Observation, Forecast], tuple[Action, float], Observation]


def exchanges(
    boundary: BoundaryConditions,
    plant: Plant,
    forecast_at: Callable[[int], Forecast],
    recorder: Recorder,
    every_plant_step: bool = False,
    after_step: Callable[[int], None] = lambda done: None,
) -> Exchanges:
    """Step the plant through the timeline, and pause for each decision.

    Closing the generator closes the plant.

    Args:
        boundary: The run's boundary conditions and timeline.
        plant: The plant, which is reset first.
        forecast_at: Gives the forecast that is made at a control step.
        recorder: Keeps the steps.
        every_plant_step: Whether to pause at each plant step, and not only at control steps.
        after_step: Is called with the number of control steps done.
    """
    declared = (c.name for each in boundary.case.devices.values() for c in each.commands())
    device_commands = [name for name in declared if name not in _COMMON_COMMANDS]
    with plant:
        observation = plant.reset()
        recorder.begin(observation, plant.labels())
        for step in range(boundary.timeline.steps):
            forecast = forecast_at(step)
            recorder.add_forecast(forecast)
            for substep in range(boundary.substeps):
                if every_plant_step or substep == 0:
                    action, seconds = yield observation, forecast
                    _require_fitting(action, boundary.site)
                    _require_known(action.device_commands or (), device_commands)
                    if action.points:
                        points = clipped(action.points, boundary.site.actuators)
                        action = dataclasses.replace(action, points=points)
                    recorder.add_decision(action, seconds)
                observation = plant.step(action)
                recorder.add_plant_step(action, observation)
            over_step = recorder.end_step()
            if not every_plant_step:
                observation = over_step
            after_step(step + 1)
    return observation


def run_loop(
    boundary: BoundaryConditions,
    plant: Plant,
    controller: Controller,
    forecast_at: Callable[[int], Forecast],
    recorder: Recorder,
    after_step: Callable[[int], None] = lambda done: None,
) -> None:
    """Run `controller` to the timeline's end, with the other arguments of `exchanges`.

    Whatever is raised, `recorder` keeps the steps so far.
    """
    eager = getattr(controller, "every_plant_step", False)
    loop = exchanges(boundary, plant, forecast_at, recorder, eager, after_step)
    with contextlib.closing(loop), contextlib.suppress(StopIteration):
        told = next(loop)
        while True:
            told = loop.send(ask(controller, *told))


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
    arrays = {name: v.copy() for name, v in vars(observation).items() if isinstance(v, np.ndarray)}
    copies: dict[str, Any] = arrays | {"points": dict(observation.points)}
    return dataclasses.replace(observation, **copies)


def checked(action: Action, observation: Observation) -> Action:
    """Return `action` with a value for each zone or appliance.

    Raises TypeError if it is no `Action`, and ValueError for a wrong shape or a value that is not
    finite. An engine would take NaN as full flow.
    """
    if not isinstance(action, Action):
        raise TypeError(f"act() must return an Action, not {type(action).__name__}")
    copies: dict[str, Any] = {}
    for name in _COMMON_COMMANDS:  # a market checks its own bids
        if (value := getattr(action, name)) is None:
            continue
        if name == "points" and not isinstance(value, Mapping):
            raise TypeError(f"points must be a dict of values by name, not {type(value).__name__}")
        if isinstance(value, Mapping):
            copies[name] = {each: float(number) for each, number in value.items()}
            if bad := [each for each, number in copies[name].items() if not np.isfinite(number)]:
                raise ValueError(f"{name}[{bad[0]!r}] is NaN or infinite")
            continue
        if not np.isfinite(value).all():
            raise ValueError(f"{name} is NaN or infinite")
        count, of = (len(observation.jobs), "appliances") if name == "appliance_start" else (0, "")
        if name in ("zone_output", "heating_setpoint_c", "cooling_setpoint_c"):
            count, of = len(observation.zone_temp_c), "zones"
        if np.shape(value) not in ((), (count,) if of else ()):
            wanted = f"one value, or one for each of {count} {of}" if of else "one value"
            raise ValueError(f"{name} needs {wanted}, not shape {np.shape(value)}")
        if of:  # a copy, which the controller cannot change once it is recorded
            copies[name] = np.full(count, value, dtype=float)
    return dataclasses.replace(action, **copies)
