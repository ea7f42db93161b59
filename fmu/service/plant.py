"""A service's test as a plant."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, state
from buildings.errors import RunError
from buildings.schema.boptest_table import BoptestTable
from fmu.accounts import FmuObservation
from fmu.description import Description
from fmu.plant import FmuPlant
from fmu.process.engine import FmuEngine
from fmu.process.protocol import FmuJob, Readings
from fmu.resources.boptest import read_resources
from fmu.service.client import RemoteTest

#: The service's KPIs that add up over time, and the others.
TOTALS = ("cost_tot", "tdis_tot", "ener_tot", "emis_tot", "idis_tot")
KPIS = (*TOTALS, "pele_tot", "pgas_tot", "pdih_tot", "time_rat")


@dataclass(frozen=True)
class ServiceObservation(FmuObservation):
    """An observation of a service's test."""

    #: The service's KPIS since the run began. They are read only as scoring starts and ends.
    service_kpi: Floats | None = state("", "kpi")


class RemoteEngine:
    """One run of `job` as a test on the service of `table`, with the methods of `FmuEngine`."""

    def __init__(self, table: BoptestTable, description: Description, job: FmuJob) -> None:
        self._job, self._time_s = job, job.start_s
        self._names = {each.address: name for name, each in description.variables.items()}
        self._held = dict(table.values)
        self.test = test = RemoteTest(table)
        try:
            has_dynamic = "PriceElectricPowerDynamic" in read_resources(description.archive).columns
            if price := table.price or ("dynamic" if has_dynamic else None):
                test.put("scenario", electricity_price=price)
            test.put("step", step=job.step_s)
            now = test.put("initialize", start_time=job.start_s, warmup_period=0)
            self.readings = Readings(self._states(now), [], [])
        except BaseException:
            test.close()
            raise

    def step(self, inputs: list[float]) -> Readings:
        """Hold `inputs`, in the order and units of the job, for a step. Return the readings."""
        job, from_s = self._job, self._time_s
        given = {self._names[each]: value for each, value in zip(job.inputs, inputs, strict=True)}
        self._time_s += job.step_s
        now = self.test.send("POST", "advance", self._held | given)
        states, means = self._states(now), []
        if names := [self._point(self._names[each], now) for each in job.flows]:
            span = {"start_time": from_s, "final_time": self._time_s}
            found = self.test.series("results", list(dict.fromkeys(names)), **span)
            # As for an FMU in a file: powers jump with the inputs, so they are read at midpoints.
            middles_s = from_s + job.step_s * np.arange(1, job.parts, 2) / job.parts
            means = [float(np.interp(middles_s, found["time"], found[n]).mean()) for n in names]
        self.readings = Readings(states, means, [])
        return self.readings

    def close(self) -> None:
        """Stop the test."""
        self.test.close()

    def _point(self, name: str, now: dict[str, Any]) -> str:
        """The service shows the value in use `X_y` as the input `X_u`."""
        return name if name in now else f"{name.removesuffix('_y')}_u"

    def _states(self, now: dict[str, Any]) -> list[float]:
        time_s = now.get("time")
        if not isinstance(time_s, int | float) or abs(time_s - self._time_s) > 0.01:
            where = f"is at the time {time_s}" if now else "has ended the test"
            raise RunError(f"{self.test.label}: {where}, but should be at {self._time_s:.10g} s.")
        values = []
        for name in (self._names[each] for each in self._job.states):
            value = now.get(point := self._point(name, now), "absent")
            if value is None and point != name:  # built-in control whose output is not shown
                value = 0.0
            if not isinstance(value, int | float):
                raise RunError(f"{self.test.label}: {name} is {value} at {time_s:.10g} s.")
            values.append(float(value))
        return values


class ServicePlant(FmuPlant):
    """The test case of `table`. The case of `boundary` has its map as an `[fmu]` table."""

    def __init__(self, boundary: BoundaryConditions, table: BoptestTable) -> None:
        super().__init__(boundary)
        timeline, self._table = boundary.timeline, table
        scored = timeline.index(timeline.scored_start), timeline.steps
        self._kpi_counts = {step * boundary.substeps for step in scored} - {0}

    def reset(self) -> Observation:
        """Start a new test, and return its states at the start of the run."""
        return self._with_kpis(super().reset())

    def step(self, action: Action) -> Observation:
        """Hold `action` for one `advance`."""
        return self._with_kpis(super().step(action))

    def labels(self) -> dict[str, Sequence[Any]]:
        return super().labels() | {"kpi": KPIS}

    def _start(self, job: FmuJob) -> FmuEngine:
        self._remote = RemoteEngine(self._table, self._setup.description, job)
        return cast(FmuEngine, self._remote)

    def _with_kpis(self, now: Observation) -> Observation:
        fields = {each.name: getattr(now, each.name) for each in dataclasses.fields(now)}
        if self._count in self._kpi_counts:
            found = map(self._remote.test.get("kpi").get, KPIS)
            numbers = [each if isinstance(each, int | float) else np.nan for each in found]
            fields["service_kpi"] = np.array(numbers, dtype=float)
        return ServiceObservation(**fields)
