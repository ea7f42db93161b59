"""Which EnergyPlus runs a model, and whether it can read it."""

import re
from dataclasses import dataclass
from pathlib import Path

from buildings.errors import InputError
from idf import engine
from idf.user.document import Document, Version, field_names, schema_of

#: Before this, names of meters, variables and choices differ in ways that no schema shows.
OLDEST_ON_A_LATER_ENGINE = (22, 1)
OLDEST_WITH_THIS_API = (9, 4)


def dotted(version: Version) -> str:
    return "{}.{}".format(*version)


@dataclass(frozen=True)
class Release:
    version: Version
    folder: Path  #: holds the engine's library and ExpandObjects

    @classmethod
    def find(cls, installation: str | None) -> "Release":
        """The user's installation, or else the bundled engine."""
        if installation is None:
            return cls(engine.VERSION[:2], engine.package_folder().parent)
        folder = Path(installation)
        for needed in ("Energy+.idd", "pyenergyplus/api.py"):
            if not (folder / needed).is_file():
                raise InputError(
                    f"idf.energyplus_dir: {folder} holds no {needed}. Give the top folder of an"
                    f" installation of EnergyPlus {dotted(OLDEST_WITH_THIS_API)} or later."
                )
        with (folder / "Energy+.idd").open(encoding="latin-1") as idd:
            stated = re.search(r"IDD_Version (\d+)\.(\d+)", idd.readline())
        if not stated or (version := (int(stated[1]), int(stated[2]))) < OLDEST_WITH_THIS_API:
            raise InputError(
                f"idf.energyplus_dir: {folder} is not EnergyPlus {dotted(OLDEST_WITH_THIS_API)} or"
                " later, and cannot be stepped. Install a later one."
            )
        return cls(version, folder)

    def require_readable(self, document: Document, origin: str) -> None:
        """The engine reads fields by position, so one that has moved would be misread unnoticed."""
        written = document.version
        if written == self.version:
            return
        if written < OLDEST_ON_A_LATER_ENGINE or schema_of(written).version[:2] != written:
            raise InputError(f"{origin}: {self.mismatch(written)}")
        for row in document.rows:
            then, now = (field_names(version, row.kind) for version in (written, self.version))
            used = (name for name, value in zip(then, row.fields, strict=False) if value)
            if (then and not now) or any(n in now and now.index(n) != then.index(n) for n in used):
                raise InputError(
                    f"{origin}: its {row.kind} would be misread: it {self.mismatch(written)}"
                )

    def mismatch(self, written: Version) -> str:
        """Both versions, and the ways out."""
        upgrade = (
            "Upgrade a copy with IDFVersionUpdater, in the PreProcess folder of an EnergyPlus"
            " installation, or name"
        )
        return (
            f"is written for EnergyPlus {dotted(written)}; the engine is {dotted(self.version)}."
            f" {upgrade if written < self.version else 'Name'} an installation of its own release"
            " in the case: under [idf], give `file` and `energyplus_dir`."
        )
