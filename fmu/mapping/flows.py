"""Mean powers over a step, from an FMU's powers, energy counters and energies for each step."""

from collections.abc import Iterable, Mapping, Sequence

from buildings.errors import RunError
from fmu.description import Variable
from fmu.mapping.wiring import Signal
from fmu.process.protocol import Readings

#: A solver's error lets a counter fall by this share of its reading, plus this many kWh.
_NOISE_SHARE, _NOISE_KWH = 1e-4, 1e-5


class Flows:
    """Follows `signals` through one run, in plant steps of `step_s` seconds.

    `label` names the FMU in messages.
    """

    def __init__(self, signals: Iterable[Signal], step_s: float, label: str) -> None:
        self._step_h, self._label = step_s / 3600, label
        distinct = list({signal.variable: signal for signal in signals}.values())
        self._rising = [signal for signal in distinct if signal.reading == "counter"]
        #: The variables to average over a step, to add up over it, and to read at its end.
        self.powers = [s.variable for s in distinct if s.reading is None]
        self.sums = [s.variable for s in distinct if s.reading == "step"]
        self.states = [s.variable for s in distinct if s.reading in ("counter", "net_counter")]
        self._means: dict[Variable, float] = {}
        self._highest_kwh: dict[Variable, float] = {}

    def step(
        self, readings: Readings, before: Mapping[Variable, float], after: Mapping[Variable, float]
    ) -> None:
        """Take in a step's `readings`, and the values of `states` `before` and `after` it."""
        for signal in self._rising:
            self._require_rise(signal, before[signal.variable], after[signal.variable])
        energies = dict(zip(self.sums, readings.sums, strict=True))
        energies |= {variable: after[variable] - before[variable] for variable in self.states}
        self._means = dict(zip(self.powers, readings.flows, strict=True))
        self._means |= {variable: energy / self._step_h for variable, energy in energies.items()}

    def total_kw(self, signals: Sequence[Signal]) -> float:
        """Return the sum of the mean powers of `signals` in the last step, in kW."""
        return float(sum(s.sign * s.unit.to_ours(self._means[s.variable]) for s in signals))

    def _require_rise(self, signal: Signal, before: float, after: float) -> None:
        """It goes by size, since the sign convention of some counters has them count downwards."""
        old_kwh, new_kwh = (abs(signal.unit.to_ours(value)) for value in (before, after))
        highest_kwh = max(self._highest_kwh.get(signal.variable, old_kwh), old_kwh)
        self._highest_kwh[signal.variable] = highest_kwh
        if highest_kwh - new_kwh > _NOISE_SHARE * highest_kwh + _NOISE_KWH:
            raise RunError(
                f"{self._label}: {signal} is taken as an energy counter, but fell from"
                f" {highest_kwh:.4g} to {new_kwh:.4g} kWh. If it holds the energy of the last step,"
                f' set fmu.energy = {{ "{signal.variable.name}" = "step" }}. If it counts in both'
                ' directions, give "net_counter".'
            )
