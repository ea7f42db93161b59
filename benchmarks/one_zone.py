"""Planning time of `mpc` on a case of your own, against the 126-zone tower, on their models."""

import numpy as np
from planning_time import InTurns
from setting import boundaries, briefed, identified, recorded

from buildings.boundary.conditions import BoundaryConditions
from buildings.schema.loading import load_case
from controllers.mpc.deterministic import Mpc
from cosim.identification.experiment import obtain_model
from models.building import BuildingModel
from models.plants.factory import make_boundary
from models.plants.identified import ModelPlant

ONE_DAY = {"settling_days": 0, "days": 1}
# The size of the tower's plan does not depend on the length of its experiment.
SHORT_EXPERIMENT = {
    "identification.fit_days": 4,
    "identification.validation_days": 1,
    "plant.steps_per_hour": 6,
}


def median_plan_s(boundary: BoundaryConditions, model: BuildingModel) -> float:
    """Return the median CPU time of a plan in seconds, with `model` as the plant."""
    timed = InTurns({"mpc": Mpc(briefed(boundary, model))})
    recorded(boundary, ModelPlant(boundary, model), timed)
    return float(np.median(timed.seconds["mpc"]))


def main() -> None:
    make = boundaries(__doc__)
    tower = make_boundary(load_case("tower", ONE_DAY | SHORT_EXPERIMENT))
    models = identified(make), obtain_model(tower)
    own_s, tower_s = map(median_plan_s, (make(**ONE_DAY), tower), models)
    print(f"{own_s:.3f} s a plan against the tower's {tower_s:.3f} s: {own_s / tower_s:.2f} times")


if __name__ == "__main__":
    main()
