"""The KPIs, tables and conclusions that a user's IDF adds."""

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from cosim.evaluation.energy_balance import with_energy_balance
from cosim.evaluation.findings import Entry, Findings
from cosim.evaluation.user_idf import air_quality, end_uses

BUILT_IN, RESET = "thermostat", "reset"  # the names of those controllers


def adjust_kpis(record: xr.Dataset, boundary: BoundaryConditions, common: Entry) -> Entry:
    """Return the KPIs `common` with the energy balance, the air's KPIs and the end uses' costs."""
    scored = record.isel(time=record["scored"].to_numpy())
    by_use = end_uses.end_use_kpis(scored, boundary.case.tariff.gas_price)
    return with_energy_balance(record, boundary, common) | air_quality.air_kpis(scored) | by_use


def findings(boundary: BoundaryConditions, runs: list[Entry]) -> Findings:
    """Return `runs` held against the built-in control's, where that is among them."""
    names, tables, conclusions = [run["controller"] for run in runs], [], list[str]()
    if not runs or not all("humid_hours" in run for run in runs):  # as on the identified model
        return Findings(runs)
    if BUILT_IN in names:
        at = names.index(BUILT_IN)
        runs = [air_quality.with_shortfall(run, runs[at]) for run in runs]
        conclusions += [text for run in runs for text in air_quality.breaches(run, runs[at])]
        if len(runs) > 1 and all("end_use_cost" in run for run in runs):
            tables.append(end_uses.table(runs, runs[at], boundary.currency))
    if boundary.site.loops.levers and RESET not in names and not all(r["baseline"] for r in runs):
        conclusions.append(
            f"The case has levers, and a standard rule may save as much with them. Add -c {RESET}."
        )
    if flex_k := boundary.case.comfort.flex_k:
        conclusions.append(
            f"Every controller had a band {flex_k:g} K wider on each side (comfort.flex_k), so what"
            " the band saves is in the baselines' costs too."
        )
    return Findings(runs, [*tables, air_quality.table(runs)], conclusions)
