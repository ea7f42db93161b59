"""The heat that a building's structure holds, as a part of its net cost or as a check on it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.plants.house_site import start_temps_c
from cosim.evaluation.findings import Entry
from models.building import BuildingModel, with_daily_gains
from models.data.experiment_log import ExperimentLog
from models.thermal.stored_heat import stored_kwh_per_k

#: A saving is in doubt if the structure's heat is worth more than this share of it.
DOUBTFUL_SHARE = 0.5
#: Below this share of the baseline's cost, the structure's heat is not worth a warning.
NOTABLE_SHARE = 0.005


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


def estimate_structure_heat(
    record: xr.Dataset, boundary: BoundaryConditions, model: BuildingModel | None, kpis: Entry
) -> Entry:
    """Return `kpis` with the heat that the structure lost over the scored period, and its cost.

    The heat is that of the identified `model`, which is led along the run's `record`. It is priced
    at what a kWh of heating or cooling cost in the run, and is left out of the net cost, which
    holds only what was measured. A run that has the field already is returned as it is.
    """
    if model is None or "structure_heat_used_kwh" in kpis:
        return kpis
    zones, timeline = model.zones, boundary.timeline
    log = with_daily_gains(ExperimentLog.of(record), model.daily_gains)
    temp_c, heat_kw, inputs = log.state("zone_temp_c"), log.flow("zone_heat_kw"), log.disturbances()
    first, size = timeline.index(timeline.scored_start), zones.layers * zones.zones
    state = start = zones.start(temp_c[0], inputs.mean(axis=0))
    for step in range(len(log)):
        start = state if step == first else start
        state = zones.settle(zones.drift(state, heat_kw[step], inputs[step]), temp_c[step + 1])
    a, b, _ = zones.closed
    lost_kwh = stored_kwh_per_k(a[:size, :size], b[:size], log.step_h) @ (start - state)[:size]
    moved_kwh = abs(heat_kw[first:]).sum() * log.step_h + 1e-9
    bill = kpis["hvac_kwh"] * boundary.price[first : timeline.steps].mean()
    bill += kpis["gas_kwh"] * boundary.case.tariff.gas_price
    # Lost heat costs money where the plant heats, and saves it where the plant cools.
    heating_share = heat_kw[first:].sum() * log.step_h / moved_kwh
    # Fans and stand-by power would make the little heat of a mild week look very dear.
    dearest = max(abs(boundary.price).max(), 1.5 * boundary.case.tariff.gas_price)
    price = heating_share * min(bill / moved_kwh, dearest)
    return kpis | {
        "structure_heat_used_kwh": float(lost_kwh),
        "structure_heat_cost": float(lost_kwh * price),
    }


def short_run_warnings(run: Entry, baseline: Entry, currency: str) -> Iterator[str]:
    """Yield a warning if the heat left in the structure rivals what `run` saves or loses."""
    if "structure_heat_cost" not in run or "structure_heat_cost" not in baseline:
        return
    drawn = run["structure_heat_cost"] - baseline["structure_heat_cost"]
    saved = baseline["net_cost"] - run["net_cost"]
    if abs(drawn) > max(DOUBTFUL_SHARE * abs(saved), NOTABLE_SHARE * abs(baseline["net_cost"])):
        yield (
            f"The run is too short to tell {run['controller']} from {baseline['controller']}: by"
            f" the model, {run['controller']} {'draws on' if drawn > 0 else 'adds to'} the"
            f" structure's stored heat or cold by {abs(drawn):.2f} {currency} more. With that its"
            f" saving is {saved - drawn:.2f} {currency}. Run more days."
        )
