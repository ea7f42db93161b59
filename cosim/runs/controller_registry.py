"""Controllers by name: installed ones through an entry point, a user's own through a file."""

import importlib.metadata
import inspect
import pickle
import re
import sys
import traceback
import types
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, cast

from buildings.contracts import Controller
from buildings.errors import InputError, RunError, suggest
from buildings.runtime.cache import digest
from buildings.schema.case import Case, Kind
from buildings.schema.loading import validated
from buildings.tables import Table
from controllers.base import BaseController, Briefing
from cosim.loop.tracebacks import is_users, users_line

ENTRY_POINT_GROUP = "cosim.controllers"

#: A name, `path/to/file.py:Class`, a class, or an object of which each run gets a copy.
ControllerLike = str | type | Controller
#: One, several, or several under names of the caller's, which their options then take too.
Controllers = ControllerLike | Sequence[ControllerLike] | Mapping[str, ControllerLike]


def installed_controllers(kind: Kind | None = None) -> dict[str, importlib.metadata.EntryPoint]:
    """Return the entry points of the controllers for this `kind` of case, by name.

    An entry `KIND.NAME` is what NAME means in that kind of case, and only there.

    Without `kind`, all entries are returned under their full names.
    """
    found = {
        entry.name: entry for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)
    }
    if kind is None:
        return found
    general = {n: e for n, e in found.items() if n.partition(".")[0] not in typing.get_args(Kind)}
    own = {n.partition(".")[2]: e for n, e in found.items() if n.startswith(f"{kind}.")}
    return general | own


@dataclass(frozen=True)
class ControllerRef:
    """Enough to load a controller in another process, which need not see the user's disk."""

    name: str
    path: str | None = None
    source: bytes | None = None  #: the file at `path`; without one, a pickled class or object
    kind: Kind = "building"

    @classmethod
    def find(cls, name: ControllerLike, kind: Kind = "building") -> "ControllerRef":
        """Refer to an installed name, to `path/to/file.py:Class`, or to a class or an object.

        Raises InputError if there is no such controller for this `kind` of case.
        """
        if not isinstance(name, str):
            return cls(*_packed(name))
        if match := re.fullmatch(r"(.+\.py)(?::(\w*))?", name):
            if not match[2]:
                raise InputError(f"{name}: name the class too, as in {match[1]}:MyController")
            try:
                return cls(match[2], str(Path(match[1]).resolve()), Path(match[1]).read_bytes())
            except OSError as error:
                raise InputError(f"{match[1]}: cannot be read: {error.strerror}") from None
        if name not in (known := installed_controllers(kind)):
            if homes := [k for k in typing.get_args(Kind) if name in installed_controllers(k)]:
                raise InputError(_unsuited(name, homes, kind))
            raise InputError(f"No controller is named {name!r}. {suggest(name, known)}")
        return cls(name, kind=kind)

    def load(self) -> Any:
        """The controller's class, or a fresh copy of its object."""
        if self.source is None:
            return _from_entry(installed_controllers(self.kind)[self.name])
        if self.path is None:
            return pickle.loads(self.source)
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
    def is_bundled(self) -> bool:
        return self.source is None and self.load().__module__.startswith("controllers.")

    @property
    def code_hash(self) -> str:
        """A hash of its file, or of all source files of the package that installed it."""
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

    def options(self, case: Case) -> Table:
        """Return its table of options from `case`. Raises InputError for a bad key or value."""
        schema, given = getattr(self.load(), "Options", Table), case.controllers.get(self.name, {})
        return validated(schema, given, case.name, f"controllers.{self.name}.")

    def build(self, briefing: Briefing, options: Table) -> Controller:
        """Return a new controller for one run. Only a `BaseController` gets the arguments."""
        kind = self.load()
        if not inspect.isclass(kind):
            return cast(Controller, kind)
        try:
            return cast(
                Controller, kind(briefing, options) if issubclass(kind, BaseController) else kind()
            )
        except InputError:
            raise
        except Exception as error:
            raise RunError(
                f"{self.name} could not be set up: {error!r}{users_line(error)}"
            ) from error


def _from_entry(entry: importlib.metadata.EntryPoint) -> Any:
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"The controller {entry.name} ({entry.value}) cannot be loaded: {error!r}. Mend or"
            " reinstall its package."
        ) from None


def _packed(controller: Any) -> tuple[str, None, bytes]:
    """The name and the pickle of a class or an object. Code that is not installed goes along with
    it, since another process does not see the user's folder."""
    import cloudpickle

    kind = controller if inspect.isclass(controller) else type(controller)
    if not hasattr(controller, "act"):
        raise InputError(f"{controller!r} is no controller: it has no `act` method.")
    script = getattr(sys.modules.get(kind.__module__), "__file__", None)
    loose = _loose_modules(Path(script).resolve().parent if script else Path.cwd())
    for module in loose:
        cloudpickle.register_pickle_by_value(module)
    try:
        return kind.__name__, None, cloudpickle.dumps(controller)
    except Exception as error:
        raise InputError(
            f"{kind.__name__} cannot be copied for its run: {error}. Give its class, and make what"
            " it holds in `__init__`; or step it by hand with `cosim.Simulation`."
        ) from None
    finally:
        for module in loose:
            cloudpickle.unregister_pickle_by_value(module)


def _loose_modules(folder: Path) -> set[types.ModuleType]:
    """Return the modules that were imported from the user's `folder`."""
    return {
        module
        for name, module in list(sys.modules.items())
        if getattr(module, "__name__", None) == name
        and (file := vars(module).get("__file__"))
        and Path(file).is_relative_to(folder)
        and is_users(file)
    }


def choose_controllers(case: Case, names: Controllers = ()) -> list[ControllerRef]:
    """Return the named controllers, or else the case's.

    Raises InputError, before any run, for an unknown or unsuited one, or a bad table of options.
    """
    if isinstance(names, Mapping):
        chosen = [_named(name, each, case.kind) for name, each in names.items()]
    else:
        listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
        given = {
            each if isinstance(each, str) else id(each): each for each in listed or _compared(case)
        }
        chosen = [ControllerRef.find(each, case.kind) for each in given.values()]
        if not listed:  # so that `compare` can list a baseline for equipment that may come
            chosen = [ref for ref in chosen if _is_called_for(ref, case)] or chosen
    by_name = {ref.name.casefold(): ref for ref in chosen}
    if len(by_name) < len(chosen):
        raise InputError(
            "Two of the controllers have the same name. Rename one's class, or in Python give them"
            " as {name: controller}."
        )
    known = {name: ControllerRef(name, kind=case.kind) for name in installed_controllers(case.kind)}
    known |= {ref.name: ref for ref in chosen}
    folded = [name.casefold() for name in known]
    for name in case.controllers:
        if name in known:
            known[name].options(case)
        # A class's table may be there for another command, unless it looks like a slip.
        elif not name[:1].isupper() or get_close_matches(name.casefold(), folded, cutoff=0.8):
            raise InputError(
                f"{case.name}: controllers.{name}: no such controller. {suggest(name, known)}"
            )
    for ref in chosen:
        if (suits := getattr(ref.load(), "suits", ())) and case.kind not in suits:
            raise InputError(_unsuited(ref.name, suits, case.kind))
        ref.options(case)
    return chosen


def _is_called_for(ref: ControllerRef, case: Case) -> bool:
    return bool(getattr(ref.load(), "is_called_for", lambda case: True)(case))


def _compared(case: Case) -> tuple[str, ...]:
    """A case with levers that names no controllers also gets the rule that uses them."""
    by_default = case.compare == Case.model_fields["compare"].default
    if by_default and case.idf and case.idf.levers:
        return (*case.compare[:-1], "reset", case.compare[-1])
    return case.compare


def _named(name: str, controller: ControllerLike, kind: Kind) -> ControllerRef:
    if not re.fullmatch(r"\w[\w-]*", name):
        raise InputError(f"{name!r} names a folder of results, so use letters, digits, _ and -.")
    found = ControllerRef.find(controller, kind)
    if name == found.name:
        return found
    return (
        ControllerRef(name, *_packed(found.load())[1:])
        if isinstance(controller, str)
        else replace(found, name=name)
    )


def needs_model(case: Case, chosen: list[ControllerRef]) -> bool:
    """Whether a run of these controllers needs a model of the case's thermal zones."""
    wanted = any(getattr(ref.load(), "needs_model", False) for ref in chosen)
    return case.runs_on_identified_model or (wanted and case.has_zones)


def _unsuited(name: str, suits: Sequence[str], kind: Kind) -> str:
    return (
        f"{name} runs {' and '.join(suits)} cases, and this is a{'n' * (kind[0] == 'i')} {kind}"
        " case. `cosim list` shows the controllers of each kind."
    )
