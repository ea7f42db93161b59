"""An FMU as a ZIP file: its limits, its members, and unpacking it inside one folder."""

import errno
import io
import shutil
import stat
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from buildings.errors import InputError, RunError

RESOURCES = "resources/"
MAX_FILE_MB = 500
MAX_UNPACKED_MB = 2000
MAX_MEMBERS = 100_000
MAX_READ_MB = 300  # of one member that is read into memory

#: What `zipfile` raises on damaged, encrypted or oddly compressed members.
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def read_fmu(path: Path) -> bytes:
    """Return the contents of the FMU at `path`, or raise InputError with the cause."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name the packed .fmu file.")
        if path.stat().st_size > MAX_FILE_MB * 10**6:
            raise InputError(f"{path}: the FMU is over the limit of {MAX_FILE_MB} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


class Archive:
    """The files of an FMU, by their names with forward slashes.

    `data` is the packed FMU, and `label` names it in messages. `side_files` lie beside it and are
    read like its members, but are not unpacked with them.
    """

    def __init__(
        self, data: bytes, label: str, side_files: Mapping[str, bytes] | None = None
    ) -> None:
        self.label, self._side_files = label, side_files or {}
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (*_DAMAGED, OSError):
            pointer = data.startswith(b"version https://git-lfs")
            fix = "Fetch it with `git lfs pull`." if pointer else "Export or download it again."
            raise InputError(f"{label}: this is not an FMU, which is a ZIP file. {fix}") from None
        entries = self._zip.infolist()
        # `zipfile` never yields more of a member than its entry declares.
        size_mb = sum(entry.file_size for entry in entries) / 10**6
        if size_mb > MAX_UNPACKED_MB or len(entries) > MAX_MEMBERS:
            raise InputError(
                f"{label}: unpacks to {size_mb:.0f} MB in {len(entries)} files, over the limit of"
                f" {MAX_UNPACKED_MB} MB or {MAX_MEMBERS} files. Export it with fewer resources."
            )
        named = ((self._inside(entry.filename), entry) for entry in entries)
        self._members = {n: e for n, e in named if n and not e.filename.endswith(("/", "\\"))}

    @property
    def names(self) -> list[str]:
        """The names of all members and side files, in alphabetical order."""
        return sorted({*self._members, *self._side_files})

    def place(self, name: str) -> str:
        """Return how a message names the file `name`."""
        if name in self._side_files:
            return f"{name.removeprefix(RESOURCES)} beside {self.label}"
        return f"{self.label}, {name}"

    def resources(self, *endings: str) -> list[str]:
        """Return the names under resources/ that have one of the lower-case `endings`."""
        return [n for n in self.names if n.startswith(RESOURCES) and n.lower().endswith(endings)]

    def read(self, name: str) -> bytes:
        """Return the contents of the file `name`."""
        if name in self._side_files:
            return self._side_files[name]
        if self._members[name].file_size > MAX_READ_MB * 10**6:
            raise InputError(f"{self.label}: {name} is over the limit of {MAX_READ_MB} MB.")
        try:
            return self._zip.read(self._members[name])
        except (*_DAMAGED, OSError) as error:
            raise self._unreadable(name, error) from None

    def unpack(self, folder: Path) -> None:
        """Write the members into `folder`.

        Links become plain files, so that no later member can be written through one.
        """
        for name, entry in self._members.items():
            target = folder / name
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                with self._zip.open(entry) as packed, target.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
                if entry.external_attr >> 16 & stat.S_IXUSR:  # some FMUs start programs they carry
                    target.chmod(stat.S_IRWXU)
            except (*_DAMAGED, OSError) as error:
                raise self._unreadable(name, error) from None

    def _inside(self, name: str) -> str:
        parts = name.replace("\\", "/").split("/")  # some exporters on Windows write backslashes
        # Windows drops the dots and spaces that end a name, and a colon there names a drive.
        climbs = any(part not in ("", ".") and not part.strip(". ") for part in parts)
        if climbs or ":" in name or not parts[0]:
            raise InputError(
                f"{self.label}: its member {name!r} would be unpacked outside the FMU's folder."
                " Export it again, and do not trust this copy."
            )
        return "/".join(part for part in parts if part not in ("", "."))

    def _unreadable(self, name: str, error: Exception) -> InputError | RunError:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            return RunError(
                f"{self.label}: cannot be unpacked: the temporary folder's disk is full."
            )
        return InputError(
            f"{self.label}: {name} cannot be unpacked: {error}. Export or download the FMU again."
        )
