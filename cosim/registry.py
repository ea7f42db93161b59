"""Controllers by name: installed ones through an entry point, a user's own through a file."""

import importlib.metadata
import inspect
import re
import sys
import traceback
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from buildings.cache import digest
from buildings.case import Case
from buildings.contracts import Controller
from buildings.errors import InputError, RunError, suggest
from buildings.loading import validated
from buildings.schema import Table
from controllers.base import BaseController, Briefing

ENTRY_POINT_GROUP = "cosim.controllers"


def installed_controllers() -> dict[str, importlib.metadata.EntryPoint]:
    return {entry.name: entry for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)}


@dataclass(frozen=True)
class ControllerRef:
    """Enough to load a controller in another process, which need not see the user's disk."""

    name: str
    path: str | None = None
    source: bytes | None = None

    @classmethod
    def find(cls, name: str) -> "ControllerRef":
        """From an installed name, or from `path/to/file.py:Class`."""
        if match := re.fullmatch(r"(.+\.py)(?::(\w*))?", name):
            if not match[2]:
                raise InputError(f"{name}: name the class too, as in {match[1]}:MyController")
            try:
                return cls(match[2], str(Path(match[1]).resolve()), Path(match[1]).read_bytes())
            except OSError as error:
                raise InputError(f"{match[1]}: cannot be read: {error.strerror}") from None
        if name not in (known := installed_controllers()):
            raise InputError(f"No controller is named {name!r}. {suggest(name, known)}")
        return cls(name)

    def load(self) -> Any:
        """The controller's class."""
        if self.source is None:
            return installed_controllers()[self.name].load()
        unique = self._module_name
        if unique not in sys.modules:
            module = sys.modules[unique] = types.ModuleType(unique)
            module.__file__ = self.path
            try:
                exec(compile(self.source, str(self.path), "exec"), vars(module))
            except Exception as error:
                del sys.modules[unique]
                lines = [
                    f.lineno
                    for f in traceback.extract_tb(error.__traceback__)
                    if f.filename == self.path
                ]
                place = f", line {lines[-1]}" if lines else ""
                raise InputError(f"{self.path}{place}: {type(error).__name__}: {error}") from None
        members = vars(sys.modules[unique])
        classes = {n: c for n, c in members.items() if inspect.isclass(c) and hasattr(c, "act")}
        if self.name not in classes:
            hint = suggest(self.name, classes)
            raise InputError(
                f"{self.path}: has no class {self.name!r} with an `act` method. {hint}"
            )
        return classes[self.name]

    @property
    def code_hash(self) -> str:
        """Changes with its file, or with any source file of the package that installed it."""
        if self.source is not None:
            return digest(self.source)
        package = sys.modules[self.load().__module__.partition(".")[0]]
        folders = getattr(package, "__path__", None)
        files = (
            [f for folder in folders for f in Path(folder).rglob("*.py")]
            if folders
            else [Path(str(package.__file__))]
        )
        return digest(*(file.read_bytes() for file in sorted(files)))

    def forget(self) -> None:
        """Unload a user's file, so that what it keeps cannot reach this process's next run."""
        sys.modules.pop(self._module_name, None)

    @property
    def _module_name(self) -> str:
        return f"_cosim_plugin_{digest(self.path, self.source)}"

    @property
    def needs_model(self) -> bool:
        return bool(getattr(self.load(), "needs_model", False))

    def options(self, case: Case) -> Table:
        """Its table of the case, checked."""
        schema, given = getattr(self.load(), "Options", Table), case.controllers.get(self.name, {})
        return validated(schema, given, case.name, f"controllers.{self.name}.")

    def build(self, briefing: Briefing, options: Table) -> Controller:
        kind = self.load()
        try:
            return kind(briefing, options) if issubclass(kind, BaseController) else kind()
        except InputError:
            raise
        except Exception as error:
            raise RunError(f"{self.name} could not be set up: {error!r}") from error


def choose_controllers(case: Case, names: list[str] | None = None) -> list[ControllerRef]:
    """The named controllers, else the case's. Checks every table of options before any run."""
    chosen = [ControllerRef.find(name) for name in dict.fromkeys(names or case.compare)]
    by_name = {ref.name.casefold(): ref for ref in chosen}
    if len(by_name) < len(chosen):
        raise InputError("Two of the controllers have the same name; rename one's class.")
    known = {name: ControllerRef(name) for name in installed_controllers()}
    known |= {ref.name: ref for ref in chosen}
    for name in case.controllers:
        if name in known:
            known[name].options(case)
        elif not name[:1].isupper():  # a class in a file that this command does not use
            raise InputError(
                f"{case.name}: controllers.{name}: no such controller. {suggest(name, known)}"
            )
    for ref in chosen:
        ref.options(case)
    return chosen
