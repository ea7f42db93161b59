"""What a battery's runs come to: their income against the most possible, and missed targets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.devices.battery import Battery
from controllers.battery.dispatchers import FixedHorizonOptions, ProgressiveOptions, charge_targets
from controllers.optimization.solvers import SolverFailure
from cosim.evaluation.battery import foresight
from cosim.evaluation.findings import Entry, Findings, ResultTable

SHORT_KWH = 0.005  # more than the planner's tolerance
#: By controller, the options that say when a charge is due. `adaptive-mpc` has those of `mpc`.
_OPTIONS = {
    "mpc": FixedHorizonOptions,
    "pmpc": ProgressiveOptions,
    "adaptive-mpc": FixedHorizonOptions,
}


def with_missed_targets(record: xr.Dataset, boundary: BoundaryConditions, kpis: Entry) -> Entry:
    """Return `kpis` with `warnings` and `missed_targets`, when an MPC lacked its due charge."""
    case, timeline, name = boundary.case, boundary.timeline, record.attrs.get("controller", "")
    missed = []
    if case.battery and (schema := _OPTIONS.get(name)):
        given = {
            k: v for k, v in case.controllers.get(name, {}).items() if k in schema.model_fields
        }
        steps, target_soc = charge_targets(case, timeline, schema(**given))
        soc = np.append(record["battery_soc"], record["end_battery_soc"])
        for step in steps:
            if timeline.index(timeline.scored_start) < step <= timeline.steps:
                short_kwh = float(target_soc - soc[step]) * case.battery.capacity_kwh
                time = boundary.time[step].isoformat()
                missed.append({"time": time, "target_soc": target_soc, "short_kwh": short_kwh})
    run = kpis | {"missed_targets": [each for each in missed if each["short_kwh"] > SHORT_KWH]}
    return run | {"warnings": list(_warnings(name, run, case.battery))}


def findings(boundary: BoundaryConditions, runs: list[Entry]) -> Findings:
    """Add each run's income against an idle battery, and its share of perfect foresight's."""
    if not runs:
        return Findings(runs)
    warnings = [text for run in runs for text in run["warnings"]]
    known = foresight.scored_period(boundary)
    idle_cost, best = foresight.idle_kpis(known)["net_cost"], None
    if known.timeline.steps > foresight.MAX_STEPS:
        warnings.append(
            f"The perfect-foresight optimum is left out: it takes {foresight.MAX_STEPS} steps at"
            " most. Score fewer days, or take longer steps."
        )
    else:
        try:
            best = foresight.foresight_kpis(known)
        except SolverFailure as failure:
            warnings.append(f"The perfect-foresight optimum was not found: {failure}.")
    if (known.export_price > known.price).any() and boundary.case.tariff.exports:
        warnings.append(
            "At times an export earns more than an import costs. Plans only approximate that, so"
            " perfect foresight could earn more than is shown."
        )
    highest = idle_cost - best["net_cost"] if best else None

    def earnings(run: Entry) -> Entry:
        income = idle_cost - run["net_cost"]
        return run | {
            "income": income,
            "foresight_income": highest,
            "foresight_cost": best and best["cost"],
            "foresight_share_percent": 100 * income / highest
            if highest and highest > 1e-6
            else None,
        }

    runs = [earnings(run) for run in runs]
    shown = [*runs, *([earnings(best) | {"controller": "perfect foresight"}] if best else [])]
    return Findings(runs, [_income_table(shown, boundary)], [*_shares(runs, boundary), *warnings])


def _income_table(runs: list[Entry], boundary: BoundaryConditions) -> ResultTable:
    money, days = boundary.currency, boundary.case.days
    columns = [f"cost a day\n{money}", f"income\n{money}", f"income a day\n{money}"]
    rows = [
        [
            run["controller"],
            f"{run['cost'] / days:z.4f}",
            f"{run['income']:z.2f}",
            f"{run['income'] / days:z.4f}",
            "–" if (share := run["foresight_share_percent"]) is None else f"{share:z.1f}",
        ]
        for run in runs
    ]
    title = "Income: the net cost saved against an idle battery"
    return ResultTable(title, ["controller", *columns, "of perfect foresight\n%"], rows)


def _shares(runs: list[Entry], boundary: BoundaryConditions) -> Iterator[str]:
    if runs[0]["foresight_share_percent"] is not None:
        shares = (f"{run['controller']} {run['foresight_share_percent']:z.0f} %" for run in runs)
        yield (
            f"With perfect foresight the battery earns {runs[0]['foresight_income']:.2f}"
            f" {boundary.currency}. Shares of that: {', '.join(shares)}."
        )


def _warnings(name: str, run: Entry, battery: Battery | None) -> Iterator[str]:
    if missed := run["missed_targets"]:
        times = "once, at" if len(missed) == 1 else f"{len(missed)} times, first at"
        yield (
            f"Warning: {name} could not reach its terminal charge of"
            f" {100 * missed[0]['target_soc']:.3g} % {times}"
            f" {pd.Timestamp(missed[0]['time']):%Y-%m-%d %H:%M}, and fell short by up to"
            f" {max(each['short_kwh'] for each in missed):.2f} kWh. Lower battery.final_soc, or"
            " raise battery.power_kw, tariff.grid_limit_kw or horizon_hours."
        )
    if battery and run["soc_violation_min"]:
        yield (
            f"Warning: under {name} the battery was outside battery.min_soc and max_soc, where"
            f" battery.initial_soc = {battery.initial_soc:g} had put it."
        )
