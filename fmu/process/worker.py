"""The child process that loads an FMU and steps it. See `fmu.process.protocol`."""

import ctypes
import os
import re
import shutil
import sys
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from fmpy import fmi1
from fmpy.simulation import instantiate_fmu

from buildings.runtime.parent import Parent
from fmu.energyplus.idf_file import PROGRAM, is_from_energyplus
from fmu.energyplus.watch import EnergyPlusWatch
from fmu.process.instance import CoSimulation, Instance, ModelExchange, Stopped
from fmu.process.protocol import FOLDER, Failure, FmuJob, Readings

_MISSING = re.compile(r"([^\s:]+): cannot open shared object|Library not loaded: (\S+)")
_TAG = re.compile(r"</?[A-Za-z]\w*(?: \w+=\"[^\"]*\")*>")  # JModelica writes its log as XML
_log: list[str] = []


class _Library(ctypes.CDLL):
    """FMPy asks for every function of the standard, and FMUs leave out what they do not support."""

    def __getattr__(self, name: str) -> Any:
        def absent(*arguments: Any) -> None:
            raise Stopped(f"its library lacks the function {name}")

        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("fmi"):
                return absent
            raise


class _Readers(NamedTuple):
    """What is read after a part of a step. Values come as flows, then sums, then states."""

    traced: Callable[[], list[float]]
    sums: Callable[[], list[float]]
    with_flows: Callable[[], list[float]]
    at_end: Callable[[], list[float]]


def main() -> None:
    """Take a job from the parent, and step its FMU until the parent says to stop."""
    parent = Parent()
    job: FmuJob = parent.receive()
    library = Path.cwd() / FOLDER / job.library
    if is_from_energyplus(job.model) and not shutil.which(PROGRAM):
        # It would wait for ever for the program to answer.
        cause = (
            f"was exported from EnergyPlus and starts the program `{PROGRAM}`, which is not on the"
            " PATH. Install the release that exported it, or give its IDF to `cosim init`."
        )
        parent.ask(Failure(cause, in_loading=True))
        return
    try:
        _load(library, [library.parent, *([Path(job.library_dir)] if job.library_dir else [])])
    except OSError as error:
        parent.ask(Failure(_why_not_loaded(error, library), in_loading=True))
        return
    try:
        watch = EnergyPlusWatch(Path.cwd()) if is_from_energyplus(job.model) else None
        instance = _start(job, library)
        readers = _Readers(
            instance.reader(job.traced),
            instance.reader(job.sums),
            instance.reader(job.flows + job.sums),
            instance.reader(job.flows * (not job.at_midpoints) + job.sums + job.states),
        )
        first = Readings(instance.read(job.states), [], [], array("d", readers.traced()).tobytes())
        inputs, done = parent.ask(first), 0
        while inputs is not None:
            _log.clear()
            readings = _step(instance, readers, job, inputs, done)
            if watch:
                watch.check()
            inputs, done = parent.ask(readings), done + 1
        if watch:
            watch.stop()
        instance.close()  # so that it ends any program that it started, and frees its licence
        parent.ask(None)
    except Exception as error:  # FMPy raises plain ones
        parent.ask(Failure("\n  ".join([str(error) or repr(error), *_log])))


def _step(
    instance: Instance, read: _Readers, job: FmuJob, inputs: list[float], done: int
) -> Readings:
    """Powers jump with the inputs and an FMU need not show that before it has stepped, so their
    means come from the midpoint rule, which reads nothing at a step's start."""
    instance.apply(inputs)
    samples, energies, trace = [], [], array("d")
    for part in range(1, job.parts + 1):
        until_s = job.start_s + (done + part / job.parts) * job.step_s
        instance.advance(until_s, job.step_s / job.parts)
        flows = job.flows if part % 2 or not job.at_midpoints else []
        values = (read.at_end if part == job.parts else read.with_flows if flows else read.sums)()
        trace.extend(read.traced())
        if flows:
            samples.append(values[: len(flows)])
        energies.append(values[len(flows) :][: len(job.sums)])
    means = [sum(values) / len(samples) for values in zip(*samples, strict=True)]
    sums = [sum(values) for values in zip(*energies, strict=True)]
    return Readings(values[len(flows) + len(job.sums) :], means, sums, trace.tobytes())


def _start(job: FmuJob, library: Path) -> Instance:
    def keep(*arguments: Any) -> None:
        message = arguments[-1] or b""  # FMI 2 and 3 differ in the others
        line = " ".join(_TAG.sub(" ", message.decode(errors="replace")).split())[:400]
        if line and line not in _log:
            _log.append(line)
            del _log[3:-3]  # the first tend to hold the cause, and the last what came of it

    fmi1.cdll = ctypes.LibraryLoader(_Library)  # FMPy loads every version's library there
    alone = job.interface == "co-simulation"
    fmu = instantiate_fmu(
        str(Path.cwd() / FOLDER),
        job.model,
        "CoSimulation" if alone else "ModelExchange",
        logger=keep,
        # These report even errors only with logging on; others would then report every call.
        debug_logging=bool(re.match("JModelica|Optimica", job.model.generationTool or "")),
        library_path=str(library),
    )
    return CoSimulation(fmu, job) if alone else ModelExchange(fmu, job)


def _load(library: Path, folders: list[Path], tried: tuple[str, ...] = ()) -> None:
    """Load `library`, and before it whichever libraries it misses that lie in `folders`."""
    if sys.platform == "win32":
        for folder in filter(Path.is_dir, folders):
            os.add_dll_directory(str(folder))
    try:
        ctypes.CDLL(str(library))
    except OSError as error:
        name = _missing(error)
        found = [folder / name for folder in folders if name and (folder / name).is_file()]
        if not name or not found or name in tried:
            raise
        _load(found[0], folders, (*tried, name))
        _load(library, folders, (*tried, name))


def _missing(error: OSError) -> str | None:
    match = _MISSING.search(str(error))
    return Path(match[1] or match[2]).name if match else None


def _why_not_loaded(error: OSError, library: Path) -> str:
    name = _missing(error)
    if name and name != library.name:
        return (
            f"needs the library {name}, which this machine lacks. Install it, or name a folder"
            " that holds it in fmu.library_dir."
        )
    cause = str(error).replace(f"{library}: ", "")
    return f"its library {library.name} cannot be loaded: {cause}. Export it for this machine."


if __name__ == "__main__":
    main()
