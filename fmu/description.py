"""What an FMU says of itself. None of its code runs here."""

import dataclasses
import functools
import io
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from buildings.errors import InputError
from fmu.archive import Archive
from fmu.energyplus import idf_file
from fmu.process.protocol import Address

_XML = "modelDescription.xml"
_NOT_NUMBERS = ("String", "Binary", "Clock")
_LARGEST_ARRAY = 10_000  # larger ones are tables, whose elements nobody maps
_KEPT = (
    *("fmiVersion", "instantiationToken", "modelName", "generationTool", "defaultExperiment"),
    *("coSimulation", "modelExchange", "numberOfContinuousStates", "numberOfEventIndicators"),
)
_FLAGS = {"true": "1", "false": "0"}
_NO_LIMIT = 1e30  # exporters write the largest number for "none"


@dataclass(frozen=True)
class Variable:
    """A scalar, or one element of an array, which is named `T[1]`, `T[2]` and so on."""

    name: str
    address: Address
    causality: str
    settable: bool  #: before the run starts
    varies: bool  #: during the run
    unit: str | None
    minimum: float
    maximum: float
    start: float | None
    description: str

    @property
    def is_number(self) -> bool:
        """Whether it can be read as a number, as flags and enumerations can."""
        return self.address.type not in _NOT_NUMBERS

    @property
    def is_real(self) -> bool:
        """Whether it is a floating-point number."""
        return self.address.type in ("Real", "Float32", "Float64")


@dataclass(frozen=True, eq=False)
class Description:
    """An FMU's files, its model description, and its variables by name."""

    archive: Archive
    model: Any  #: FMPy's `ModelDescription`, without its variables
    variables: dict[str, Variable]

    @property
    def label(self) -> str:
        """What messages call the FMU."""
        return self.archive.label

    @property
    def is_from_energyplus(self) -> bool:
        """Whether EnergyPlusToFMU exported it."""
        return idf_file.is_from_energyplus(self.model)

    def interface(self, wanted: str | None) -> str:
        """Return "co-simulation" or "model-exchange": the one `wanted`, or else the first."""
        offered = [name for name in ("co-simulation", "model-exchange") if self._offer(name)]
        if not offered:
            raise InputError(
                f"{self.label}: has neither co-simulation nor model exchange. Export it with one."
            )
        if wanted and wanted not in offered:
            raise InputError(f"{self.label}: has only {offered[0]}. Remove fmu.interface.")
        return wanted or offered[0]

    def library(self, interface: str) -> str:
        """Return the member that holds the code of `interface` for this machine."""
        import fmpy

        folder = fmpy.platform if self.model.fmiVersion == "2.0" else fmpy.platform_tuple
        file = self._offer(interface).modelIdentifier + fmpy.sharedLibraryExtension
        names = self.archive.names
        if (member := f"binaries/{folder}/{file}") in names:
            return member
        built = sorted({n.split("/")[1] for n in names if re.match("binaries/[^/]+/", n)})
        if folder in built:
            raise InputError(f"{self.label}: lacks its library {member}. Export it again.")
        has = f"binaries for {', '.join(built)} only" if built else "no binaries"
        fix = f"Export it for {folder}"
        if any(name.startswith("sources/") and name.endswith(".c") for name in names):
            fix += ", or build its sources with `fmpy compile`"
        raise InputError(f"{self.label}: has {has}, and this machine is {folder}. {fix}.")

    def fixed_step_s(self) -> float | None:
        """Return the step in seconds that its co-simulation insists on, if it declares one."""
        offer, experiment = self.model.coSimulation, self.model.defaultExperiment
        if self.is_from_energyplus and (step_s := idf_file.time_step_s(self.archive)):
            return step_s
        declared = [offer.fixedInternalStepSize]
        if not offer.canHandleVariableCommunicationStepSize and experiment:
            declared.append(experiment.stepSize)
        return next((s for s in (_number(text, 0) for text in declared) if s > 0), None)

    def _offer(self, interface: str) -> Any:
        return self.model.coSimulation if interface == "co-simulation" else self.model.modelExchange


@functools.lru_cache(maxsize=1)  # every run of a case asks again, and large ones take seconds
def describe_fmu(
    data: bytes, label: str, side_files: tuple[tuple[str, bytes], ...] = ()
) -> Description:
    """Read the model description of the packed FMU in `data`, which messages call `label`.

    `side_files` are the names and contents of resources that lie beside the FMU.
    """
    import fmpy

    archive = Archive(data, label, dict(side_files))
    if _XML not in archive.names:
        raise InputError(f"{label}: has no {_XML} at its top, so it is no FMU. Export it again.")
    alone = io.BytesIO()  # FMPy reads from a ZIP file, and would not heed the limit on a member
    with zipfile.ZipFile(alone, "w") as packed:
        packed.writestr(_XML, archive.read(_XML))
    try:
        # Many FMUs that run well break the schema in some detail.
        model = fmpy.read_model_description(alone, validate=False)
        variables = {v.name: v for each in model.modelVariables for v in _variables(each)}
    except Exception as error:  # FMPy raises plain ones
        raise InputError(f"{label}: {_XML} cannot be read: {error}. Export it again.") from None
    if model.fmiVersion == "1.0":
        raise InputError(f"{label}: is an FMI 1.0 FMU. Export it as FMI 2.0 or 3.0.")
    if idf_file.is_from_energyplus(model):
        for name, (meaning, unit) in idf_file.output_meanings(archive).items():
            if (own := variables.get(name)) and not own.unit:
                variables[name] = dataclasses.replace(own, description=meaning, unit=unit)
    kept = {name: getattr(model, name) for name in _KEPT}
    return Description(archive, type(model)(**kept), variables)


def _variables(declared: Any) -> Iterator[Variable]:
    def inherited(attribute: str) -> Any:
        own = getattr(declared, attribute)
        return getattr(declared.declaredType, attribute, None) if own is None else own

    shape = declared.shape or ()
    size = math.prod(shape)
    if size > _LARGEST_ARRAY:
        return
    starts = [_FLAGS.get(text, text) for text in (declared.start or "").split()] or [""]
    places = [""]
    for length in shape:
        places = [f"{place},{i + 1}" for place in places for i in range(length)]
    for name in (declared.name, *(alias.name for alias in declared.aliases)):
        for index, place in enumerate(places):
            start = _number(starts[index % len(starts)], math.nan)
            yield Variable(
                name=f"{name}[{place[1:]}]" if shape else name,
                address=Address(declared.type, declared.valueReference, index, size),
                causality=declared.causality,
                settable=declared.causality == "input"
                or (
                    declared.initial in ("exact", "approx")
                    and declared.variability != "constant"
                    and declared.causality != "structuralParameter"
                ),
                varies=declared.variability in ("continuous", "discrete"),
                unit=inherited("unit") or None,
                minimum=_number(inherited("min"), -math.inf),
                maximum=_number(inherited("max"), math.inf),
                start=None if math.isnan(start) else start,
                description=declared.description or "",
            )


def _number(text: Any, otherwise: float) -> float:
    try:
        return float(text) if abs(float(text)) < _NO_LIMIT else otherwise
    except (TypeError, ValueError):
        return otherwise
