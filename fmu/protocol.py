"""What the plant and the FMU's process say to each other.

The parent sends an `FmuJob`, then one list of input values for each step, then None. Each is
answered by `Readings` or a `Failure`.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

FOLDER = "fmu"  #: where the FMU is unpacked, within the child's folder


class Address(NamedTuple):
    type: str
    reference: int
    element: int = 0
    size: int = 1  #: of the whole array


@dataclass(frozen=True)
class FmuJob:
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
    start_values: list[tuple[Address, Any]]
    inputs: list[Address]
    first_inputs: list[float]
    states: list[Address]
    flows: list[Address]


class Readings(NamedTuple):
    states: list[float]  #: at the step's end
    flows: list[float]  #: means over the step


class Failure(NamedTuple):
    text: str
    in_loading: bool = False  #: the machine or the file is at fault, and nothing has run
