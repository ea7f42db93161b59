"""The heat that a building's structure holds, as a part of its net cost."""

import numpy as np
import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.plants.house_site import start_temps_c
from cosim.evaluation.findings import Entry


def charge_for_structure(record: xr.Dataset, boundary: BoundaryConditions, kpis: Entry) -> Entry:
    """Count the heat that air and walls lose over the scored period as stored energy used up.

    They hold ten days' heating, so a tenth of a kelvin matters to one day's cost. Their
    temperatures come from replaying the measured heat. In weather that needs no heating, the heat
    is worth nothing.
    """
    house, timeline = boundary.case.house, boundary.timeline
    assert house
    first, rows = timeline.index(timeline.scored_start), slice(timeline.steps)
    heat_kw = record["zone_heat_kw"].to_numpy()[:, 0] + boundary.schedules.gains_kw[rows][:, 0]
    inputs = np.column_stack([heat_kw, boundary.outdoor_c[rows], boundary.sun_w_m2[rows, 0] / 1000])
    (a, b), temps_c = house.discrete(timeline.step_h), [start_temps_c(boundary)]
    for push in inputs @ b.T:
        temps_c.append(a @ temps_c[-1] + push)
    lost_kwh = house.capacity_kwh_k @ (temps_c[first] - temps_c[-1])
    scored = slice(first, timeline.steps)
    leak, driven = house.heat_flows()
    unheated = [boundary.schedules.gains_kw[scored].mean(), *inputs[scored, 1:].mean(axis=0)]
    heated = (
        np.linalg.solve(-leak, driven @ unheated)[0] < boundary.schedules.lower_c[scored].mean()
    )
    price = boundary.price[scored].mean() / house.cop(boundary.outdoor_c[scored]).mean()
    cost = float(heated * lost_kwh * price)
    changed = {name: kpis[name] + cost for name in ("stored_energy_cost", "net_cost")}
    return kpis | changed | {"structure_heat_used_kwh": float(lost_kwh)}
