"""The KPIs that only an FMU's signals give: air quality, and the peak and bill of each fuel."""

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.tariff.usage import window_means
from cosim.evaluation.findings import Entry
from fmu.accounts import fuel_rates
from fmu.setup import Setup

#: BOPTEST's names for the highest 15-minute mean of a fuel, in kW/m².
PEAKS = {"GasPower": "pgas_tot", "DistrictHeatingPower": "pdih_tot"}


def adjust_kpis(record: xr.Dataset, boundary: BoundaryConditions, common: Entry) -> Entry:
    """Return the KPIs in `common`, with those that the FMU's `record` adds or corrects."""
    kpis, timeline, tariff = dict(common), boundary.timeline, boundary.case.tariff
    first, step_s = timeline.index(timeline.scored_start), boundary.case.plant.step_s
    scored, area_m2 = record.isel(time=slice(first, None)), float(record["area_m2"].sum())
    if "co2_excess_ppm" in scored:
        kpis["idis_tot"] = float(scored["co2_excess_ppm"].sum()) * timeline.step_h
    if "metered_kw" in scored:
        kpis["energy_balance"] = _energy_balance(scored, boundary, kpis)
    corrections = (
        ("Price", tariff.gas_price, ("cost", "net_cost"), "cost_tot"),
        ("Emissions", tariff.gas_kg_per_kwh, ("emissions_kg",), "emis_tot"),
    )
    for fuel in scored["fuel"].to_numpy().tolist() if "fuel_kw" in scored else ():
        power_kw = scored["fuel_kw"].sel(fuel=fuel).to_numpy().astype(float).ravel()
        if fuel in PEAKS:
            kpis[PEAKS[fuel]] = float(window_means(power_kw, step_s, 900).max()) / area_m2
        for prefix, counted, totals, by_area in corrections:
            rates = fuel_rates(boundary, prefix, fuel)
            if rates is not None and kpis[by_area] is not None:
                more = float(power_kw @ (rates[first * boundary.substeps :] - counted))
                kpis |= {name: kpis[name] + more * step_s / 3600 for name in totals}
                kpis[by_area] += more * step_s / 3600 / area_m2
    return kpis


def _energy_balance(scored: xr.Dataset, boundary: BoundaryConditions, kpis: Entry) -> Entry:
    """What is billed beside what the FMU's own meters show, in the form that an IDF's run has."""
    balance: Entry = {}
    for meter in Setup.of(boundary.case, boundary.inputs.building_files).meters:
        billed_kwh = kpis["hvac_kwh" if meter.fuel == "electricity" else "gas_kwh"]
        power_kw = scored["metered_kw"].sel(metered=meter.fuel).astype(float)
        metered_kwh = float(power_kw.sum()) * boundary.timeline.step_h
        if not meter.is_lower_bound or billed_kwh < metered_kwh:
            balance[meter.fuel] = {
                "billed_kwh": billed_kwh,
                "base_load_kwh": 0.0,
                "facility_kwh": metered_kwh,
            }
    return balance
