"""`identify_data`: from a file of measurements to a model, a case that runs it, and a report."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from buildings.arrays import Floats
from buildings.contracts import Site, Zone
from buildings.errors import InputError
from buildings.runtime.cache import digest, versions
from buildings.runtime.files import write_text
from buildings.runtime.progress import Progress, silent
from buildings.runtime.threads import one_thread
from buildings.schema.case import Case, Comfort
from buildings.schema.commented_toml import commented_toml
from buildings.schema.loading import validated
from buildings.tables import key
from cosim.evaluation import store
from cosim.identification import measured_summary
from cosim.report import write_report
from cosim.results import Results
from models.building import BuildingModel
from models.data.measured_file import Layout, Recording, read_recording
from models.equipment.black_box import BlackBoxHvac, FuelUse
from models.equipment.fuel import Duty
from models.equipment.part_load import LoadHistory, side_loads
from models.identification.equipment_form import fit_fuel
from models.identification.order_selection import Identified, Kind, identify_zones, structures
from models.identification.validation import fit_percent
from models.zone_model import OUTDOOR

ENGINE = "measured data"
USE = "flat"  # one of the uses that every case knows
FEWEST_METERED_STEPS = 36
_METER_NOISE = 0.02  # heat below this share of the largest is not heating or cooling


class DataOptions(Layout):
    """What `identify_data` is asked for."""

    model: Kind = key("arx", "The kind of model.")
    order: int | None = key(None, "States for each zone. Default: chosen on held-out data.")
    names: tuple[str, ...] = key((), "The zones' names. Default: those of their columns.")
    cop: float | None = key(None, "Heat or cold for each kWh of electricity.", gt=0, le=20)
    gas_efficiency: float | None = key(None, "Heat for each kWh of gas.", gt=0, le=1.2)

    @model_validator(mode="after")
    def _one_way_to_electricity(self) -> Self:
        if self.cop and self.electricity:
            raise ValueError("--cop stands in for a column of --electricity; give only one")
        return self


def identify_data(
    data: str | Path | Sequence[str | Path],
    zones: str | Sequence[str],
    heat: str | Sequence[str],
    outdoor: str,
    solar: str | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Results:
    """Fit a model to the named columns of a CSV file or workbook, validate it, and save it.

    Args:
        data: The file, or several that join in time.
        zones: The column of each zone's temperature.
        heat: The column of the heat into each zone. Cooling is negative.
        outdoor: The column of the outdoor temperature.
        solar: The column of the irradiance, if there is one.
        out: The folder for the results. The default is a folder under `results`.
        overwrite: Whether to replace other results in the folder.
        progress: Is called as `progress(task, done, total)` while the work goes on.
        **options: Those of `cosim identify DATA`: `model`, `order`, `names`, `cop`,
            `electricity`, `gas_efficiency`, `step_minutes`, `stamp`, the columns' units (`unit` for
            heat and electricity, `temp_unit` and `solar_unit`), `solar_plane`, `rated_kw` (the
            power in kW of heat given as run time), and the keys of any data file, such as
            `timezone` and `time_unit`.

    Returns:
        The `Results` of the folder, which holds the model, a case that runs it, and a report.

    Raises:
        InputError: The data cannot be read or fitted, an option is misspelt, or `out` cannot be
            used.
    """
    files = [str(each) for each in _listed(data)]
    given = {name: value for name, value in options.items() if value is not None}
    given |= {"zones": _listed(zones), "heat": _listed(heat), "outdoor": outdoor, "solar": solar}
    asked = validated(DataOptions, given | {"file": files}, ", ".join(files[:3]))
    recording = read_recording(asked)
    candidates = structures(recording, asked.model, asked.order)
    site = _site(recording, asked)
    name = f"{Path(recording.label).stem}-{asked.model}"
    signals = (
        each.tobytes()
        for read in recording.readings.values()
        for each in (read.temp_c, read.heat_kw, read.disturbances)
    )
    metered = (each.tobytes() for each in recording.electricity_kw.values())
    # Without the option that is not used, a folder of an earlier release keeps its hash.
    unhashed = {"file"} if asked.electricity else {"file", "electricity"}
    hashed = digest(asked.model_dump(exclude=unhashed), *signals, *metered)
    folder = store.claim_folder(out, name, _case_toml(recording, site, name, hashed), overwrite)

    with one_thread():
        fitted = functools.partial(progress, "fitting")
        found = identify_zones(recording, candidates, site.zone_names, fitted)
    source = {"data": recording.label, "structure": str(found.structure), "stamp": found.timing}
    borders = {"fit_start": 0, "validation_start": found.first_scored, "validation_end": -1}
    if recording.dated:
        source |= {name: recording.edges[at].isoformat() for name, at in borders.items()}
    if found.warnings:  # they go wherever the model goes
        source["warnings"] = " ".join(found.warnings)
    hvac, validation = _hvac(recording, asked), found.validation
    if asked.electricity:
        electricity, fit = _metered(recording, found)
        hvac = hvac.model_copy(update={"electricity": electricity})
        scores = validation.scores | {"electricity_fit": fit}
        validation = validation.model_copy(
            update={"scores": scores, "main_fuels": ("electricity",)}
        )
    model = BuildingModel(
        site=site,
        step_s=recording.step_s,
        zones=found.model,
        hvac=hvac,
        validation=validation,
        source=source | {"hash": hashed},
    )
    summary: dict[str, Any] = {
        "format_version": store.FORMAT_VERSION,
        "case": name,
        "engine": ENGINE,
        "zones": len(site.zones),
        "versions": versions(),
        "input_hashes": {"data": hashed},
        "runs": [],
        "failures": {},
    }
    summary |= measured_summary.findings(recording, found, model)
    summary["identification"] |= validation.scores
    summary["notes"].append(_fuel_note(asked, model))
    write_text(folder / store.MODEL, model.model_dump_json())
    store.write_json(folder / store.SUMMARY, summary)
    write_report(folder)
    return Results(folder, summary)


def _listed(value: str | Path | Sequence[str | Path]) -> list[str | Path]:
    return [value] if isinstance(value, str | Path) else list(value)


def _max_kw(recording: Recording) -> tuple[Floats, Floats]:
    """Each zone's largest heating and cooling in the data."""
    heat_kw = next(iter(recording.readings.values())).heat_kw
    highest = np.maximum([np.nanmax(heat_kw, axis=0), -np.nanmin(heat_kw, axis=0)], 0)
    heating, cooling = (side * (side.max() > _METER_NOISE * highest.max()) for side in highest)
    return heating, cooling


def _site(recording: Recording, asked: DataOptions) -> Site:
    names = asked.names or recording.zone_names
    if len(set(names)) != len(names) or len(names) != len(recording.zone_names):
        raise InputError(
            f"--name: give {len(recording.zone_names)} different name(s), one for each --zone."
        )
    heats, cools = (side.any() for side in _max_kw(recording))
    sign = (0.0 if heats else -1.0) if cools else 1.0
    return Site(tuple(Zone(name, 0.0, USE) for name in names), "output", ENGINE, sign)


def _hvac(recording: Recording, asked: DataOptions) -> BlackBoxHvac:
    def fuel(heating: float, cooling: float) -> FuelUse:
        return FuelUse(heating=[heating, 0], cooling=[cooling, 0], base=np.zeros(4))

    electric, burns = 1 / (asked.cop or 1), asked.gas_efficiency
    heating_kw, cooling_kw = _max_kw(recording)
    return BlackBoxHvac(
        most_heating_kw=heating_kw,
        most_cooling_kw=cooling_kw,
        electricity=fuel(0 if burns else electric, electric),
        gas=fuel(1 / burns if burns else 0, 0),
    )


def _metered(recording: Recording, found: Identified) -> tuple[FuelUse, float]:
    """The model of the measured electricity, and its FIT in % on the validation data."""
    data, power_kw = recording.readings[found.timing], recording.electricity_kw[found.timing]
    known = data.complete & np.isfinite(power_kw)
    early = np.arange(len(data)) < found.first_scored
    if min((known & early).sum(), 4 * (known & ~early).sum()) < FEWEST_METERED_STEPS:
        raise InputError(
            f"{recording.label}: the --electricity column has too few values beside the others,"
            f" before or after {recording.when(found.first_scored)}. Give more data, or use --cop."
        )
    heat_kw = np.nan_to_num(data.heat_kw)
    terms = LoadHistory(data.step_h).supply_terms(
        side_loads(heat_kw), data.temp_c[:-1].mean(axis=1)
    )
    duty = Duty(heat_kw, data.disturbances[:, OUTDOOR], 0 * heat_kw, supply_terms=terms)
    scored = fit_fuel(power_kw[known & early], duty.rows(known & early))
    fit = fit_percent(power_kw[known & ~early], scored.for_duty(duty.rows(known & ~early)))
    return fit_fuel(power_kw[known], duty.rows(known)), float(fit)


def _fuel_note(asked: DataOptions, model: BuildingModel) -> str:
    capacity, sign = " Each zone can get at most the largest power in the data.", model.site.sign
    if asked.electricity:
        assert isinstance(model.hvac, BlackBoxHvac)
        form = "the load and the supply temperature" if model.hvac.electricity.part_load else None
        return (
            f"Electricity is learnt from {asked.electricity!r}, with a COP that follows the outdoor"
            f" temperature{f', {form}' if form else ''}"
            f" (FIT {model.validation.scores['electricity_fit']:.0f} %).{capacity}"
        )
    electric = f"a kWh of electricity to give {asked.cop or 1:g} kWh"
    heating = f"a kWh of gas to give {asked.gas_efficiency:g} kWh" if asked.gas_efficiency else None
    uses = [f"{heating or electric} of heat"] * (sign >= 0) + [f"{electric} of cold"] * (sign <= 0)
    return (
        f"The data say nothing of fuel, so the model takes {' and '.join(uses)}"
        + ("." if asked.cop or heating else ". Set --cop or --gas-efficiency for another plant.")
        + capacity
    )


def _case_toml(recording: Recording, site: Site, name: str, hashed: str) -> str:
    minutes, usual = recording.step_s // 60, Case()
    summer = site.sign < 0
    case = {
        "name": f"{name}-bench",
        "start": usual.start.replace(month=7) if summer else usual.start,
        "days": usual.days,
        "step_minutes": minutes,
        "horizon_hours": 24.0,  # heat stored in the walls at night pays back the next evening
        "weather": usual.weather,
        "compare": usual.compare,
        # The thermostat and the PI loop act at the plant's step.
        "plant": {"kind": "model", "steps_per_hour": 60 if minutes % 2 else 30},
        "identification": {"model_file": store.MODEL},
        "comfort": {
            "occupied_c": (20.0, 25.0),
            "unoccupied_c": (15.0, 28.0),
            "occupied": {USE: Comfort().occupied[USE]},
        },
    }
    return (
        "# Runs the model beside this file. Give it your own weather, prices and comfort.\n"
        f"# Hash of the data and the options that it was fitted with: {hashed}\n\n"
        + commented_toml(case)
    )
