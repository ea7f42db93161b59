"""The actuators, variables and meters that the engine has for a model, from its own listings."""

import dataclasses
import re
from collections.abc import Iterable

from pydantic import BaseModel

from buildings.runtime.cache import cached, code_digest, digest
from idf.engine import RunPeriod
from idf.protocol import IdfWiring
from idf.user.document import Row
from idf.user.model import UserModel
from idf.user.release import Release

_ACTUATOR = re.compile(r"^EnergyManagementSystem:Actuator Available,(.*),(.*),(.*),(.*)$", re.M)
_LISTED = re.compile(r"^(Zone|HVAC),(\w+),(.+?) \[(.*)\]\s*$", re.M)
_REPORTED = re.compile(r"^\d+,\d+,(.*),([^,\n]+?) \[.*\] !", re.M)


class ListedVariable(BaseModel):
    """An output variable, whichever objects report it."""

    unit: str
    by_zone_step: bool  #: Whether it is worked out once a zone step, and not in each HVAC step.
    summed: bool  #: Whether it is an amount in the engine's own step, and not a rate or a state.
    keys: list[str] = []


class Catalogue(BaseModel):
    """What the engine offers. Only the variables that were asked for have their keys."""

    actuators: list[tuple[str, str, str, str]]  #: The type, the control, the key and the unit.
    variables: dict[str, ListedVariable]
    meters: dict[str, str]  #: Each meter's unit.


def catalogue(model: UserModel, period: RunPeriod, variables: Iterable[str] = ()) -> Catalogue:
    """Return the listings of a run over the first day of `period`, with the keys of `variables`."""
    names, release = sorted(set(variables)), Release.find(model.source.energyplus_dir)
    key = digest(
        *model.inputs.building_files.values(),
        names,
        dataclasses.astuple(release),
        code_digest("idf/**/*.py"),
    )
    day = RunPeriod(period.first_day, period.first_day, 0)
    return cached(Catalogue, key, lambda: _run(model, day, names), model.inputs.use_cache)


def _run(model: UserModel, period: RunPeriod, names: list[str]) -> Catalogue:
    document = model.for_run(period)
    for limit in ("minimum", "maximum"):
        document.single("Building")[f"{limit}_number_of_warmup_days"] = 1
    reports = [
        ["Output:VariableDictionary", "Regular"],
        ["Output:EnergyManagementSystem", "Verbose", "None", "None"],
        *(["Output:Variable", "*", name, "RunPeriod"] for name in names),
    ]
    document.rows += [Row(kind, fields, document.version) for kind, *fields in reports]
    engine = model.start(document, period, IdfWiring())
    try:
        engine.finish()
        edd, rdd, mdd, eso = (
            engine.output_file(f"eplusout.{kind}") for kind in ("edd", "rdd", "mdd", "eso")
        )
    finally:
        engine.close()
    variables = {
        name: ListedVariable(unit=unit, by_zone_step=step == "Zone", summed=kind == "Sum")
        for step, kind, name, unit in _LISTED.findall(rdd)
    }
    for key, name in _REPORTED.findall(eso.partition("End of Data Dictionary")[0]):
        if name in variables:
            variables[name].keys.append(key)
    actuators = [
        (kind, control, key, unit.strip().strip("[] "))
        for key, kind, control, unit in _ACTUATOR.findall(edd)
        if not key.strip().startswith("*")
    ]
    meters = {name: unit for _, _, name, unit in _LISTED.findall(mdd)}
    return Catalogue(actuators=actuators, variables=variables, meters=meters)
