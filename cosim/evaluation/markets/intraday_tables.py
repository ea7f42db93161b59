"""A bench's tables, in the form of Tarnate's Tables 3 to 7, and what they come to."""

import numpy as np

from buildings.boundary.conditions import BoundaryConditions
from cosim.evaluation.findings import Entry, Findings, ResultTable
from cosim.evaluation.markets.intraday_accounts import coverage
from models.plants.intraday.conditions import MarketBoundary
from models.plants.intraday.forecasts import MarketForecaster

WITH_INTERVALS = ("rmpc", "ua-mpc")
NOTABLE_CURTAILMENT = 0.1
FORECASTS_JUDGED = 2000  # at most, so that a long run's fit in memory


def findings(boundary: BoundaryConditions, runs: list[Entry]) -> Findings:
    """Return the tables by building, the forecasts' coverage, and the conclusions."""
    assert isinstance(boundary, MarketBoundary)
    if not runs:
        return Findings(runs)
    tables = [
        _by_building(boundary, runs, "Violation-area index", "soc_violation_min", "SoC·min"),
        _by_building(boundary, runs, "Cost index", "cost", boundary.currency),
    ]
    if boundary.case.forecast.kind != "perfect":
        tables.append(_forecast_table(boundary))
    timeline, conclusions = boundary.timeline, []
    scored = slice(timeline.index(timeline.scored_start), timeline.steps)
    pv_kw = boundary.sun_share[boundary.history_steps :][scored] @ boundary.pv_peak_kw
    pv_kwh = max(pv_kw.sum() * timeline.step_h, 1.0)
    for run in runs:
        name, area = run["controller"], run["soc_violation_min"]
        if area:
            size = f"{area:.2f}" if area >= 0.005 else "less than 0.01"
            conclusions.append(
                f"{name} leaves the batteries' limits by {size} SoC·min, unpenalised."
            )
        if run["fallback_steps"]:
            conclusions.append(
                f"{name} had no safe choice in {run['fallback_steps']} period(s): a battery is too"
                " small for the forecast's interval, or too far past its limits."
            )
        if run["imbalance_kwh"] >= 0.05:
            what = "loses or spills" if boundary.market.islanded else "misses its trades by"
            conclusions.append(f"{name} {what} {run['imbalance_kwh']:.1f} kWh.")
        if run["pv_curtailed_kwh"] > NOTABLE_CURTAILMENT * pv_kwh:
            share = run["pv_curtailed_kwh"] / pv_kwh
            conclusions.append(f"{name} curtails {100 * share:.0f} % of the PV.")
    if within := [run["controller"] for run in runs if not run["soc_violation_min"]]:
        conclusions.append(f"Every battery stays within its limits under: {', '.join(within)}.")
    return Findings(runs, tables, conclusions)


def _by_building(
    boundary: MarketBoundary, runs: list[Entry], title: str, field: str, unit: str
) -> ResultTable:
    level = f" ({100 * boundary.market.coverage:g} %)" * (boundary.case.forecast.kind != "perfect")
    rows = [
        [
            run["controller"] + level * (run["controller"] in WITH_INTERVALS),
            *(f"{each[field]:z.2f}" for each in (*run["buildings"], run)),
        ]
        for run in runs
    ]
    names = (*boundary.market.buildings, "all")
    return ResultTable(title, ["controller", *(f"{name}\n{unit}" for name in names)], rows)


def _forecast_table(boundary: MarketBoundary) -> ResultTable:
    """Forecasts made on the scored days, against what then happened within the run."""
    timeline, leads = boundary.timeline, boundary.case.horizon_steps
    first = timeline.index(timeline.scored_start)
    stride = (timeline.steps - first) // FORECASTS_JUDGED + 1
    while np.gcd(stride, 86400 // timeline.step_s) > 1:  # it must come to every time of day
        stride += 1
    steps = np.arange(first, timeline.steps, stride)
    targets = steps[:, None] + np.arange(leads)
    actual = np.stack([boundary.load_kw, boundary.sun_share * boundary.pv_peak_kw])
    outcome = actual[:, boundary.history_steps + targets]  # quantity, step, lead, building

    def made(calibrated: bool) -> np.ndarray:
        outlook = MarketForecaster(boundary, calibrated)
        bands = [[(b.low, b.mean, b.high) for b in outlook.bands(step)] for step in steps.tolist()]
        return np.array(bands).transpose(2, 1, 0, 3, 4)

    learned = boundary.case.forecast.kind == "learned"
    versions = {"uncalibrated\n%": made(False)} if learned else {}
    versions["inside\n%"] = made(True)
    in_run = targets < timeline.steps
    spans = {"period bid for": in_run & (np.arange(leads) == 1), "whole horizon": in_run}
    rows = []
    for n, name in enumerate(boundary.market.buildings):
        for quantity, what in enumerate(("load", "PV")):
            for span, chosen in spans.items():
                actual = outcome[quantity, ..., n][chosen]
                if not actual.any():
                    continue
                bands = [each[:, quantity, ..., n][:, chosen] for each in versions.values()]
                shares = [coverage(actual, low, high) or 0.0 for low, _, high in bands]
                low, mean, high = bands[-1][:, actual > 0]
                sizes_kw = abs(mean - actual[actual > 0]).mean(), (high - low).mean()
                figures = [f"{kw:.2f}" for kw in sizes_kw] + [f"{100 * s:.1f}" for s in shares]
                rows.append([name, what, span, *figures])
    title = f"Forecasts and their {100 * boundary.market.coverage:g} % intervals (PV by daylight)"
    columns = ["building", "of", "for", "mean error\nkW", "mean width\nkW", *versions]
    return ResultTable(title, columns, rows, words=3)
