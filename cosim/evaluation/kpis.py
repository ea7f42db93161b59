"""The kpis of a run, measured on the plant over the scored period."""

from typing import Any

import numpy as np
import xarray as xr

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from cosim.loop.recorder import Recorder, clock_time


def common_kpis(record: xr.Dataset, boundary: BoundaryConditions) -> dict[str, Any]:
    """Return the KPIs of one building on one meter, from its complete `record`."""
    case, tariff = boundary.case, boundary.case.tariff
    first = boundary.timeline.index(boundary.timeline.scored_start)
    scored = record.isel(time=slice(first, None), meter_time=slice(first * boundary.substeps, None))
    step_h, meter_h = boundary.timeline.step_h, case.plant.step_s / 3600
    meter_kw, price = scored["meter_kw"].to_numpy(), scored["meter_price"].to_numpy()
    import_kw, export_kw = np.maximum(meter_kw, 0), np.maximum(-meter_kw, 0)

    def kwh(name: str) -> float:
        return float(scored[name].sum()) * step_h

    gas_kwh = kwh("gas_kw")
    cost = _bill(meter_kw, first * boundary.substeps, gas_kwh, boundary)

    def highest_kw(minutes: int) -> float:
        return float(window_means(import_kw, case.plant.step_s, minutes * 60).max())

    peak_kw = highest_kw(tariff.peak_window_minutes)
    requests = _requests(scored, boundary, import_kw * meter_h)
    charges = {
        "demand_charge": peak_kw * tariff.demand_charge_per_kw,
        "wear_cost": kwh("battery_discharge_kw")
        * (case.battery.wear_cost_per_kwh if case.battery else 0),
        "stored_energy_cost": _stored_kwh_used(scored, boundary) * float(price.mean()),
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
    if case.water_heater:
        ends_c = np.append(scored["water_temp_c"][1:], scored["end_water_temp_c"])
        short_k = np.maximum(case.water_heater.range_c[0] - ends_c, 0)
        kpis["hot_water_shortfall_kh"] = float(short_k.sum()) * step_h
    if case.car:
        kpis["car_shortfall_kwh"] = -_fall(scored, "car_shortfall_kwh") + 0.0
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


def step_kpis(recorder: Recorder, boundary: BoundaryConditions) -> dict[str, float]:
    """What the step just closed adds to `cost` and `discomfort_kh`, and what it left undone."""
    row, hours, heater = recorder.last_row(), boundary.timeline.step_h, boundary.case.water_heater
    first = (recorder.steps - 1) * boundary.substeps
    short_kwh = (
        row["end_car_shortfall_kwh"] - row["car_shortfall_kwh"] if boundary.case.car else 0.0
    )
    if heater:  # the heat that it lacks counts once for each hour
        short_kwh += max(heater.range_c[0] - row["end_water_temp_c"], 0) * heater.kwh_per_k * hours
    return {
        "cost": _bill(row["meter_kw"], first, row["gas_kw"] * hours, boundary),
        "discomfort_kh": float(row["violation_k"].mean()) * hours if boundary.site.zones else 0.0,
        "shortfall_kwh": float(short_kwh),
    }


def _bill(meter_kw: Floats, first: int, gas_kwh: float, boundary: BoundaryConditions) -> float:
    """For the meter's readings from the plant's step `first` on, and for gas."""
    steps = slice(first, first + len(meter_kw))
    price = np.where(meter_kw > 0, boundary.meter_price[steps], boundary.meter_export_price[steps])
    return float(
        meter_kw @ price * boundary.case.plant.step_s / 3600
        + gas_kwh * boundary.case.tariff.gas_price
    )


def window_means(power_kw: Floats, step_s: int, window_s: int) -> Floats:
    """Means over back-to-back windows, which need not be a whole number of steps."""
    seconds = np.arange(len(power_kw) + 1) * step_s
    borders = np.append(np.arange(0, seconds[-1], window_s), seconds[-1])
    energy = np.interp(borders, seconds, np.append(0, np.cumsum(power_kw)) * step_s)
    return np.diff(energy) / np.diff(borders)


def _stored_kwh_used(scored: xr.Dataset, boundary: BoundaryConditions) -> float:
    """Electricity that batteries and tanks hold less at the end than at the start, and that
    appliances have put off past the end."""
    case = boundary.case

    used_kwh = 0.0
    if case.battery and "battery_soc" in scored:
        used_kwh += _fall(scored, "battery_soc") * case.battery.capacity_kwh
    if case.tank and case.heat_pump:
        heat_kwh = float(scored["heat_pump_heat_kw"].sum())
        kwh_per_kwh = (
            float(scored["hvac_kw"].sum()) / heat_kwh if heat_kwh else 1 / case.heat_pump.cop
        )
        used_kwh += _fall(scored, "tank_temp_c") * case.tank.kwh_per_k * kwh_per_kwh
    if heater := case.water_heater:
        used_kwh += _fall(scored, "water_temp_c") * heater.kwh_per_k / heater.efficiency
    if case.car:
        used_kwh += _fall(scored, "car_soc") * case.car.capacity_kwh / case.car.efficiency
    return used_kwh - (_fall(scored, "appliances_due_kwh") if case.appliances else 0.0)


def _fall(scored: xr.Dataset, name: str) -> float:
    return float(scored[name][0] - scored[f"end_{name}"])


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
