"""What went wrong in a controller's solves, kept for the results."""

from dataclasses import dataclass, field

import pandas as pd

from controllers.optimization.solvers import SolverFailure


@dataclass
class SolverLog:
    """A controller that keeps one as `solver_log` gets its `fields` into the run's results."""

    first_fallback: str | None = None  #: When the first plan failed, and why.
    #: When a search met its time limit, so that the best plan found by then was used.
    cut_short_at: set[pd.Timestamp] = field(default_factory=set)

    def failed(self, time: pd.Timestamp, failure: SolverFailure) -> None:
        """Note that the plan for the step at `time` ended in `failure`."""
        self.first_fallback = self.first_fallback or f"{time:%Y-%m-%d %H:%M}: {failure}"

    def fields(self, scored_start: pd.Timestamp) -> dict[str, str | int | None]:
        """Return the run's fields in `summary.json`. Steps are counted from `scored_start`."""
        steps = sum(time >= scored_start for time in self.cut_short_at)
        return {"first_fallback": self.first_fallback, "time_limited_steps": steps}
