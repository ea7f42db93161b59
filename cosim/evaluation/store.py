"""The results folder: what is in it, and how it is claimed and written."""

import io
import itertools
import json
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from buildings.devices.declaration import titled_signals
from buildings.errors import InputError
from buildings.runtime.files import remove_scraps, write_bytes, write_text
from cosim.loop.recorder import clock_time

FORMAT_VERSION = 1
SUMMARY, CASE, MODEL, REPORT = "summary.json", "case.toml", "model.json", "report.html"
IDF, GENERATED = "building.idf", "# Hashes of the data that this case was run on\n"
STUDY, OUTPUT = "study.nc", "output.log"
RECORD, TIMESERIES, ENTRY = "record.nc", "timeseries.csv", "run.json"

_ALWAYS = (
    "grid_kw",
    "price",
    "export_price",
    "battery_charge_kw",
    "battery_discharge_kw",
    "battery_soc",
)
#: These columns keep their order. The signals of any other device follow them.
_IF_PRESENT = (
    "hvac_kw",
    "gas_kw",
    "base_load_kw",
    "pv_kw",
    "diesel_kw",
    "tank_temp_c",
    "supply_setpoint_c",
    "water_heater_kw",
    "water_temp_c",
    "car_kw",
    "car_soc",
    "outdoor_c",
)


@dataclass(frozen=True)
class RunFolder:
    """One controller's folder. `key` hashes all that its run depends on."""

    path: Path
    key: str

    def finished_entry(self) -> dict[str, Any] | None:
        """The summary entry of this very run, if it was finished before."""
        try:
            saved = read_json(self.path / ENTRY)
        except InputError:
            return None
        whole = all((self.path / name).exists() for name in (RECORD, TIMESERIES))
        return saved.get("run") if whole and saved.get("key") == self.key else None

    def clear(self) -> None:
        """Remove the files that a run writes, and leave any others."""
        for name in (ENTRY, RECORD, TIMESERIES, OUTPUT):
            (self.path / name).unlink(missing_ok=True)
        remove_scraps(self.path)

    def save_record(self, record: xr.Dataset) -> None:
        """Write `record.nc` and `timeseries.csv`."""
        save_dataset(self.path / RECORD, record)
        write_text(
            self.path / TIMESERIES, timeseries(record).to_csv(index=False, lineterminator="\n")
        )

    def save_entry(self, entry: dict[str, Any]) -> None:
        """Write the run's entry with its key, which marks the run as finished."""
        write_json(
            self.path / ENTRY, {"format_version": FORMAT_VERSION, "key": self.key, "run": entry}
        )


def announce(
    folder: Path, setting: dict[str, Any], awaited: Iterable[tuple[str, RunFolder, dict[str, Any]]]
) -> None:
    """Write a summary that lists the runs to come.

    Whatever ends the command, those that finish can then be opened. `setting` comes from
    `describe_setting`. Each of `awaited` is a name, a folder, and fields to add to its entry.
    """
    runs = [
        {
            "name": name,
            "folder": run.path.relative_to(folder).as_posix(),
            "key": run.key,
            "fields": fields,
        }
        for name, run, fields in awaited
    ]
    blank: dict[str, Any] = {"complete": False, "runs": [], "failures": {}, "verdicts": []}
    write_json(folder / SUMMARY, setting | blank | {"awaited": runs})
    for stale in (REPORT, STUDY):
        (folder / stale).unlink(missing_ok=True)
    remove_scraps(folder)


def timeseries(record: xr.Dataset) -> pd.DataFrame:
    """The scored steps' building-wide signals."""
    scored = record.isel(time=record["scored"].to_numpy())
    table = pd.DataFrame({"time": [stamp.isoformat() for stamp in clock_time(scored)]})
    of_devices = [signal.name for signal in (*titled_signals("load"), *titled_signals("state"))]
    for name in (*_ALWAYS, *(name for name in (*_IF_PRESENT, *of_devices) if name in scored)):
        table[name] = scored[name].to_numpy().round(9) + 0.0 if name in scored else 0.0
    if "appliance_kw" in scored:
        table["appliances_kw"] = scored["appliance_kw"].to_numpy().sum(axis=1, dtype=float).round(6)
    return table


def claim_folder(
    out: str | Path | None,
    name: str,
    header: str,
    overwrite: bool = False,
    needed: str | None = None,
) -> Path:
    """A folder for results whose `case.toml` is `header`, which is written to it.

    A folder that holds the results of something else is refused, or passed over if none was asked
    for. One that holds these same results is reused, so that finished runs can be skipped.
    `needed` is a file that the case reads, which overwriting must not remove.
    """

    def holds_others(folder: Path) -> bool:
        if (folder / CASE).is_file():
            return (folder / CASE).read_text(encoding="utf-8", errors="replace") != header
        return any((folder / each).exists() for each in (SUMMARY, MODEL, REPORT, IDF))

    if out is None:
        safe = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)
        options = (Path("results", f"{safe}-{n}" if n > 1 else safe) for n in itertools.count(1))
        out = next(folder for folder in options if overwrite or not holds_others(folder))
    folder = Path(out).resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{out}: results cannot go there ({cause}). Give --out a folder."
        ) from None
    if holds_others(folder):
        generated = (folder / CASE).is_file() and (folder / CASE).read_bytes().startswith(
            GENERATED.encode()
        )
        if not (generated or (folder / SUMMARY).exists()):
            raise InputError(f"{out}: results would replace files of yours. Choose another --out.")
        if needed and Path(needed).resolve().parent == folder:
            raise InputError(f"{out}: holds the model that the case uses. Choose another --out.")
        if not overwrite:
            raise InputError(
                f"{out}: holds another case or its results. Choose another --out, or add"
                " --overwrite to replace them."
            )
        for entry in folder.glob(f"*/{RECORD}"):
            RunFolder(entry.parent, "").clear()
        for each in (SUMMARY, MODEL, REPORT):
            (folder / each).unlink(missing_ok=True)
    write_text(folder / CASE, header)
    return folder


def save_dataset(path: Path, dataset: xr.Dataset) -> None:
    """Write `dataset` as compressed netCDF."""
    encoding = {
        name: {"zlib": True, "complevel": 1} for name, values in dataset.items() if values.ndim > 1
    }
    # Made in memory: on a full disk HDF5 fails in ways that cannot be caught.
    content = io.BytesIO()
    dataset.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    write_bytes(path, content.getvalue())


def write_json(path: Path, data: dict[str, Any]) -> None:
    write_text(path, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Read a result file. Raises InputError if it is missing, damaged or from a later release."""
    try:
        data = json.loads(path.read_bytes())
        version = int(data["format_version"])
    except FileNotFoundError:
        raise InputError(
            f"{path.parent}: holds no {path.name}. Give a folder of results."
        ) from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: is damaged ({error!r}). Run the command that wrote it again."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: is from a later release; upgrade building-cosim")
    return data
