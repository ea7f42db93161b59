"""`mpc` against `mpc-full` and against one plan for the whole period, with the model as plant.

All three know the plant's hidden state, so that the plan alone makes the difference. With an exact
model and forecast a plan stays right, so `mpc-full` plans once an hour and follows that plan.
A plan linearises the heat pump around its start, so even the one for the whole period is no bound.
"""

import time

import numpy as np
from setting import boundaries, briefed, identified, recorded

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from controllers.mpc.deterministic import FullMpc, Mpc
from cosim.evaluation.by_plant import compute_kpis
from models.building import BuildingModel
from models.plants.identified import ModelPlant


class Informed:
    """Plans with `planner` every `every` steps, and times `rival` on the same states."""

    def __init__(self, plant: ModelPlant, planner: Mpc, every: int, rival: Mpc | None) -> None:
        self.plant, self.planner, self.every, self.rival = plant, planner, every, rival
        self.seconds: list[list[float]] = []
        self.steps = 0

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        age, self.steps = self.steps % self.every, self.steps + 1
        if age == 0:
            mpcs = [mpc for mpc in (self.planner, self.rival) if mpc]
            self.seconds.append([self.plan(mpc, observation, forecast) for mpc in mpcs])
        assert self.planner.plan
        return self.planner.plan.action(age, observation)

    def plan(self, mpc: Mpc, observation: Observation, forecast: Forecast) -> float:
        """Let `mpc` plan from the plant's exact state, and return the CPU seconds that it took."""
        started = time.process_time()
        mpc.estimator.state = self.plant.state.copy()
        mpc.plan = mpc.planner.plan(mpc.situations(observation, forecast))
        return time.process_time() - started


def run(
    label: str,
    boundary: BoundaryConditions,
    model: BuildingModel,
    planner: Mpc,
    every: int,
    rival: Mpc | None = None,
) -> tuple[float, np.ndarray]:
    """Run `planner` on `model`, and return its net cost and the median seconds of a plan."""
    plant = ModelPlant(boundary, model)
    controller = Informed(plant, planner, every, rival)
    kpis = compute_kpis(recorded(boundary, plant, controller).dataset(), boundary)
    print(
        f"{label:<16} net cost {kpis['net_cost']:.4f}, worst zone"
        f" {kpis['worst_zone_violation_k']:.4f} K",
        flush=True,
    )
    return kpis["net_cost"], np.median(controller.seconds, axis=0)


def main() -> None:
    make = boundaries(__doc__)
    model = identified(make)
    same = {"plant__kind": "model", "settling_days": 0, "days": 2}
    boundary, whole = make(**same), make(**same, horizon_hours=48)
    briefing = briefed(boundary, model)
    fast, _ = run("mpc", boundary, model, Mpc(briefing), 1)
    full, (full_s, fast_s) = run("mpc-full", boundary, model, FullMpc(briefing), 6, Mpc(briefing))
    print(f"mpc loses {100 * (fast / full - 1):.1f} % against mpc-full")
    print(f"median plan: {fast_s:.3f} s against {full_s:.1f} s, {full_s / fast_s:.0f} times faster")
    best, _ = run(
        "whole period", whole, model, FullMpc(briefed(whole, model)), whole.timeline.steps
    )
    for label, cost in {"mpc": fast, "mpc-full": full}.items():
        print(f"{label} costs {100 * (cost / best - 1):+.1f} % against the one plan")


if __name__ == "__main__":
    main()
