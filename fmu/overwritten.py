"""A BOPTEST FMU whose inputs are overwritten one by one, as BOPTEST's own service does it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from fmu.description import Variable
from fmu.mapping.wiring import switch_of
from fmu.plant import FmuPlant
from fmu.process.protocol import FmuJob
from fmu.resources.boptest import read_resources
from fmu.setup import Setup


@dataclass(frozen=True)
class Overwrites:
    """The points of a BOPTEST FMU."""

    inputs: list[Variable]  #: Each `X_u` that the case does not give the weather or a value.
    switches: list[Variable]  #: The `X_activate` of each.
    in_use: list[Variable]  #: The output `X_y` of each, or else the input itself.
    measured: list[Variable]  #: The other outputs.

    @classmethod
    def of(cls, setup: Setup) -> "Overwrites | None":
        """Return the points of the FMU of `setup`, or None if it is not BOPTEST's."""
        description, wiring = setup.description, setup.wiring
        variables, fixed = description.variables, {*wiring.disturbances, *dict(wiring.values)}
        pairs = {
            each: switch
            for each in variables.values()
            if each.causality == "input" and (switch := switch_of(description, each))
        }
        commanded = {command.variable for command in wiring.commands}
        if not (read_resources(description.archive).kpis and commanded <= pairs.keys()):
            return None
        inputs = [each for each in pairs if each not in fixed]
        in_use = [variables.get(each.name.removesuffix("_u") + "_y", each) for each in inputs]
        outputs = [v for v in variables.values() if v.causality == "output" and v.is_number]
        measured = [each for each in outputs if each not in in_use]
        return cls(inputs, [pairs[each] for each in inputs], in_use, measured)


class OverwrittenPlant(FmuPlant):
    """The FMU of `boundary.case` under built-in control, but for what `overwrite` was given."""

    def __init__(self, boundary: BoundaryConditions, points: Overwrites) -> None:
        super().__init__(boundary)
        self._overwrites = points
        self._written: list[float] = []
        #: The points `measured` and then `in_use`, after each of the FMU's steps in the last step.
        self.samples = np.empty((0, 0))

    def overwrite(self, commands: Mapping[str, float]) -> None:
        """Hold `commands` from now on. Each is named as its input without `_u`, in that's unit."""
        self._written = self._values_for(commands)

    def reset(self) -> Observation:
        self._written = []
        observation = self._sampled(super().reset())
        self.overwrite({})
        return observation

    def step(self, action: Action) -> Observation:
        return self._sampled(super().step(action))

    def _sampled(self, observation: Observation) -> Observation:
        assert self.engine
        self.samples = np.frombuffer(self.engine.readings.trace).reshape(-1, self._traced)
        return observation

    def _values_for(self, commands: Mapping[str, float]) -> list[float]:
        inputs = {each.name.removesuffix("_u"): each for each in self._overwrites.inputs}
        values = [
            commands.get(name, min(max(each.start or 0.0, each.minimum), each.maximum))
            for name, each in inputs.items()
        ]
        return values + [float(name in commands) for name in inputs]

    def _job(self) -> FmuJob:
        """These inputs come last, so they are written over what the case's own map gives."""
        job, points = super()._job(), self._overwrites
        addresses = [each.address for each in (*points.inputs, *points.switches)]
        values, traced = self._values_for({}), (*points.measured, *points.in_use)
        self._traced = len(traced)
        return dataclasses.replace(
            job,
            inputs=job.inputs + addresses,
            first_inputs=job.first_inputs + values,
            start_inputs=job.start_inputs + list(zip(addresses, values, strict=True)),
            traced=tuple(each.address for each in traced),
        )

    def _inputs(self, action: Action) -> list[float]:
        return super()._inputs(action) + self._written
