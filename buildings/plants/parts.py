"""The parts that make up a kind of plant, one class for each job.

A kind's module puts them together as `PLANT_KIND`, and `models.plants.registry` names that module.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from buildings.boundary.conditions import BoundaryConditions, Inputs, read_inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Plant, Site
from buildings.forecast import Forecast
from buildings.points.named import OfferedPoint
from buildings.runtime.progress import Progress
from buildings.schema.case import Case
from buildings.timeline import Timeline

#: Takes a control step's number, and returns the forecast that is made at that step.
Forecaster = Callable[[int], Forecast]
HvacForm = Literal["black_box", "hydronic", "air_source"]


@dataclass(frozen=True, kw_only=True)
class InputReader:
    """How the files of a case are read. Nothing here may depend on the seed."""

    #: Reads the weather and the series, each through the function given as the keyword `call`.
    read_data: Callable[..., Inputs] = read_inputs
    #: Reads the user's files that describe the building, for `Inputs.building_files`.
    read_building: Callable[[Case], dict[str, bytes]] = lambda case: {}
    #: The dotted keys that mean nothing to this kind, which `cosim init` leaves out.
    unused_keys: Iterable[str] = ()


@dataclass(frozen=True, kw_only=True)
class BoundaryBuilder:
    """How the boundary conditions are made, and what controllers are told of them."""

    #: Gives the zones, and their schedules up to a horizon past the timeline's end.
    describe: Callable[[Case, Inputs, Timeline], tuple[Site, Schedules]]
    #: Adds what only this kind has, such as series that are drawn from the seed.
    complete: Callable[[BoundaryConditions], BoundaryConditions] = lambda boundary: boundary
    #: Adds what is too slow for `complete`, just before a run. The flag allows the cache.
    prepare: Callable[[BoundaryConditions, bool, Progress], BoundaryConditions] = (
        lambda boundary, use_cache, progress: boundary
    )
    #: Says whether the seed draws some of the conditions, and not only the forecast errors.
    is_seeded: Callable[[Case], bool] = lambda case: False
    #: Takes the place of the forecasts of `models.forecasting.disturbances`.
    make_forecaster: Callable[[BoundaryConditions], Forecaster] | None = None


@dataclass(frozen=True, kw_only=True)
class PlantFactory:
    """How the plant is made."""

    make: Callable[[BoundaryConditions], Plant]
    #: Is set where a case's runs are parts of one simulation. Given their names, it makes the
    #: plant that they share, which takes and gives the types of `buildings.markets.joint`.
    make_shared: Callable[[BoundaryConditions, Sequence[str]], Plant] | None = None
    #: Gives the files that were written for the engine, by name, to keep with the results.
    generated_files: Callable[[BoundaryConditions], dict[str, str]] = lambda boundary: {}
    #: Lists the actuators and sensors that a case could name, if the kind has named points.
    offered_points: Callable[[Case, Inputs], Sequence[OfferedPoint]] | None = None


@dataclass(frozen=True, kw_only=True)
class Modelling:
    """How a plant with thermal zones is identified, and how its baselines are tuned."""

    hvac_form: HvacForm = "black_box"
    #: The `plant.kind` of the experiment, where the case itself runs on the identified model.
    engine: Literal["energyplus", "fmu"] = "energyplus"
    #: Changes the case for the experiment.
    for_experiment: Callable[[Case], Case] = lambda case: case
    #: The scored days of each trial in baseline tuning.
    tuning_days: int = 2


@dataclass(frozen=True, kw_only=True)
class PlantKind:
    """All that the orchestrator needs to run one kind of plant."""

    boundary: BoundaryBuilder
    plant: PlantFactory
    inputs: InputReader = InputReader()
    modelling: Modelling = Modelling()
