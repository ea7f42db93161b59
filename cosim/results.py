"""Saved results, as a user opens them."""

import functools
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from buildings.errors import InputError, suggest
from buildings.schema.case import Case
from buildings.schema.loading import load_case
from cosim.evaluation.store import (
    CASE,
    FORMAT_VERSION,
    MODEL,
    RECORD,
    STUDY,
    SUMMARY,
    RunFolder,
    read_json,
)
from models.building import BuildingModel

UNFINISHED = "did not finish. The same command again skips the runs that did."
SMALL_BYTES = 1_000_000  # up to which a netCDF file stays in memory once it is read


@dataclass(frozen=True)
class Results:
    """The saved results of a bench, a study or an identification.

    Attributes:
        folder: The folder that holds them.
        summary: Its `summary.json`, with the KPIs under `runs`, the conclusions under `verdicts`,
            and the cause of each failed run under `failures`.
    """

    folder: Path
    summary: dict[str, Any]

    @classmethod
    def open(cls, folder: str | Path) -> "Results":
        """Return the results in `folder`.

        If the command was cut short, its unfinished runs are listed under `failures`. Raises
        InputError if the summary is missing, damaged or from a later release.
        """
        folder = Path(folder)
        summary = read_json(folder / SUMMARY)
        for awaited in summary.pop("awaited", ()):
            if entry := RunFolder(folder / awaited["folder"], awaited["key"]).finished_entry():
                summary["runs"].append(entry | awaited["fields"])
            else:
                summary["failures"][awaited["name"]] = UNFINISHED
        return cls(folder, summary)

    def table(self) -> pd.DataFrame:
        """Return each run's KPIs as a row, indexed by controller.

        A study's rows add the seed and the swept settings. Costs are in `summary["currency"]`.
        """
        rows = [
            run.get("settings", {})
            | {k: v for k, v in run.items() if not isinstance(v, dict | list)}
            for run in self.summary["runs"]
        ]
        return pd.DataFrame(rows).set_index("controller") if rows else pd.DataFrame()

    def record(self, name: str) -> xr.Dataset:
        """Return every signal of one run, with the warm-up period. Its stamps are in UTC.

        Args:
            name: The run's subfolder. In a bench that is the controller's name, and in a study the
                run's `folder` in `table()`.

        Raises:
            InputError: There is no such record, or it cannot be read.
        """
        if not (path := self.folder / name / RECORD).is_file():
            found = [
                p.parent.relative_to(self.folder).as_posix() for p in self.folder.rglob(RECORD)
            ]
            raise InputError(
                f"{self.folder}: holds no {RECORD} of {name!r}. {suggest(name, found)}"
            )
        return _load_dataset(path)

    def dataset(self) -> xr.Dataset:
        """Return the KPIs by controller, and for a study by seed and each swept key too.

        Raises InputError if a study's dataset cannot be read.
        """
        if "study" in self.summary:
            return _load_dataset(self.folder / STUDY)
        return self.table().select_dtypes("number").to_xarray()

    def case(self) -> Case:
        """Return the case as it was run, with every key resolved.

        Raises InputError if the folder's `case.toml` cannot be loaded.
        """
        return load_case(self.folder / CASE)

    def model(self) -> BuildingModel | None:
        """Return the identified model, or None if the folder holds none."""
        path = self.folder / MODEL
        return BuildingModel.load(path) if path.exists() else None


@functools.lru_cache(maxsize=8)
def _parsed(content: bytes) -> xr.Dataset:
    """Parse a small file once. A report asks for each record several times, and each is slow."""
    return xr.load_dataset(io.BytesIO(content), engine="h5netcdf")


def _load_dataset(path: Path) -> xr.Dataset:
    try:
        if path.stat().st_size <= SMALL_BYTES:
            dataset = _parsed(path.read_bytes()).copy(deep=True)
        else:
            dataset = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run the command again.") from None
    if dataset.attrs.get("format_version", 1) > FORMAT_VERSION:
        raise InputError(f"{path}: is from a later release; upgrade building-cosim")
    return dataset
