"""A running FMU, with one face for FMI 2 and 3, co-simulation and model exchange.

FMPy's `simulate_fmu` needs all inputs in advance, so the calling sequences are written out here.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from fmpy.fmi1 import FMICallException

from fmu.energyplus.idf_file import is_from_energyplus
from fmu.process.protocol import Address, FmuJob

DAY_S = 86400
SAME_TIME_S = 1e-6  # well above rounding at the end of a year
MAX_SOLVER_STEPS = 100_000
MAX_REFUSALS = 200
MAX_EVENT_ITERATIONS = 1000


class Stopped(Exception):
    """The FMU will not go on."""


class Instance:
    """Initialises `fmu`, which FMPy has instantiated, for `job` and up to the time `stop_s`."""

    def __init__(self, fmu: Any, job: FmuJob, stop_s: float | None) -> None:
        self.fmu, self.time_s = fmu, job.start_s
        self._job, self._fmi2 = job, job.model.fmiVersion == "2.0"
        self._inputs = job.first_inputs
        if self._fmi2:
            fmu.setupExperiment(startTime=job.start_s, stopTime=stop_s)
        for address, value in job.parameters:
            self.write([address], [value])
        if self._fmi2:
            fmu.enterInitializationMode()
        else:
            fmu.enterInitializationMode(startTime=job.start_s, stopTime=stop_s)
        # Some FMUs have no place for their inputs before this, and drop them without a word.
        for address, value in job.start_inputs:
            self.write([address], [value])
        fmu.exitInitializationMode()

    def read(self, addresses: Sequence[Address]) -> list[float]:
        """Return the present values at `addresses`, asking the FMU once for each."""
        # An FMU from EnergyPlus counts its reads, and answers no more than it has outputs.
        values = {a: float(self._whole(a)[a.element]) for a in dict.fromkeys(addresses)}
        return [values[address] for address in addresses]

    def reader(self, addresses: Sequence[Address]) -> Callable[[], list[float]]:
        """Return a function that does `read(addresses)`, in one call to the FMU where it can."""
        count, fmu = len(addresses), self.fmu
        if (
            not count
            or is_from_energyplus(self._job.model)
            or {a.type for a in addresses} != {"Real"}
        ):
            return lambda: self.read(addresses)
        references = (ctypes.c_uint * count)(*(each.reference for each in addresses))
        values = (ctypes.c_double * count)()

        def read() -> list[float]:
            fmu.fmi2GetReal(fmu.component, references, count, values)
            return values[:]

        return read

    def write(self, addresses: Sequence[Address], values: Sequence[Any]) -> None:
        """Set the variables at `addresses` to `values`, each converted to its FMI type.

        Of several values for one variable only the last is set, since an FMU may restart its solver
        at each change.
        """
        for address, value in dict(zip(addresses, values, strict=True)).items():
            kind = self._kind(address)
            whole = self._whole(address) if address.size > 1 else [None]
            if kind == "Boolean":
                value = value >= 0.5
            whole[address.element] = round(value) if "Int" in kind else value
            getattr(self.fmu, f"set{kind}")([address.reference], whole)

    def apply(self, inputs: list[float]) -> None:
        """Hold `inputs` from now on."""
        self.write(self._job.inputs, inputs)

    def advance(self, until_s: float, step_s: float) -> None:
        """Simulate one step of `step_s` seconds, which ends at the time `until_s`."""
        raise NotImplementedError

    def close(self) -> None:
        """End the simulation and free the FMU."""
        self.fmu.terminate()
        self.fmu.freeInstance()

    def _kind(self, address: Address) -> str:
        if address.type == "Enumeration":
            return "Integer" if self._fmi2 else "Int64"
        return address.type

    def _whole(self, address: Address) -> list[Any]:
        count = () if self._fmi2 else (address.size,)
        return list(getattr(self.fmu, f"get{self._kind(address)}")([address.reference], *count))


class CoSimulation(Instance):
    """An FMU that brings its own solver."""

    def __init__(self, fmu: Any, job: FmuJob) -> None:
        # FMUs from EnergyPlus need a stop time after whole days. Others fail when their solver
        # looks past it, so it lies a day beyond the run.
        super().__init__(fmu, job, job.start_s + (math.ceil(job.duration_s / DAY_S) + 1) * DAY_S)

    def advance(self, until_s: float, step_s: float) -> None:
        outcome = self.fmu.doStep(self.time_s, step_s)
        if not self._fmi2 and outcome[1]:
            raise Stopped("it asked to end the simulation")
        self.time_s = until_s


class ModelExchange(Instance):
    """An FMU whose equations CVode integrates, stopping at every event."""

    def __init__(self, fmu: Any, job: FmuJob) -> None:
        super().__init__(fmu, job, None)
        self._settle()
        self._solver = _solver(fmu, job, self._fmi2)

    def apply(self, inputs: list[float]) -> None:
        if inputs != self._inputs:  # a jump in an input is an event, and restarts the solver
            self._inputs = inputs
            self._event(inputs)

    def advance(self, until_s: float, step_s: float) -> None:
        while self.time_s < until_s:
            target_s, crossed = min(until_s, self._next_event_s), False
            if target_s - self.time_s > SAME_TIME_S:
                crossed, _, target_s = self._solver.step(self.time_s, target_s)
            self.time_s = max(target_s, self.time_s)
            self.fmu.setTime(self.time_s)
            asked = False
            if self._job.model.modelExchange.needsCompletedIntegratorStep:
                asked, ends = self.fmu.completedIntegratorStep()
                if ends:
                    raise Stopped("it asked to end the simulation")
            if crossed or asked or self.time_s >= self._next_event_s:
                self._event()

    def _event(self, inputs: list[float] | None = None) -> None:
        self.fmu.enterEventMode()
        if inputs is not None:
            super().apply(inputs)
        self._settle()
        self._solver.reset(self.time_s)

    def _settle(self) -> None:
        update = self.fmu.newDiscreteStates if self._fmi2 else self.fmu.updateDiscreteStates
        for _ in range(MAX_EVENT_ITERATIONS):
            again, ends, _, _, timed, next_s = update()
            if ends:
                raise Stopped("it asked to end the simulation")
            if not again:
                break
        else:
            raise Stopped("its discrete states do not settle")
        self._next_event_s: float = next_s if timed and next_s > self.time_s else math.inf
        self.fmu.enterContinuousTimeMode()


def _solver(fmu: Any, job: FmuJob, fmi2: bool) -> Any:
    from fmpy.sundials import CVodeSolver

    class Solver(CVodeSolver):
        """An exception cannot pass through CVode, which would go on with stale numbers."""

        refusals = 0

        def step(self, *arguments: Any) -> Any:
            self.refusals = 0
            return super().step(*arguments)

        def f(self, *arguments: Any) -> int:
            try:
                return int(super().f(*arguments))
            except FMICallException:
                self.refusals += 1
                return 1 if self.refusals < MAX_REFUSALS else -1  # 1: try a shorter step

        def g(self, *arguments: Any) -> int:
            try:
                return int(super().g(*arguments))
            except FMICallException:
                return -1

    return Solver(
        nx=job.model.numberOfContinuousStates,
        nz=job.model.numberOfEventIndicators,
        get_x=fmu.getContinuousStates,
        set_x=fmu.setContinuousStates,
        get_dx=fmu.getDerivatives if fmi2 else fmu.getContinuousStateDerivatives,
        get_z=fmu.getEventIndicators,
        get_nominals=fmu.getNominalsOfContinuousStates,
        set_time=fmu.setTime,
        input=SimpleNamespace(apply=lambda time: None),  # inputs are held over a step
        startTime=job.start_s,
        maxStep=job.step_s,
        relativeTolerance=job.tolerance,
        maxNumSteps=MAX_SOLVER_STEPS,
    )
