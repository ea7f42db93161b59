"""The KPIs of a run, measured on the plant over the scored period."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Observation
from buildings.devices.declaration import total
from buildings.tariff.billing import by_charge, monthly_bills
from buildings.tariff.usage import window_means
from cosim.loop.recorder import clock_time, violation_k


def common_kpis(record: xr.Dataset, boundary: BoundaryConditions) -> dict[str, Any]:
    """Return the KPIs of one building on one meter, from its complete `record`."""
    case, tariff, devices = boundary.case, boundary.case.tariff, boundary.case.devices
    first = boundary.timeline.index(boundary.timeline.scored_start)
    scored = record.isel(time=slice(first, None), meter_time=slice(first * boundary.substeps, None))
    step_h, meter_h = boundary.timeline.step_h, case.plant.step_s / 3600
    meter_kw, price = scored["meter_kw"].to_numpy(), scored["meter_price"].to_numpy()
    import_kw, export_kw = np.maximum(meter_kw, 0), np.maximum(-meter_kw, 0)
    kwh = functools.partial(total, scored)

    gas_kwh = kwh("gas_kw")
    prices = price, scored["meter_export_price"].to_numpy()
    stamps = clock_time(scored, "meter_time")
    months = monthly_bills(tariff, stamps, meter_kw, case.plant.step_s, prices)

    def highest_kw(minutes: int) -> float:
        return float(window_means(import_kw, case.plant.step_s, minutes * 60).max())

    peak_kw = highest_kw(tariff.window_minutes)
    bill = by_charge(months) | {"gas": gas_kwh * tariff.gas_price}
    bill["flat_demand"] += peak_kw * tariff.demand_charge_per_kw
    charges = charges_of(bill)
    cost = charges.pop("cost")
    requests = _requests(scored, boundary, import_kw * meter_h)
    used_kwh = sum(device.stored_kwh_used(scored, devices) for device in devices.values())
    charges |= {
        "wear_cost": float(sum(device.wear_cost(scored) for device in devices.values())),
        "stored_energy_cost": used_kwh * float(price.mean()),
    }
    dr_reward = float(sum(request["reward"] for request in requests if request["met"]))
    violation_k = np.array(scored.get("violation_k", [[0]]), dtype=float)
    emissions_kg = None
    if "meter_carbon_kg_kwh" in scored:
        emissions_kg = float(import_kw @ scored["meter_carbon_kg_kwh"].to_numpy()) * meter_h
        emissions_kg += gas_kwh * tariff.gas_kg_per_kwh
    over_limit_kw = np.maximum(import_kw - (tariff.grid_limit_kw or np.inf), 0)
    kpis: dict[str, Any] = {
        "cost": cost,
        "dr_reward": dr_reward,
        **charges,
        "net_cost": cost + sum(charges.values()) - dr_reward,
        "energy_kwh": float(import_kw.sum()) * meter_h,
        "export_kwh": float(export_kw.sum()) * meter_h,
        "gas_kwh": gas_kwh,
        "hvac_kwh": kwh("hvac_kw"),
        "own_devices_kwh": kwh("own_devices_kw"),
        "pv_curtailed_kwh": max(kwh("pv_available_kw") - kwh("pv_kw"), 0.0),
        "peak_kw": peak_kw,
        "over_grid_limit_kwh": float(over_limit_kw.sum()) * meter_h,
        "emissions_kg": emissions_kg,
        "discomfort_kh": float(violation_k.sum(axis=0).mean()) * step_h,
        "worst_zone_violation_k": float(violation_k.mean(axis=0).max()),
        "soc_violation_min": 60 * kwh("soc_violation") if "soc_violation" in scored else 0.0,
        "plan_median_s": float(scored["plan_s"].median()),
        "plan_max_s": float(scored["plan_s"].max()),
        "fallback_steps": int(scored["fallback"].sum()),
        "requests": requests,
    }
    if case.has_one_meter:  # a market keeps accounts of its own
        kpis["bill"] = bill
    if tariff.is_monthly:
        kpis["months"] = [dataclasses.asdict(month) for month in months]
    for device in devices.values():
        kpis |= device.kpis(scored)
    kpis["time_rat"] = float(scored["plan_s"].mean()) / case.step_s
    if area_m2 := sum(zone.area_m2 for zone in boundary.site.zones):
        kpis |= {  # BOPTEST's, for what goes through the meter
            "tdis_tot": kpis["discomfort_kh"],
            "ener_tot": (kpis["energy_kwh"] + gas_kwh) / area_m2,
            "cost_tot": cost / area_m2,
            "emis_tot": None if emissions_kg is None else emissions_kg / area_m2,
            "pele_tot": highest_kw(15) / area_m2,
        }
    return kpis


def charges_of(bill: dict[str, float]) -> dict[str, float]:
    """Return the KPIs `cost`, `demand_charge` and `fixed_charge`, from the lines of a bill."""
    return {
        "cost": bill["energy"] + bill["export_credit"] + bill["gas"],
        "demand_charge": bill["tou_demand"] + bill["flat_demand"],
        "fixed_charge": bill["fixed"] + bill["minimum"],
    }


class StepKpis:
    """What one control step under `boundary` adds to `cost` and `discomfort_kh`, and leaves undone.

    A tiered charge counts at its first tier, since the others depend on the whole month.
    """

    def __init__(self, boundary: BoundaryConditions) -> None:
        self._boundary, self._devices = boundary, list(boundary.case.devices.values())
        self._plant_step_h = boundary.case.plant.step_s / 3600

    def of(self, step: int, seen: Sequence[Observation]) -> dict[str, float]:
        """Return the KPIs of `step`, from the observations at the borders of its plant steps."""
        boundary, cost, discomfort_kh = self._boundary, 0.0, 0.0
        for count, each in enumerate(seen[1:], step * boundary.substeps):
            grid_kw = each.grid_kw
            price = (boundary.meter_price if grid_kw > 0 else boundary.meter_export_price)[count]
            cost += grid_kw * price + each.gas_kw * boundary.case.tariff.gas_price
        if zones := len(boundary.site.zones):
            bounds_c = boundary.schedules.lower_c[step], boundary.schedules.upper_c[step]
            temp_c = np.array([each.zone_temp_c for each in seen])
            by_border = violation_k(temp_c, *bounds_c).sum(axis=1).tolist()
            discomfort_kh = (sum(by_border) - (by_border[0] + by_border[-1]) / 2) / zones
        hours = boundary.timeline.step_h
        short_kwh = sum(device.shortfall_kwh(seen[0], seen[-1], hours) for device in self._devices)
        return {
            "cost": float(cost) * self._plant_step_h,
            "discomfort_kh": discomfort_kh * self._plant_step_h,
            "shortfall_kwh": float(short_kwh),
        }


def _requests(
    scored: xr.Dataset, boundary: BoundaryConditions, import_kwh: Floats
) -> list[dict[str, Any]]:
    stamps = clock_time(scored, "meter_time")
    judged = []
    for request in boundary.requests:
        drawn_kwh = float(import_kwh[(stamps >= request.start) & (stamps < request.end)].sum())
        judged.append(
            {
                "start": request.start.isoformat(),
                "end": request.end.isoformat(),
                "cap_kwh": request.cap_kwh,
                "reward": request.reward,
                "drawn_kwh": drawn_kwh,
                "met": drawn_kwh <= request.cap_kwh + 1e-6,
            }
        )
    return judged
