"""The messages between an `IdfEngine` and its worker process."""

from dataclasses import dataclass, fields

Variable = tuple[str, str]  #: An output variable and its key.
Actuator = tuple[str, str, str]  #: A component type, a control type and a key.

# The worker's answers are tuples that start with one of these.
AT_STEP = "at step"  # then: whether the coming step is warm-up, the last step's states and flows
IN_STEP = "in step"  # then: the probes
FINISHED = "finished"  # then: False, the last step's states and flows
UNKNOWN = "unknown"  # then: what kind of name, the name, the names that exist
OTHER_STEP = "other step"  # then: the engine's steps an hour, which do not fit the job's
FAILED = "failed"  # then: what went wrong in the worker, if the engine's log does not say


@dataclass(frozen=True)
class IdfWiring:
    """What is read and written at each step. `a | b` holds the points of both, each once."""

    states: tuple[Variable, ...] = ()  #: These are read at the step's end.
    flows: tuple[Variable, ...] = ()  #: These are averaged over the step's HVAC sub-steps.
    actuators: tuple[Actuator, ...] = ()  #: These are written at its start. NaN releases one.
    #: These are read within the step, once the HVAC has run, to set `followers` in the same step.
    probes: tuple[Variable, ...] = ()
    followers: tuple[Actuator, ...] = ()
    #: Their mean power in W comes after the flows. It is NaN where the model has no such meter.
    meters: tuple[str, ...] = ()
    #: These come after the states, and are NaN where the model has no such variable.
    optional: tuple[Variable, ...] = ()
    internals: tuple[Variable, ...] = ()  #: Constants such as floor areas come after those.
    #: These are averaged like the flows and come after the meters. They may be NaN too.
    optional_flows: tuple[Variable, ...] = ()

    def __or__(self, other: "IdfWiring") -> "IdfWiring":
        both = (getattr(self, each.name) + getattr(other, each.name) for each in fields(self))
        return IdfWiring(*(tuple(dict.fromkeys(points)) for points in both))


@dataclass(frozen=True)
class IdfJob:
    """One run of the engine."""

    arguments: tuple[str, ...]  #: The engine's command line.
    wiring: IdfWiring
    installation: str | None = None  #: The folder of an EnergyPlus to use in place of the bundled.
    #: How often the worker stops, where the engine may take several of its own steps in between.
    steps_per_hour: int | None = None
