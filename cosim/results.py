"""Saved results, as a user opens them."""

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


@dataclass(frozen=True)
class Results:
    """The folder of a bench, a study or an identification. `summary` is its `summary.json`."""

    folder: Path
    summary: dict[str, Any]

    @classmethod
    def open(cls, folder: str | Path) -> "Results":
        """Of a command that was cut short too: its unfinished runs are then under `failures`."""
        folder = Path(folder)
        summary = read_json(folder / SUMMARY)
        for awaited in summary.pop("awaited", ()):
            if entry := RunFolder(folder / awaited["folder"], awaited["key"]).finished_entry():
                summary["runs"].append(entry | awaited["fields"])
            else:
                summary["failures"][awaited["name"]] = UNFINISHED
        return cls(folder, summary)

    def table(self) -> pd.DataFrame:
        """Each run's scores as a row, by controller. A study's rows add seed and settings."""
        rows = [
            run.get("settings", {})
            | {k: v for k, v in run.items() if not isinstance(v, dict | list)}
            for run in self.summary["runs"]
        ]
        return pd.DataFrame(rows).set_index("controller") if rows else pd.DataFrame()

    def record(self, name: str) -> xr.Dataset:
        """Every signal of the run in the subfolder `name`: in a bench, the controller's name."""
        if not (path := self.folder / name / RECORD).is_file():
            found = [
                p.parent.relative_to(self.folder).as_posix() for p in self.folder.rglob(RECORD)
            ]
            raise InputError(
                f"{self.folder}: holds no {RECORD} of {name!r}. {suggest(name, found)}"
            )
        return _load_dataset(path)

    def dataset(self) -> xr.Dataset:
        """The scores by controller, and for a study by seed and each swept key too."""
        if "study" in self.summary:
            return _load_dataset(self.folder / STUDY)
        return self.table().select_dtypes("number").to_xarray()

    def case(self) -> Case:
        """The case as it was run, with every key resolved."""
        return load_case(self.folder / CASE)

    def model(self) -> BuildingModel | None:
        """The model of the zones, if one was used."""
        path = self.folder / MODEL
        return BuildingModel.load(path) if path.exists() else None


def _load_dataset(path: Path) -> xr.Dataset:
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run the command again.") from None
    if dataset.attrs.get("format_version", 1) > FORMAT_VERSION:
        raise InputError(f"{path}: is from a later release; upgrade building-cosim")
    return dataset
