"""What passes to and from a plant that several runs share: one part a run."""

from dataclasses import dataclass

from buildings.contracts import Action, Observation


@dataclass(frozen=True)
class JointObservation(Observation):
    parts: tuple[Observation, ...] = ()


@dataclass(frozen=True)
class JointAction(Action):
    parts: tuple[Action, ...] = ()
