"""The home's planning times over a run, and the paper's eq. 20–29 timed on the same problems.

python benchmarks/home_planning.py [CASE] [--weather EPW] [--prices FILE] [--set KEY=VALUE]
"""

import runpy
import time
from pathlib import Path

import numpy as np
from setting import boundaries, briefed, identified, recorded

from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from controllers.base import Briefing
from controllers.mpc.deterministic import Mpc, MpcOptions
from models.plants.factory import make_plant

LITERAL = Path(__file__).parents[1] / "tests" / "controllers" / "mpc" / "literal.py"
COMPARED_HOURS = (0, 3, 6)  # of the first day, when no job has begun
LITERAL_LIMIT_S = 120.0


class Timed(Mpc):
    """An MPC that times its plans, and at COMPARED_HOURS those of the literal formulation."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.seconds: list[float] = []
        literal = runpy.run_path(str(LITERAL))["LiteralMpc"]
        self._literal = literal(briefing, MpcOptions(time_limit_s=LITERAL_LIMIT_S))

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        started = time.perf_counter()
        action = super().act(observation, forecast)
        self.seconds.append(time.perf_counter() - started)
        if (len(self.seconds) - 1) * self.horizon.step_h not in COMPARED_HOURS:
            self._literal.observe(observation, forecast)
            return action
        started = time.perf_counter()
        failed = self._literal.act(observation, forecast).fallback
        seconds = time.perf_counter() - started
        assert self.plan
        optimum = "unproven" if failed else f"{self._literal.plan.solution.objective:.4f}"
        print(
            f"{observation.time:%H:%M}: {self.seconds[-1]:.2f} s for"
            f" {self.plan.solution.objective:.4f}; as printed {seconds:.1f} s for {optimum},"
            f" {seconds / self.seconds[-1]:.0f} times as long"
        )
        return action


def main() -> None:
    make = boundaries(__doc__, "home")
    boundary = make()
    mpc = Timed(briefed(boundary, identified(make)))
    recorded(boundary, make_plant(boundary), mpc)
    print(
        f"{len(mpc.seconds)} plans: median {np.median(mpc.seconds):.3f} s,"
        f" longest {max(mpc.seconds):.2f} s"
    )


if __name__ == "__main__":
    main()
