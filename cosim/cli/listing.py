"""What `cosim list` shows. It reads the bundled code as text, since loading that takes seconds."""

import ast
import importlib.metadata
import inspect
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def case_descriptions() -> dict[str, str]:
    """Return each bundled case's description, by its name."""
    files = sorted((ROOT / "buildings" / "cases").glob("*.toml"), key=lambda file: file.stem)
    return {file.stem: tomllib.loads(file.read_text("utf-8"))["description"] for file in files}


def controller_rows() -> list[tuple[str, str, str]]:
    """Return each installed controller's name, the kinds of case that it runs, and its summary."""
    entries = {e.name: e for e in importlib.metadata.entry_points(group="cosim.controllers")}
    rows = []
    for full_name, entry in entries.items():
        kind, _, name = full_name.rpartition(".")
        kinds, doc = _as_written(entry) or _as_loaded(entry)
        rows.append((name, kind or kinds, doc.partition("\n")[0]))
    return rows


def _as_written(entry: importlib.metadata.EntryPoint) -> tuple[str, str] | None:
    """The kind and the docstring of one of the project's own controllers."""
    file = ROOT.joinpath(*entry.module.split(".")).with_suffix(".py")
    if not (entry.module.startswith("controllers.") and file.is_file()):
        return None
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.ClassDef) and node.name == entry.attr:
            return "building", ast.get_docstring(node) or ""
    return None


def _as_loaded(entry: importlib.metadata.EntryPoint) -> tuple[str, str]:
    try:
        loaded = entry.load()
        return ", ".join(getattr(loaded, "suits", ())) or "any", inspect.getdoc(loaded) or ""
    except Exception as error:  # another package's fault must not hide the rest
        return "", f"cannot be loaded: {error!r}"
