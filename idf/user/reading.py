"""From the user's file to a model that stands alone: one IDF and the files that it reads."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from buildings.errors import InputError
from buildings.schema.case import MAX_ZONES
from idf.objects import Row, Version, unescaped
from idf.upgrade import account
from idf.user.document import Document
from idf.user.epjson import read_epjson
from idf.user.release import Release
from idf.user.templates import expanded

# Names in `Inputs.building_files`. All but the first are saved with the results.
MODEL = "model.idf"
CONVERTED = "converted.idf"  #: an older file for this engine, and otherwise as the user wrote it
_NOTES = "reading-notes.txt"  #: one a line

MAX_FILE_BYTES = 200_000_000

#: The field that names another file, by type of object.
_FILE_FIELDS = {
    "Schedule:File": "file_name",
    "Schedule:File:Shading": "file_name",
    "Construction:WindowDataFile": "file_name",
    "Table:IndependentVariable": "external_file_name",
    "Table:Lookup": "external_file_name",
}
_EXTERNAL_SCHEDULES = (
    "ExternalInterface:Schedule",
    "ExternalInterface:FunctionalMockupUnitExport:To:Schedule",
)
_UNSUPPORTED = {
    "GroundHeatTransfer:": "Run the Slab or Basement preprocessor, and use the IDF that results.",
    "Parametric:": "Run the ParametricPreprocessor, and use one of the IDFs that it writes.",
    "ExternalInterface:FunctionalMockupUnitImport": (
        "Replace the FMU with EnergyPlus objects, or export the whole model and use that FMU."
    ),
    "PythonPlugin:Instance": "Rewrite the plugin in EMS, or remove it.",
}


def read_model(path: Path, release: Release) -> dict[str, bytes]:
    """Read an IDF or epJSON, which is left as it is.

    Args:
        path: The user's file.
        release: The engine that is to run it.

    Returns:
        The checked, converted and expanded model under MODEL, and the files that it reads under
        names of our own. For an older file there is also CONVERTED.
    """
    origin, text = str(path), _decoded(_contents(path, str(path)))
    if path.suffix.lower() == ".epjson" or text.lstrip().startswith("{"):
        document = read_epjson(text, origin, release.version)
    else:
        document = Document.of_idf(text, origin)
    _require_supported(document, origin)
    texts = {}
    if done := release.upgrade(document, origin):
        texts[CONVERTED] = account.as_idf(done)
        document.notes += [account.summary(done, CONVERTED), *account.caveats(done)]
    _hold_external_inputs(document, origin)
    if document.notes:
        texts[_NOTES] = "".join(f"{note}\n" for note in document.notes)
    linked = _relinked(document, path.parent, origin)
    texts = {MODEL: expanded(document, release, origin).text(), **texts}
    return {name: text.encode(errors="replace") for name, text in texts.items()} | linked


def reading_notes(files: Mapping[str, bytes]) -> list[str]:
    """What the user should know of how `read_model` came to these `files`."""
    return files.get(_NOTES, b"").decode().splitlines()


def converted_from(files: Mapping[str, bytes]) -> Version | None:
    """The release of the user's file, if `read_model` converted it to give these `files`."""
    return account.written_release(files[CONVERTED].decode()) if CONVERTED in files else None


def _require_supported(document: Document, origin: str) -> None:
    if (zones := len(document.all("Zone"))) > MAX_ZONES:
        raise InputError(f"{origin}: has {zones} zones, and the limit is {MAX_ZONES}.")
    for kind, fix in _UNSUPPORTED.items():
        if rows := document.all(kind):
            raise InputError(f"{origin}: {rows[0].kind} is not supported. {fix}")


def _hold_external_inputs(document: Document, origin: str) -> None:
    """Nothing is at the other end of an ExternalInterface, so its inputs stay as they begin."""
    held = []
    for row in document.all(*_EXTERNAL_SCHEDULES):
        if not (value := row["initial_value"]):
            raise InputError(
                f"{origin}: {row.kind} {''.join(row.fields[:1])!r} has no initial value, and no"
                " program to set it. Give it one, or replace it with a schedule."
            )
        row.kind, row.fields = "Schedule:Constant", [*row.fields[:2], value]
        held.append(f"{row['name']!r} at {value}")
    if held or document.all("ExternalInterface"):
        examples = f" ({', '.join(held[:3])}{', …' * bool(held[3:])})" if held else ""
        document.notes.insert(
            0,
            "CHECK the built-in control: the file expects another program, through"
            " ExternalInterface, and none is connected. The schedules and variables that it would"
            f" set keep their initial values{examples}, and its actuators are not set.",
        )
    document.remove(document.all("ExternalInterface"))


def _relinked(document: Document, folder: Path, origin: str) -> dict[str, bytes]:
    """The files that the model reads, under names of our own, at which it now points."""
    names: dict[Path, str] = {}
    files = {}
    for row, field, path in linked_files(document, folder):
        if path not in names:
            suffix = path.suffix if path.suffix[1:].isalnum() else ""  # it tells CSV from JSON
            names[path] = f"linked-{len(names) + 1}{suffix}"
            files[names[path]] = _contents(path, f"{origin}: {row.kind} {row['name']!r}: {path}")
        row[field] = names[path]
    return files


def linked_files(document: Document, folder: Path) -> Iterator[tuple[Row, str, Path]]:
    """Each field that names a file, and where that is for a model in `folder`."""
    for kind, field in _FILE_FIELDS.items():
        for row in document.all(kind):
            if row[field]:
                path = folder / unescaped(row[field]).replace("\\", "/")
                beside = folder / path.name  # the path may be from another machine
                yield row, field, beside if not path.is_file() and beside.is_file() else path


def _contents(path: Path, label: str) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{label}: no such file. Correct the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{label}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{label}: cannot be read: {error.strerror}") from None


def _decoded(raw: bytes) -> str:
    """The code page matters only for how names are shown, so a wrong guess changes no result."""
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16", errors="replace")
    # A byte that is no UTF-8 is taken as Latin-1, and spoils no other name in the file.
    text = raw.decode("utf-8-sig", errors="surrogateescape")
    return text.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})
