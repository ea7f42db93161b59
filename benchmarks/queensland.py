"""What `adaptive-mpc` earns on Queensland's prices, and how well it foretold spikes."""

import argparse
import time

import numpy as np
import pandas as pd

from buildings.boundary.conditions import BoundaryConditions
from buildings.runtime.threads import one_thread
from buildings.schema.loading import load_case
from controllers.base import Briefing
from controllers.battery.adaptive import AdaptiveMpc
from cosim.evaluation.battery import foresight
from cosim.evaluation.kpis import common_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.forecasting.price_chain import HIGH, SPIKE
from models.plants.factory import make_boundary, make_forecaster, make_plant

#: Each period's first day and length, and whether constants were chosen on it.
PERIODS = (
    ("2017-01-15", 17, True),
    ("2018-01-01", 31, False),
    ("2018-02-01", 28, True),
    ("2018-12-01", 31, False),
    ("2019-01-01", 31, True),
    ("2019-02-01", 28, False),
)
LEADS = (1, 12)  # in steps
BINS = (0, 0.01, 0.03, 0.1, 0.3, 1)


def run(boundary: BoundaryConditions) -> tuple[float, pd.DataFrame]:
    """Return the run's net cost, and each probability that was given beside what then came."""
    controller = AdaptiveMpc(Briefing(boundary.case, boundary.site, boundary.timeline))
    recorder, chains = Recorder(boundary), []
    plant, forecast_at = make_plant(boundary), make_forecaster(boundary)
    run_loop(
        boundary,
        plant,
        controller,
        forecast_at,
        recorder,
        lambda _: chains.append(controller.chain),
    )
    states = np.array([chain.state for chain in chains])
    told = np.array([chain.probability() for chain in chains])
    tables = [
        pd.DataFrame(
            {
                "event": event,
                "lead": lead,
                "expected": told[:-lead, lead - 1, state:].sum(axis=1),
                "came": states[lead:] >= state,
            }
        )
        for event, state in (("high", HIGH), ("spike", SPIKE))
        for lead in LEADS
    ]
    return common_kpis(recorder.dataset(), boundary)["net_cost"], pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", help="queensland.toml, as in docs/results.md")
    parser.add_argument("--months", nargs="+", help="only these, such as 2018-12")
    arguments = parser.parse_args()
    case, incomes, tables = load_case(arguments.case), [], []
    one_thread()  # as a run has it
    print("start       chosen on  foresight  income  share %  CPU s a day")
    for start, days, chosen_on in PERIODS:
        if arguments.months and start[:7] not in arguments.months:
            continue
        boundary = make_boundary(load_case(case, {"start": start, "days": days}))
        started = time.process_time()
        cost, table = run(boundary)
        seconds, known = (time.process_time() - started) / days, foresight.scored_period(boundary)
        idle = foresight.idle_kpis(known)["net_cost"]
        best, income = idle - foresight.foresight_kpis(known)["net_cost"], idle - cost
        print(
            f"{start}  {chosen_on!s:9}  {best:9.2f}  {income:6.2f}  {100 * income / best:7.1f}"
            f"  {seconds:.2f}",
            flush=True,
        )
        incomes.append({"chosen_on": chosen_on, "foresight": best, "income": income})
        tables.append(table.assign(chosen_on=chosen_on))
    sums = pd.DataFrame(incomes).groupby("chosen_on").sum()
    sums.loc["all"] = sums.sum()
    print(sums.assign(share=100 * sums["income"] / sums["foresight"]).round(2))
    told = pd.concat(tables, ignore_index=True)
    told = told.assign(steps=1, told=pd.cut(told["expected"], BINS, include_lowest=True))
    groups = told.groupby(["event", "lead", "chosen_on", "told"], observed=True)
    print(groups[["steps", "expected", "came"]].sum().round(1).to_string())


if __name__ == "__main__":
    main()
