"""What passes to and from a plant that several runs share: one part a run."""

from dataclasses import dataclass

from buildings.contracts import Action, Observation


@dataclass(frozen=True)
class JointObservation(Observation):
    """The observations of all runs that share a plant, in the runs' order."""

    parts: tuple[Observation, ...] = ()


@dataclass(frozen=True)
class JointAction(Action):
    """The actions of all runs that share a plant, in the runs' order."""

    parts: tuple[Action, ...] = ()
