"""Humidity and outdoor air, with which no saving may be bought."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from buildings.plants.loop_signals import HUMID_PERCENT
from cosim.evaluation.findings import Entry, ResultTable
from cosim.loop.recorder import clock_time

#: A run may be this much worse than the built-in control before a conclusion says so.
NOTABLE_HUMID_HOURS, NOTABLE_HUMID_SHARE, NOTABLE_SHORTFALL_PERCENT = 0.1, 0.05, 1.0


def air_kpis(scored: xr.Dataset) -> Entry:
    """Return the KPIs of the air in the `scored` steps of a record, or none if it lacks them.

    `humid_hours` is the occupied time above 65 % relative humidity, as a mean over the zones that
    anyone enters, and `occupied_discomfort_kh` their discomfort while anyone is there.
    `outdoor_air_kg` is what the air loops took in while their zones were occupied, and
    `ventilation_kg` the part that is not free cooling, for each day and then each loop.
    """
    if "zone_rh_percent" not in scored:
        return {}
    step_s, occupied = scored.attrs["step_s"], scored["zone_occupied"].to_numpy().astype(float)
    humid = occupied * (scored["zone_rh_percent"].to_numpy() > HUMID_PERCENT)
    entered = max(int(occupied.any(axis=0).sum()), 1)
    kpis: Entry = {"humid_hours": float(humid.sum()) * step_s / 3600 / entered}
    outside_kh = occupied * scored["violation_k"].to_numpy() * step_s / 3600
    kpis["occupied_discomfort_kh"] = float(outside_kh.sum()) / entered
    if "ventilation_kg_s" in scored:
        by_step_kg = pd.DataFrame(scored["ventilation_kg_s"].to_numpy().astype(float) * step_s)
        by_day_kg = by_step_kg.groupby(clock_time(scored).date).sum()
        kpis["ventilation_kg"] = by_day_kg.round(1).to_numpy().tolist()
        kpis["outdoor_air_kg"] = float(scored["outdoor_air_kg_s"].astype(float).sum()) * step_s
    return kpis


def with_shortfall(run: Entry, built_in: Entry) -> Entry:
    """Return `run` with the share of the ventilation of `built_in` that it failed to give.

    More air on another day or in another loop makes up for nothing.
    """
    if "ventilation_kg" not in run or "ventilation_kg" not in built_in:
        return run
    given_kg, due_kg = (np.array(each["ventilation_kg"]) for each in (run, built_in))
    short_kg = np.maximum(due_kg - given_kg, 0).sum()
    return run | {"outdoor_air_shortfall_percent": float(100 * short_kg / max(due_kg.sum(), 1))}


def breaches(run: Entry, built_in: Entry) -> Iterator[str]:
    """Yield a sentence for each way in which the air of `run` is worse than that of `built_in`."""
    unfair = "so its cost is not a fair one to compare"
    hours, own_hours = (each.get("humid_hours", 0) for each in (run, built_in))
    if hours > (1 + NOTABLE_HUMID_SHARE) * own_hours + NOTABLE_HUMID_HOURS:
        yield (
            f"{run['controller']} leaves occupied zones above {HUMID_PERCENT:g} % humidity for"
            f" {hours:.1f} h, against {own_hours:.1f} h under the built-in control, {unfair}."
        )
    if (percent := run.get("outdoor_air_shortfall_percent", 0)) > NOTABLE_SHORTFALL_PERCENT:
        yield (
            f"{run['controller']} falls {percent:.1f} % short of the built-in control's ventilation"
            f" in occupied hours, {unfair}."
        )


def table(runs: list[Entry]) -> ResultTable:
    """Return the KPIs of the air of `runs`."""
    columns = {
        "humid_hours": (f"above {HUMID_PERCENT:g} % humidity\noccupied h", 1),
        "outdoor_air_shortfall_percent": ("ventilation shortfall\n%", 1),
        "outdoor_air_kg": ("outdoor air with free cooling\nt", 1e-3),
    }
    shown = {key: column for key, column in columns.items() if all(key in run for run in runs)}
    rows = [
        [run["controller"], *(f"{run[key] * scale:.1f}" for key, (_, scale) in shown.items())]
        for run in runs
    ]
    return ResultTable("Air quality", ["controller", *(title for title, _ in shown.values())], rows)
