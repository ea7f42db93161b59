"""BOPTEST's resources as its repository keeps them: in files beside the FMU."""

from pathlib import Path

from buildings.errors import InputError
from fmu.archive import MAX_READ_MB, RESOURCES, Archive
from fmu.resources.boptest import has_known_columns

_JSON_FILES = ("kpis.json", "config.json", "days.json")


def read_side_files(folder: Path, archive: Archive) -> dict[str, bytes]:
    """Return the resources in `folder` that `archive` lacks, by the names they would have in it.

    They are kpis.json, config.json, days.json, and the CSV files under `Resources` that have one
    of BOPTEST's columns. BOPTEST runs on what is packed, so a file in the FMU goes first.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: fmu.resources_dir is not a folder here.")
    paths = [folder / name for name in _JSON_FILES]
    paths += sorted(folder.glob("[Rr]esources/**/*.[Cc][Ss][Vv]"))
    files: dict[str, bytes] = {}
    for path in filter(Path.is_file, paths):
        member = RESOURCES + path.name
        if member in archive.names or path.name.startswith("."):
            continue
        data = read_side_file(path)
        is_used = path.name in _JSON_FILES or has_known_columns(data)
        if is_used and files.setdefault(member, data) != data:
            raise InputError(
                f"{path}: another file of this name lies under {folder}, with other contents."
                " Remove one."
            )
    return files


def read_side_file(path: Path) -> bytes:
    """Return the contents of the file at `path`, or raise InputError with the cause."""
    try:
        if path.stat().st_size > MAX_READ_MB * 10**6:
            raise InputError(f"{path}: is over the limit of {MAX_READ_MB} MB.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: is only a pointer to the file. Fetch it with `git lfs pull`.")
    return data
