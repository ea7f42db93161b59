"""Runs that share one plant, as the one controller and recorder that the loop expects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Controller, Observation, Plant
from buildings.errors import RunError
from buildings.forecast import Forecast
from buildings.markets.joint import JointAction, JointObservation
from buildings.plants.parts import Forecaster
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import ask, run_loop


@dataclass(frozen=True)
class Agent:
    """What one run has to itself."""

    controller: Controller
    forecast_at: Forecaster
    recorder: Recorder


def run_agents(
    boundary: BoundaryConditions,
    plant: Plant,
    agents: Sequence[Agent],
    after_step: Callable[[int], None],
) -> None:
    """Run as `run_loop` does, on a plant whose observations and actions have a part per agent."""
    together = _Agents(agents)
    try:
        run_loop(
            boundary, plant, together, together.forecast_at, cast(Recorder, together), after_step
        )
    except RunError as error:
        cause = error.__cause__ if isinstance(error.__cause__, RunError) else error
        others = "\nThe runs share one simulation, so all of them stopped." * (len(agents) > 1)
        raise RunError(f"{cause}{others}") from cause


class _Agents:
    """Each agent is asked and recorded just as it would be alone."""

    every_plant_step = True

    def __init__(self, agents: Sequence[Agent]) -> None:
        self._agents = agents
        self._actions = [Action()] * len(agents)
        self._forecasts: list[Forecast] = []
        #: Each agent's means over the last control step, until the next has begun.
        self._over_step: Sequence[Observation] = ()

    def forecast_at(self, step: int) -> Forecast:
        self._forecasts = [agent.forecast_at(step) for agent in self._agents]
        return self._forecasts[0]

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        for place, agent in enumerate(self._agents):
            eager = getattr(agent.controller, "every_plant_step", False)
            if seen := _parts(observation) if eager else self._over_step:
                action, seconds = ask(agent.controller, seen[place], self._forecasts[place])
                agent.recorder.add_decision(action, seconds)
                self._actions[place] = action
        self._over_step = ()
        return JointAction(parts=tuple(self._actions))

    def begin(self, observation: Observation, labels: Mapping[str, Sequence[Any]]) -> None:
        self._over_step = _parts(observation)
        for agent, part in zip(self._agents, self._over_step, strict=True):
            agent.recorder.begin(part, labels)

    def add_forecast(self, forecast: Forecast) -> None:
        for agent, own in zip(self._agents, self._forecasts, strict=True):
            agent.recorder.add_forecast(own)

    def add_decision(self, action: Action, seconds: float) -> None:
        """`act` has booked each agent's own time."""

    def add_plant_step(self, action: Action, observation: Observation) -> None:
        for agent, own, part in zip(self._agents, self._actions, _parts(observation), strict=True):
            agent.recorder.add_plant_step(own, part)

    def end_step(self) -> None:
        for agent in self._agents:
            agent.recorder.end_step()
        self._over_step = [agent.recorder.over_step() for agent in self._agents]


def _parts(observation: Observation) -> tuple[Observation, ...]:
    assert isinstance(observation, JointObservation)
    return observation.parts
