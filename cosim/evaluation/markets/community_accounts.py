"""A group's accounts (Baez-Gonzalez eq. 41–50), and the paper's Tables 3–10."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.markets.outlook import Periods
from buildings.markets.peers import ACCOUNTS
from cosim.evaluation.findings import Entry, Findings, ResultTable

TITLES = (
    "Bought from the utility",
    "Compensated by the utility",
    "Packages bought",
    "Packages sold",
    "Quotas bought",
    "Quotas sold",
)
INDICATORS = {
    "cost change (eq. 48)\n%": "cost_change_percent",
    "PV use change\n%": "pv_use_change_percent",
    "battery use change\n%": "battery_use_change_percent",
    "PV used\n%": "pv_used_percent",
}


def adjust_kpis(record: xr.Dataset, boundary: BoundaryConditions, kpis: Entry) -> Entry:
    """Return `kpis` with the group's accounts (eq. 41–47), in which a cost is positive.

    The paper's signs are the other way round.
    """
    case, hours = boundary.case, boundary.timeline.step_h
    assert case.community
    scored = record.isel(time=record["scored"].to_numpy())

    def total(name: str) -> np.ndarray:
        return scored[name].to_numpy().sum(axis=0, dtype=float) * hours

    kwh, amount = total("account_kw"), total("account_per_h")
    exported_kwh = float(kwh[1].sum())
    if case.community.cap_export:
        paid_kwh = np.minimum(kwh[1], kwh[0])
        earned = amount[1] * paid_kwh / np.maximum(kwh[1], 1e-12)
        kwh[1], amount[1] = paid_kwh, np.minimum(earned, np.maximum(amount[0], 0))
    cost = float(amount[::2].sum() - amount[1::2].sum())
    first_kwh, last_kwh = (
        np.nan_to_num(soc.to_numpy().astype(float)) * scored["end_capacity_kwh"].to_numpy()
        for soc in (scored["home_soc"][0], scored["end_home_soc"])
    )
    valuation = scored["end_valuation"].to_numpy()
    stored_energy_cost = float((first_kwh - last_kwh) @ valuation)
    # Homes plan once a period, and between plans `act` only repeats itself.
    periods = np.arange(scored.sizes["time"]) // Periods.of(case).steps
    plan_s = np.bincount(periods, scored["plan_s"].to_numpy())
    kpis = kpis | {
        "cost": cost,
        "stored_energy_cost": stored_energy_cost,
        "net_cost": cost + kpis["wear_cost"] + stored_energy_cost,
        "soc_violation_min": 60 * float(total("outside_soc")),
        "plan_median_s": float(np.median(plan_s)),
        "plan_max_s": float(plan_s.max()),
        "homes": scored.sizes["home"],
        "traders": scored.sizes["trader"],
        "final_stock_kwh": float(last_kwh.sum()),
        "final_stock_value": float(last_kwh @ valuation),
        "pv_available_kwh": float(total("pv_available_kw")),
        "pv_used_kwh": max(float(total("pv_kw")) - exported_kwh, 0.0),
        "battery_use_kwh": float(total("battery_charge_kw") + total("battery_discharge_kw")),
    }
    for name, own_kwh, own_amount in zip(ACCOUNTS, kwh, amount, strict=True):
        kpis |= {f"{name}_kwh": float(own_kwh.sum()), f"{name}_amount": float(own_amount.sum())}
    return kpis


def indicators(run: Entry, baseline: Entry | None) -> Entry:
    """Return the run's indicators in percent (eq. 48–50), with its changes against `baseline`.

    A cost change below 0 is a saving, also where the baseline earns money.
    """
    found = {"pv_used_percent": _percent(run["pv_used_kwh"], run["pv_available_kwh"])}
    if baseline:
        # After the warm-up period the groups' stocks differ, so their gains are compared.
        more_stock = baseline["stored_energy_cost"] - run["stored_energy_cost"]
        own, other = run["cost"] - max(more_stock, 0), baseline["cost"] - max(-more_stock, 0)
        found["cost_change_percent"] = _percent(own - other, other)
        for name, field in (("pv_use", "pv_used_kwh"), ("battery_use", "battery_use_kwh")):
            change = run[field] - baseline[field]
            found[f"{name}_change_percent"] = _percent(change, baseline[field])
    return found


def compared(runs: list[Entry]) -> list[Entry]:
    """The runs of one simulation, with their indicators against its cheapest baseline."""
    baselines = [run for run in runs if run["baseline"]]
    baseline = min(baselines, key=lambda run: run["net_cost"], default=None)
    return [run | indicators(run, None if run is baseline else baseline) for run in runs]


def findings(boundary: BoundaryConditions, runs: list[Entry]) -> Findings:
    """Return the runs with their indicators, and the tables of their accounts."""
    if not (runs := compared(runs)):
        return Findings(runs)
    note = (
        f"Each run is a copy of the same {runs[0]['homes']} homes, among {runs[0]['traders']} that"
        " trade with each other; the choice of controllers changes those markets."
    )
    return Findings(runs, tables(runs, boundary.currency), [note])


def tables(runs: Sequence[Entry], currency: str) -> list[ResultTable]:
    """Return the tables of accounts, with the paper's signs: what a group pays is negative."""

    def table(title: str, columns: dict[str, Callable[[Entry], str]]) -> ResultTable:
        rows = [[run["controller"], *(cell(run) for cell in columns.values())] for run in runs]
        return ResultTable(title, ["controller", *columns], rows)

    def account(name: str, sign: int) -> dict[str, Callable[[Entry], str]]:
        kwh, amount = f"{name}_kwh", f"{name}_amount"
        return {
            "energy\nkWh": figure(kwh),
            f"amount\n{currency}": lambda run: _text(sign * run[amount]),
            f"mean price\n{currency}/100 kWh": lambda run: _text(
                _percent(sign * run[amount], run[kwh])
            ),
        }

    def figure(field: str) -> Callable[[Entry], str]:
        return lambda run: _text(run.get(field))

    contents = [
        (title, account(name, 1 if name.endswith("sold") else -1))
        for name, title in zip(ACCOUNTS, TITLES, strict=True)
    ]
    stock = {"energy\nkWh": "final_stock_kwh", f"value\n{currency}": "final_stock_value"}
    for title, fields in (("Stored at the end", stock), ("Against the baseline", INDICATORS)):
        contents.append((title, {heading: figure(field) for heading, field in fields.items()}))
    return [
        table(f"{title} (the paper's Table {number})", columns)
        for number, (title, columns) in enumerate(contents, start=3)
    ]


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / abs(whole) if abs(whole) > 1e-6 else None


def _text(value: float | None) -> str:
    return "–" if value is None else f"{value:z.2f}"
