"""What an FMU's run records besides the signals that every plant has."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Observation, flow
from fmu.description import Variable
from fmu.mapping.meters import co2_sensors, signals_by_fuel
from fmu.mapping.wiring import Signal
from fmu.resources.boptest import read_resources
from fmu.setup import Setup, year_of


@dataclass(frozen=True)
class FmuObservation(Observation):
    """An observation of an FMU. A field is None where the FMU lacks its signals."""

    #: Each fuel's power in each plant step of a control step, in kW. A single plant step fills only
    #: its own row, scaled so that the mean over the control step is the whole table.
    fuel_kw: Floats | None = flow("substep", "fuel")
    #: The power on each of the FMU's own meters against which the bill is checked, in kW.
    metered_kw: Floats | None = flow("metered")
    #: The CO₂ concentration above its limit, in ppm and as a mean over the zones.
    co2_excess_ppm: float | None = flow(unit="ppm")


class Accounts:
    """Works out the fields that `FmuObservation` adds, one plant step at a time."""

    def __init__(self, boundary: BoundaryConditions, setup: Setup) -> None:
        self._substeps, self._meters = boundary.substeps, setup.meters
        self._fuels = signals_by_fuel(setup.wiring, setup.description)
        self._sensors, middles_s = co2_sensors(setup.description), _middles_s(boundary)
        self._limits_ppm = [sensor.limit.held(middles_s) for sensor in self._sensors]

    @property
    def states(self) -> list[Variable]:
        """The variables to read at the end of each step."""
        return [sensor.variable for sensor in self._sensors]

    @property
    def flows(self) -> list[Signal]:
        """The signals of the meters, whose mean powers are needed."""
        return [signal for meter in self._meters for signal in meter.signals]

    def labels(self) -> dict[str, Sequence[Any]]:
        """Return the record's coordinates for the fields of `FmuObservation`."""
        metered: list[str] = [meter.fuel for meter in self._meters]
        labels = {"fuel": list(self._fuels), "metered": metered}
        return {dimension: names for dimension, names in labels.items() if names}

    def fields(
        self,
        step: int,
        total_kw: Callable[[Sequence[Signal]], float],
        before: Mapping[Variable, float],
        after: Mapping[Variable, float],
    ) -> dict[str, Any]:
        """Return the fields for the plant step numbered `step`.

        `total_kw` adds up the mean power of signals in the step. `before` and `after` hold the
        values of `states` at its two ends.
        """
        fields: dict[str, Any] = {}
        if self._fuels:
            fields["fuel_kw"] = table = np.zeros((self._substeps, len(self._fuels)))
            table[step % self._substeps] = [total_kw(each) for each in self._fuels.values()]
            table *= self._substeps
        if self._meters:
            fields["metered_kw"] = np.array([total_kw(meter.signals) for meter in self._meters])
        if self._sensors:
            fields["co2_excess_ppm"] = sum(
                sensor.weight * max(end[sensor.variable] - limit_ppm[step], 0) / 2
                for sensor, limit_ppm in zip(self._sensors, self._limits_ppm, strict=True)
                for end in (before, after)
            )
        return fields


def fuel_rates(boundary: BoundaryConditions, prefix: str, fuel: str) -> Floats | None:
    """Return a fuel's price or emissions for each kWh in each plant step, if the FMU's apply.

    `prefix` is "Price" or "Emissions", and `fuel` is one of BOPTEST's names, such as "GasPower".
    """
    setup = Setup.of(boundary.case, boundary.inputs.building_files)
    column = read_resources(setup.description.archive).columns.get(prefix + fuel)
    return column.held(_middles_s(boundary)) if column and setup.table.own_fuel_prices else None


def _middles_s(boundary: BoundaryConditions) -> Floats:
    """The FMU's time of year in the middle of each plant step."""
    step_s = boundary.case.plant.step_s
    starts = boundary.timeline.edges(step_s=step_s)[:-1]
    return year_of(boundary.inputs).seconds(starts) + step_s / 2
