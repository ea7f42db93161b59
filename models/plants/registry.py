"""The register of the kinds of plant. No other module asks which kind a case is."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from buildings.schema.case import Case

if TYPE_CHECKING:
    from buildings.plants.parts import PlantKind


@dataclass(frozen=True)
class Registration:
    """One kind of plant. Its modules are imported on demand, since engines load slowly."""

    name: str
    module: str  #: holds its `PLANT_KIND`
    matches: Callable[[Case], object]
    #: A module whose `propose(source, out)` writes a case for a file with one of `suffixes`.
    starter: str | None = None
    suffixes: tuple[str, ...] = ()


#: The first that matches a case is its plant.
REGISTER = (
    Registration("intraday", "models.plants.intraday.kind", lambda case: case.intraday),
    Registration("community", "models.plants.community.kind", lambda case: case.community),
    Registration("battery", "models.plants.battery", lambda case: not case.has_zones),
    Registration("house", "fmu.house.kind", lambda case: case.house and case.plant.kind == "fmu"),
    Registration("house", "models.plants.house", lambda case: case.house),
    Registration("boptest", "fmu.service.kind", lambda case: case.boptest),
    Registration("fmu", "fmu.kind", lambda case: case.fmu, "fmu.starter", (".fmu",)),
    Registration(
        "idf", "idf.user.kind", lambda case: case.idf, "idf.user.starter", (".idf", ".epjson")
    ),
    Registration(
        "saved model",
        "models.plants.saved_model",
        lambda case: case.identification.model_file and not case.heat_pump,
    ),
    Registration("tower", "idf.tower.kind", lambda case: True),
)


def registration_of(case: Case) -> Registration:
    """Return the entry of the register that `case` belongs to."""
    return next(entry for entry in REGISTER if entry.matches(case))


def plant_kind(case: Case) -> "PlantKind":
    """Return the parts of the plant that `case` describes."""
    return cast("PlantKind", importlib.import_module(registration_of(case).module).PLANT_KIND)


def starter_for(suffix: str) -> str | None:
    """Return the module that proposes a case for a file with `suffix`, such as ".idf"."""
    return next((entry.starter for entry in REGISTER if suffix in entry.suffixes), None)
