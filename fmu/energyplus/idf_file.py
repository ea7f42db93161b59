"""FMUs that EnergyPlusToFMU exported. What they do not declare is read from the IDF in them."""

import re
from collections.abc import Iterator
from typing import Any

from fmu.archive import Archive

#: The program that such an FMU starts, which it looks for on the PATH.
PROGRAM = "energyplus"
_OUTPUT = "externalinterface:functionalmockupunitexport:from:variable"
_FUEL = re.compile(r"(?i)NaturalGas|Propane(Gas)?|FuelOil(#|No)[12]|Diesel|Gasoline|Coal")
_NO_EQUIPMENT = re.compile(r"(?i)Output|Meter|FuelFactors|Utility|LifeCycle|Environmental")
#: EnergyPlus names its output variables by a rule, so the end of a name gives the unit.
_UNITS = {
    r"temperature": "degC",
    r"radiation rate per area": "W/m2",
    r"power|(electricity|gas|oil\w*|propane|demand|heating|cooling|transfer|gain|loss) rate": "W",
    r"energy": "J",
}


def is_from_energyplus(model: Any) -> bool:
    """Return whether FMPy's `ModelDescription` is that of an FMU from EnergyPlusToFMU."""
    return "idf-to-fmu" in (model.generationTool or "")


def time_step_s(archive: Archive) -> float | None:
    """Return the IDF's time step in seconds, which is the only step that the FMU takes."""
    counts = (fields[1] for fields in _objects(archive, "timestep") if len(fields) > 1)
    return next((3600 / int(count) for count in counts if re.fullmatch(r"[1-9]\d?", count)), None)


def output_meanings(archive: Archive) -> dict[str, tuple[str, str | None]]:
    """Return the EnergyPlus variable behind each of the FMU's outputs, and its unit if known."""
    meanings = {}
    for _, _, variable, name in (f for f in _objects(archive, _OUTPUT) if len(f) == 4):
        units = (u for end, u in _UNITS.items() if re.search(f"(?i)(?:{end})$", variable))
        meanings[name] = variable, next(units, None)
    return meanings


def fuels_burnt(archive: Archive) -> list[str]:
    """Return the fuels that the IDF's equipment names, and district heating or cooling."""
    found = set()
    for kind, *fields in _objects(archive, None):
        if kind.lower().startswith("district"):
            found.add(kind)
        elif not _NO_EQUIPMENT.match(kind):
            found.update(filter(_FUEL.fullmatch, fields[1:]))
    return sorted(found)


def _objects(archive: Archive, kind: str | None) -> Iterator[list[str]]:
    for member in archive.resources(".idf"):
        for text in re.sub(r"!.*", "", archive.read(member).decode("latin-1")).split(";"):
            if kind in (None, text.partition(",")[0].strip().lower()):
                yield [field.strip() for field in text.split(",")]
