"""Mean powers over a step, from an FMU's powers and energies."""

from collections.abc import Iterable, Mapping, Sequence

from fmu.description import Variable
from fmu.mapping.wiring import Signal
from fmu.protocol import Readings


class Flows:
    """Follows `signals` through one run of plant steps of `step_s` seconds."""

    def __init__(self, signals: Iterable[Signal], step_s: float) -> None:
        self._step_h = step_s / 3600
        distinct = list({signal.variable: signal for signal in signals}.values())
        self._counters = [s for s in distinct if s.unit.kind == "energy"]
        #: The variables to average over a step, and those to read at its end.
        self.powers = [s.variable for s in distinct if s.unit.kind == "power"]
        self.states = [s.variable for s in self._counters]
        self._means: dict[Variable, float] = {}

    def step(
        self, readings: Readings, before: Mapping[Variable, float], after: Mapping[Variable, float]
    ) -> None:
        """Take in a step's `readings`, and the values of `states` `before` and `after` it."""
        self._means = dict(zip(self.powers, readings.flows, strict=True))
        for variable in self.states:
            self._means[variable] = (after[variable] - before[variable]) / self._step_h

    def total_kw(self, signals: Sequence[Signal]) -> float:
        """Return the sum of the mean powers of `signals` in the last step, in kW."""
        return float(sum(s.sign * s.unit.to_ours(self._means[s.variable]) for s in signals))
