"""A case's FMU, opened and checked: what the boundary conditions and the plant start from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from buildings.boundary.conditions import Inputs
from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.schema.fmu_table import FmuTable
from fmu.archive import RESOURCES
from fmu.description import Description, describe_fmu
from fmu.mapping.meters import Meter, find_meters
from fmu.mapping.wiring import Wiring, wire
from fmu.resources.year import FmuYear

#: The keys of `Inputs.building_files`, besides those of side files. The year is kept there because
#: the experiment and baseline tuning run on other dates, and must count time from the same day.
FMU_FILE, YEAR_FILE = "building.fmu", "year"


@dataclass(frozen=True)
class Setup:
    """An FMU with its checked variable map, and how it is to be stepped."""

    table: FmuTable
    description: Description
    wiring: Wiring
    meters: list[Meter]  #: What the bill is checked against.
    meter_notes: list[str]
    interface: str
    library: str
    parts: int  #: steps of the FMU in one of the plant
    at_midpoints: bool

    @classmethod
    def of(cls, case: Case, files: Mapping[str, bytes]) -> "Setup":
        """Check `case` against its FMU. `files` are those of `Inputs.building_files`."""
        table = case.fmu
        assert table
        side_files = tuple(item for item in files.items() if item[0].startswith(RESOURCES))
        description = describe_fmu(files[FMU_FILE], table.file, side_files)
        interface = description.interface(table.interface)
        library = description.library(interface)
        if table.library_dir and not Path(table.library_dir).is_dir():
            raise InputError(f"{table.library_dir}: fmu.library_dir is not a folder here.")
        wiring = wire(table, description)
        meters, notes = find_meters(table, wiring, description)
        by_step = [
            s for s in wiring.flows + [s for m in meters for s in m.signals] if s.reading == "step"
        ]
        if by_step and interface == "model-exchange":
            raise InputError(
                f"{table.file}: fmu.energy: in model exchange {by_step[0]} has no step whose energy"
                " it could hold. Map a power or a counter."
            )
        parts, at_midpoints = 2 * math.ceil(case.plant.step_s / table.sample_s), True
        if interface == "co-simulation" and (step_s := table.step_s or description.fixed_step_s()):
            own_steps = _whole_steps(case, step_s, description.label)
            may_join = description.model.coSimulation.canHandleVariableCommunicationStepSize
            may_join |= step_s < 1  # a solver's step, of which exporters take any multiple
            if table.step_s or by_step or not may_join or own_steps % parts:
                parts, at_midpoints = own_steps, False
        return cls(
            table, description, wiring, meters, notes, interface, library, parts, at_midpoints
        )

    @property
    def engine(self) -> str:
        """What results call the FMU."""
        model = self.description.model
        return f"FMU {model.modelName} (FMI {model.fmiVersion}, {self.interface})"


def year_of(inputs: Inputs) -> FmuYear:
    """Return the year from which the FMU of `inputs` counts its time."""
    return FmuYear(int(inputs.building_files[YEAR_FILE]), inputs.weather.standard_time)


def fitting_steps(fmu_step_s: float | None) -> tuple[int, int] | None:
    """Return a `plant.steps_per_hour` and `step_minutes` that hold whole steps of `fmu_step_s`."""
    for plant_minutes in (3, 5, 2, 4, 6, 10, 12, 15, 20, 30, 60):
        if fmu_step_s is None or _is_whole(60 * plant_minutes / fmu_step_s):
            control = next(m for m in (15, 10, 12, 20, 30, 60) if m % plant_minutes == 0)
            return 60 // plant_minutes, control
    return None


def _is_whole(count: float) -> bool:
    return math.isclose(count, max(round(count), 1), rel_tol=1e-9)


def _whole_steps(case: Case, step_s: float, label: str) -> int:
    if _is_whole(case.plant.step_s / step_s):
        return round(case.plant.step_s / step_s)
    fix = "Export it with a step that divides an hour."
    if fitting := fitting_steps(step_s):
        fix = "Set plant.steps_per_hour = {} and step_minutes = {}.".format(*fitting)
    raise InputError(
        f"{label}: takes fixed steps of {step_s:g} s, which do not fill the plant's step of"
        f" {case.plant.step_s} s. {fix} If it can take other steps, give one in fmu.step_s."
    )
