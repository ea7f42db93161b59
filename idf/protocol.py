"""The messages between an `IdfEngine` and its worker process."""

from dataclasses import dataclass, fields

Variable = tuple[str, str]  #: An output variable and its key.
Actuator = tuple[str, str, str]  #: A component type, a control type and a key.

# The parent's messages are the actuators' values, as a list, or one of these.
RELEASED = "released"  # then: a number of steps to run with no actuator written, after any warm-up
MARK = "mark"  # keep the present moment, to come back to
REWIND = "rewind"  # go back to it

# The worker's answers are tuples that start with one of these. Readings are the bytes of an array
# of doubles: the wiring's points that the model has, with the states before the flows.
WIRED = "wired"  # then: for each of the wiring's points, whether the model has it
AT_STEP = "at step"  # then: whether the coming step is warm-up, and the last step's readings
IN_STEP = "in step"  # then: the probes
FINISHED = "finished"  # then: False, and the last step's readings
RESUMED = "resumed"  # then: the id of the process that goes on from the mark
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
    #: Their mean power is read, in W. It is NaN where the model has no such meter.
    meters: tuple[str, ...] = ()
    #: These are read like the states, and are NaN where the model has no such variable.
    optional: tuple[Variable, ...] = ()
    internals: tuple[Variable, ...] = ()  #: Constants such as floor areas.
    #: These are averaged like the flows, and may be NaN too.
    optional_flows: tuple[Variable, ...] = ()

    @property
    def at_end(self) -> tuple[Variable, ...]:
        """The points that are read at a step's end, in the order of the readings."""
        return self.states + self.optional + self.internals

    @property
    def averaged(self) -> tuple[Variable | str, ...]:
        """The points that are averaged over a step, in the order of the readings."""
        return self.flows + self.optional_flows + self.meters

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
