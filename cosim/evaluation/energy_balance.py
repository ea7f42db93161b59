"""The check that a user's IDF is billed for all that the engine metered, fuel by fuel."""

from collections.abc import Iterator

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from cosim.evaluation.findings import Entry

TOLERANCE = 0.01  #: The share of a facility meter by which the balance may be out.
NEGLIGIBLE_KWH = 1e-6


def with_energy_balance(record: xr.Dataset, boundary: BoundaryConditions, kpis: Entry) -> Entry:
    """Return `kpis` with `energy_balance`: the scored kWh of each fuel that the model uses.

    `billed_kwh` and `base_load_kwh`, which is left off the bill, are summed from `record`.
    `facility_kwh` is what the engine wrote to its own meter file.
    """
    if "end_facility_kwh" not in record:  # the run was on the identified model
        return kpis
    scored = record[["billed_kw", "unbilled_kw"]].isel(time=record["scored"].to_numpy())
    kwh = scored.astype(float).sum("time") * boundary.timeline.step_h
    columns = kwh["billed_kw"], kwh["unbilled_kw"], record["end_facility_kwh"]
    balance = {
        fuel: dict(zip(("billed_kwh", "base_load_kwh", "facility_kwh"), row, strict=True))
        for fuel, *row in zip(*(c.values.tolist() for c in (record["fuel"], *columns)), strict=True)
        if any(row)
    }
    return kpis | {"energy_balance": balance}


def open_balances(run: Entry) -> Iterator[str]:
    """Yield a sentence for each fuel of `run` whose balance does not close."""
    for fuel, kwh in run.get("energy_balance", {}).items():
        counted, metered = kwh["billed_kwh"] + kwh["base_load_kwh"], kwh["facility_kwh"]
        if not abs(counted - metered) <= TOLERANCE * abs(metered) + NEGLIGIBLE_KWH:
            yield (
                f"The bill of {run['controller']} does not close: it counts {counted:.2f} kWh of"
                f" {fuel} with the base load, but the engine's facility meter has {metered:.2f}"
                " kWh. Do not trust its cost or any saving."
            )
