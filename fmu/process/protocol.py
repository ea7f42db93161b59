"""What the plant and the FMU's process say to each other.

The parent sends an `FmuJob`, then one list of input values for each step, then None. Each is
answered by `Readings` or a `Failure`.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

FOLDER = "fmu"  #: where the FMU is unpacked, within the child's folder


class Address(NamedTuple):
    """Where a variable is: its FMI type, its value reference, and its place in an array."""

    type: str
    reference: int
    element: int = 0
    size: int = 1  #: of the whole array


@dataclass(frozen=True)
class FmuJob:
    """One run of an FMU. Times are in seconds, and values in the FMU's own units."""

    model: Any  #: FMPy's `ModelDescription`
    interface: str
    library: str
    library_dir: str | None
    start_s: float
    duration_s: float
    step_s: float
    parts: int  #: equal steps of the FMU in one of the plant
    at_midpoints: bool  #: read flows after every odd part; otherwise after each
    tolerance: float
    parameters: list[tuple[Address, Any]]  #: They are set before initialisation mode.
    start_inputs: list[tuple[Address, Any]]  #: They are set in initialisation mode.
    inputs: list[Address]  #: They are set before each step.
    first_inputs: list[float]
    states: list[Address]
    flows: list[Address]
    sums: list[Address]
    traced: tuple[Address, ...] = ()  #: They are read at the start, and after each part.


class Readings(NamedTuple):
    """The values of the job's `states`, `flows` and `sums` after a step."""

    states: list[float]  #: at the step's end
    flows: list[float]  #: means over the step
    sums: list[float]  #: totals over the FMU's own steps within it
    trace: bytes = b""  #: doubles: the job's `traced`, once for each part


class Failure(NamedTuple):
    """Why the FMU could not be loaded or could not go on."""

    text: str
    in_loading: bool = False  #: the machine or the file is at fault, and nothing has run
