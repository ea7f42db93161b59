"""The messages between an `Engine` and its worker process."""

from dataclasses import dataclass

Variable = tuple[str, str]  #: output variable and key
Actuator = tuple[str, str, str]  #: component type, control type and key

# The worker's answers are tuples that start with one of these.
AT_STEP = "at step"  # then: whether the coming step is warm-up, the last step's states and flows
IN_STEP = "in step"  # then: the probes
FINISHED = "finished"  # then: False, the last step's states and flows
UNKNOWN = "unknown"  # then: what kind of name, the name, the names that exist
FAILED = "failed"  # then: what went wrong in the worker, if the engine's log does not say


@dataclass(frozen=True)
class IdfWiring:
    """What is read and written at each of the engine's steps."""

    states: tuple[Variable, ...] = ()  #: read at the step's end
    flows: tuple[Variable, ...] = ()  #: averaged over the step's HVAC sub-steps
    actuators: tuple[Actuator, ...] = ()  #: written at the step's start; NaN lets go of one
    #: Read within the step, once the HVAC has run, to set `followers` in the same step.
    probes: tuple[Variable, ...] = ()
    followers: tuple[Actuator, ...] = ()
    #: Mean power in W, after the flows. NaN where the building has nothing on that meter.
    meters: tuple[str, ...] = ()
    optional: tuple[Variable, ...] = ()  #: after the states; NaN where there is no such variable
    internals: tuple[Variable, ...] = ()  #: constants such as floor areas, after those


@dataclass(frozen=True)
class IdfJob:
    arguments: tuple[str, ...]
    wiring: IdfWiring
    installation: str | None = None  #: folder of an EnergyPlus to use in place of the package's
