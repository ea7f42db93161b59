"""A bench's table, and cost against discomfort."""

from collections.abc import Sequence

from cosim.report.drawing import Looks, new_figure, plain
from cosim.report.page import Plot, Section, cell
from cosim.report.saved import SavedRun, SavedTable, Summary

NET_COST = "Net cost is all charges, less rewards, plus the stored energy used up."
DISCOMFORT = (
    " Discomfort is the time and distance outside the comfort bounds, as a mean over zones. Worst"
    " zone is the time mean of that distance in the least comfortable zone."
)


def sections(summary: Summary, looks: Looks) -> list[Section]:
    """Return the section that compares the runs' KPIs, or none if no run finished."""
    if not summary.runs:
        return []
    runs, money, baseline = summary.runs, summary.currency or "", summary.cheapest_baseline
    zones = summary.has_zones

    def column(heading: str, field: str, digits: int, always: bool = False) -> dict[str, list[str]]:
        values = [getattr(run, field) or 0 for run in runs]
        shown = always or any(round(value, digits) for value in values)
        return {heading: [f"{value:z.{digits}f}" for value in values]} if shown else {}

    main = column(f"net cost\n{money}", "net_cost", 2, True)
    if baseline:
        shares = [run.saving_percent.get(baseline) for run in runs]
        main[f"saving\n% of {baseline}"] = [
            "–" if share is None or run.controller == baseline else f"{share:z.1f}"
            for run, share in zip(runs, shares, strict=True)
        ]
    main |= column("discomfort\nK·h", "discomfort_kh", 3, zones)
    main |= column("worst zone\nK", "worst_zone_violation_k", 3, zones)
    main |= column("bought\nkWh", "energy_kwh", 1, True) | column("sold\nkWh", "export_kwh", 1)
    main |= column("gas\nkWh", "gas_kwh", 1) | column("peak\nkW", "peak_kw", 1, True)
    main |= column("CO₂\nkg", "emissions_kg", 1)
    if any(run.requests for run in runs):
        main["requests\nmet"] = [
            f"{sum(each.met for each in run.requests)} of {len(run.requests)}" for run in runs
        ]
    detail = column(f"energy cost\n{money}", "cost", 2, True)
    detail |= column(f"stored energy used\n{money}", "stored_energy_cost", 2)
    detail |= column(f"demand charge\n{money}", "demand_charge", 2)
    detail |= column(f"fixed and minimum\n{money}", "fixed_charge", 2)
    detail |= column(f"battery wear\n{money}", "wear_cost", 2)
    detail |= column(f"rewards\n{money}", "dr_reward", 2)
    detail |= column("over grid limit\nkWh", "over_grid_limit_kwh", 1)
    detail |= column("outside battery limits\nSoC·min", "soc_violation_min", 2)
    detail |= column("median plan\ns", "plan_median_s", 3, True)
    detail |= column("longest plan\ns", "plan_max_s", 3, True)
    detail |= column("fallback\nsteps", "fallback_steps", 0)

    def table(title: str, columns: dict[str, list[str]]) -> SavedTable:
        columns = {"controller": [run.controller for run in runs]} | columns
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return SavedTable(title=title, columns=list(columns), rows=rows)

    meanings = NET_COST + DISCOMFORT * zones
    parts = table("", main), meanings, table("What the cost is made of, and planning", detail)
    if not zones:
        return [Section("Results", [*parts])]
    units = {"tdis_tot": "K·h", "ener_tot": "kWh/m²", "cost_tot": f"{money}/m²"}
    units |= {"emis_tot": "kg/m²", "pele_tot": "kW/m²", "time_rat": "s/s"}
    of_fmus = {"idis_tot": "ppm·h", "pgas_tot": "kW/m²", "pdih_tot": "kW/m²"}
    units |= {n: u for n, u in of_fmus.items() if any(getattr(r, n) is not None for r in runs)}
    kpis = {
        f"{name}\n{unit}": [cell(getattr(r, name)) for r in runs] for name, unit in units.items()
    }
    boptest = table("Under BOPTEST's names", kpis)
    return [Section("Results", [*parts, boptest, trade_off(runs, money, looks)])]


def trade_off(runs: Sequence[SavedRun], currency: str, looks: Looks) -> Plot:
    """Plot each run's net cost against its discomfort."""
    figure = new_figure(340, "Discomfort, K·h", f"Net cost, {currency}")
    many = len(runs) > len(looks)
    for name, look in looks.items():
        own = [run for run in runs if run.controller == name]
        places = [
            ", ".join(filter(None, [name, run.label, f"seed {run.seed}" if many else ""]))
            for run in own
        ]
        figure.add_scatter(
            x=[run.discomfort_kh for run in own],
            y=[run.net_cost for run in own],
            name=plain(name),
            mode="markers",
            marker=look.marker(9 if many else 14) | {"line": {"color": "white", "width": 1}},
            opacity=0.8 if many else 1,
            hovertext=[plain(place) for place in places],
            hovertemplate="%{hovertext}<br>cost %{y:.2f}, %{x:.3f} K·h<extra></extra>",
            cliponaxis=False,
        )
    figure.update_xaxes(rangemode="tozero")
    return Plot("Cost against discomfort: lower and further left is better", figure)
