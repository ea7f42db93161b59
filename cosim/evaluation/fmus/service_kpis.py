"""The KPIs of a BOPTEST service, beside ours for the same run."""

import math

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from cosim.evaluation.findings import Entry, Findings, ResultTable
from cosim.evaluation.fmus import fmu_kpis

_SHOWN = {
    "cost_tot": "a m²",
    "tdis_tot": "K·h",
    "ener_tot": "kWh/m²",
    "emis_tot": "kg/m²",
    "idis_tot": "ppm·h",
}
#: Two values further apart than this share of the larger are worth a sentence.
NOTABLE_SHARE = 0.02


def adjust_kpis(record: xr.Dataset, boundary: BoundaryConditions, common: Entry) -> Entry:
    """Return the KPIs in `common`, with the service's own as `service_kpis`.

    The service counts from the start of our warm-up period, whose share is taken off its totals.
    Its peaks and its `time_rat` include that period.
    """
    from fmu.service.kind import as_fmu  # it needs the extra `server`
    from fmu.service.plant import TOTALS

    first, theirs = boundary.timeline.index(boundary.timeline.scored_start), {}
    for name in record["kpi"].to_numpy().tolist() if "end_service_kpi" in record else ():
        value = float(record["end_service_kpi"].sel(kpi=name))
        if first and name in TOTALS:
            value -= float(record["service_kpi"].sel(kpi=name)[first])
        theirs[name] = value if math.isfinite(value) else None
    ours = fmu_kpis.adjust_kpis(record, as_fmu(boundary), common)
    return ours | ({"service_kpis": theirs} if theirs else {})


def findings(boundary: BoundaryConditions, runs: list[Entry]) -> Findings:
    """Return a table of the service's KPIs and ours, and a sentence if the energies differ."""
    served = [run for run in runs if "service_kpis" in run]
    rows = [
        [
            run["controller"],
            whose,
            *("-" if (v := kpis.get(n)) is None else f"{v:.4f}" for n in _SHOWN),
        ]
        for run in served
        for whose, kpis in (("ours", run), ("the service's", run["service_kpis"]))
    ]
    columns = ["controller", "KPIs", *(f"{name}\n{unit}" for name, unit in _SHOWN.items())]
    apart = [
        run["controller"]
        for run in served
        if not math.isclose(
            run["ener_tot"], run["service_kpis"]["ener_tot"] or 0, rel_tol=NOTABLE_SHARE
        )
    ]
    sentence = (
        f"The service counts other energy than we do for {', '.join(apart)}. Check area_m2 and the"
        " powers under [boptest]; a device or load on one side's meter alone does that too."
    )
    tables = [ResultTable("The service's KPIs beside ours", columns, rows, words=2)] if rows else []
    return Findings(runs, tables, [sentence] * bool(apart))
