"""Where a saving comes from: the part that a rule gets, and the part that needs planning."""

from collections.abc import Iterator
from typing import Any

from buildings.schema.case import Case
from cosim.evaluation.findings import Entry

AS_IT_IS = "thermostat"  # on a user's building, that is its built-in control
NOTABLE_PEAK_RISE = 1.1


def as_it_is(runs: list[Entry]) -> Entry | None:
    """Return the run that stands for the building as it is: else the first baseline, if any."""
    baselines = [run for run in runs if run["baseline"]]
    return min(baselines, key=lambda run: run["controller"] != AS_IT_IS, default=None)


def saving_steps(runs: list[Entry]) -> dict[str, Any] | None:
    """Return the cheapest controller's saving against the building as it is, and its two parts.

    It is None without a baseline or without another controller.
    """
    rule, planner = (
        min((r for r in runs if r["baseline"] == kind), key=lambda r: r["net_cost"], default=None)
        for kind in (True, False)
    )
    if not ((present := as_it_is(runs)) and rule and planner):
        return None
    return {
        "as_it_is": present["controller"],
        "best_rule": rule["controller"],
        "controller": planner["controller"],
        "saving": present["net_cost"] - planner["net_cost"],
        "by_rule": present["net_cost"] - rule["net_cost"],
        "beyond_rule": rule["net_cost"] - planner["net_cost"],
    }


def attribution(runs: list[Entry], case: Case, currency: str) -> Iterator[str]:
    """Yield the conclusions on where the saving comes from, and on a peak that rises for free."""
    present, steps = as_it_is(runs), saving_steps(runs)
    if not present or not case.has_one_meter:
        return
    if steps and sum(run["baseline"] for run in runs) > 1:
        yield _in_steps(steps, present["net_cost"], currency)
    has_timer = any(run["controller"] == "timer" for run in runs)
    if steps and case.has_zones and (case.battery or case.tank) and not has_timer:
        yield "No baseline here fills the storage when it is cheap. `timer` is the one that does."
    higher = [run for run in runs if run["peak_kw"] > NOTABLE_PEAK_RISE * present["peak_kw"] + 0.1]
    if higher and not (case.tariff.demand_charge_per_kw or case.tariff.charges.demand_charges):
        peaks = ", ".join(f"{run['peak_kw']:.1f} kW under {run['controller']}" for run in higher)
        yield (
            f"Warning: the peak rises from {present['peak_kw']:.1f} kW to {peaks}, and nothing"
            " charges for it. If your tariff has a demand charge, give it with --tariff."
        )


def _in_steps(steps: dict[str, Any], present_cost: float, currency: str) -> str:
    name, rule, saving = steps["controller"], steps["best_rule"], steps["saving"]

    def money(amount: float) -> str:
        share = f" ({100 * abs(amount) / present_cost:.1f} %)" if present_cost > 1e-6 else ""
        return f"{abs(amount):.2f} {currency}{share}"

    whole = f"saves {money(saving)}" if saving > 0 else f"costs {money(saving)} more"
    start = f"Against the building as it is, under {steps['as_it_is']}, {name} {whole}."
    by_rule = f"The best rule, {rule}, saves {money(steps['by_rule'])}"
    if rule == steps["as_it_is"]:
        by_rule = "No other rule saves anything"
    if steps["beyond_rule"] <= 0:
        return f"{start} {by_rule}, and {name} adds nothing to that."
    return f"{start} {by_rule}, and {money(steps['beyond_rule'])} needs {name}."
