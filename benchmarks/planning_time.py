"""Planning time of the MPC variants against `mpc`, in turns on the same states."""

import dataclasses
import time

import numpy as np
from setting import boundaries, briefed, identified, recorded

from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from controllers.mpc.deterministic import Mpc
from controllers.mpc.uncertain import RobustMpc, ScenarioMpc, StochasticMpc
from models.plants.identified import ModelPlant

# The plan would rather draw in the first two, and the second is not worth meeting.
REQUESTS = [
    {"day": 1, "hours": "03:00-04:00", "cap_kwh": 5, "reward": 0.5},
    {"day": 1, "hours": "04:00-06:00", "cap_kwh": 2, "reward": 0.02},
    {"day": 1, "hours": "08:00-10:00", "cap_kwh": 1, "reward": 1.0},
]
ALL_THREE_IN_VIEW = 18  # steps from midnight


class InTurns:
    """Times each of `mpcs` on the same states, and acts as the first does."""

    def __init__(self, mpcs: dict[str, Mpc]) -> None:
        self.mpcs, self.seconds = mpcs, {name: list[float]() for name in mpcs}

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        actions = []
        for name, mpc in self.mpcs.items():
            told = forecast if "requests" in name else dataclasses.replace(forecast, requests=())
            started = time.process_time()
            actions.append(mpc.act(observation, told))
            self.seconds[name].append(time.process_time() - started)
        return actions[0]


def main() -> None:
    make = boundaries(__doc__)
    model = identified(make)
    same = {"plant__kind": "model", "settling_days": 0, "days": 1, "forecast": "noisy"}
    plain, boundary = briefed(make(**same), model), make(**same, demand_response=REQUESTS)
    kinds = {"mpc": Mpc, "smpc": StochasticMpc, "rmpc": RobustMpc, "scenario-mpc": ScenarioMpc}
    mpcs = {name: kind(plain) for name, kind in kinds.items()}
    turns = InTurns(mpcs | {"three requests": Mpc(briefed(boundary, model))})
    recorded(boundary, ModelPlant(boundary, model), turns)
    for name, seconds in turns.seconds.items():
        steps = slice(ALL_THREE_IN_VIEW if "requests" in name else None)
        median_s, base_s = np.median(seconds[steps]), np.median(turns.seconds["mpc"][steps])
        print(f"{name:<15} median {median_s:.3f} s, {median_s / base_s:.2f} times mpc's")


if __name__ == "__main__":
    main()
