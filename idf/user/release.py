"""Which EnergyPlus runs a model, and whether it can read it."""

import re
from dataclasses import dataclass
from pathlib import Path

from buildings.errors import InputError
from idf import engine
from idf.objects import Version, dotted, field_names, known_release
from idf.upgrade.conversion import Conversion, convert, has_rules
from idf.upgrade.releases import OLDEST
from idf.upgrade.rules import NoRule
from idf.user.document import Document

OLDEST_WITH_THIS_API = (9, 4)


@dataclass(frozen=True)
class Release:
    """An EnergyPlus that can be run."""

    version: Version
    folder: Path  #: holds the engine's library and ExpandObjects

    @classmethod
    def find(cls, installation: str | None) -> "Release":
        """The user's `installation`, which is its top folder, or else the bundled engine."""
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

    def upgrade(self, document: Document, origin: str) -> Conversion | None:
        """Bring an older model to this release, in place. `origin` names it in errors.

        Returns:
            What was done, or None if the model is left as it is.
        """
        written, done = document.version, None
        if written < self.version and has_rules(written):
            try:
                done = convert(document.rows, written, self.version)
            except NoRule as error:
                raise InputError(
                    f"{origin}: cannot be converted: its {error}. The file {self.mismatch(written)}"
                ) from None
            document.rows, document.version = list(done.rows), done.version
        self._require_readable(document, origin, written)
        return done if document.version != written else None

    def _require_readable(self, document: Document, origin: str, written: Version) -> None:
        """The engine reads fields by position, so one that has moved would be misread unnoticed.

        This is for releases beyond the rules, whether the model's or the engine's.
        """
        version = document.version
        if version == self.version:
            return
        if version < OLDEST or known_release(version)[:2] != version:
            raise InputError(f"{origin}: {self.mismatch(written)}")
        for row in document.rows:
            then, now = (field_names(each, row.kind) for each in (version, self.version))
            used = (name for name, value in zip(then, row.fields, strict=False) if value)
            if (then and not now) or any(n in now and now.index(n) != then.index(n) for n in used):
                raise InputError(
                    f"{origin}: its {row.kind} would be misread: it {self.mismatch(written)}"
                )

    def mismatch(self, written: Version) -> str:
        """The rest of a sentence on a file `written` for another release, with the ways out."""
        upgrade = (
            "Upgrade a copy with IDFVersionUpdater, in the PreProcess folder of an EnergyPlus"
            " installation, or name"
        )
        return (
            f"is written for EnergyPlus {dotted(written)}; the engine is {dotted(self.version)}."
            f" {upgrade if written < self.version else 'Name'} an installation of its own release"
            " in the case: under [idf], give `file` and `energyplus_dir`."
        )
