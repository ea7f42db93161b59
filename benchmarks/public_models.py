"""Other people's models, from `init` through one scored day.

python benchmarks/public_models.py FILE...          # under the built-in control
python benchmarks/public_models.py FILE... --mpc    # the whole bench, with identification
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import cosim
from controllers.baselines import Thermostat
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.plants.factory import make_boundary, make_plant

ONE_DAY = {"days": 1, "settling_days": 0, "plant.warmup_days": 1}


def built_in(case: cosim.Case) -> dict[str, Any]:
    """The KPIs of `thermostat`, without the experiment that a bench would run first."""
    boundary = make_boundary(case)
    recorder = Recorder(boundary)
    controller = Thermostat(cosim.Briefing(case, boundary.site, boundary.timeline))
    plant = make_plant(boundary)
    run_loop(boundary, plant, controller, lambda step: boundary.window(step, 2), recorder)
    return {"controller": "thermostat"} | compute_kpis(recorder.dataset(), boundary)


def scored_day(model: Path, with_mpc: bool, folder: Path) -> str:
    """Each controller's cost and discomfort, or why there are none."""
    try:
        case = cosim.load_case(cosim.init(model, folder / "case.toml"), ONE_DAY)
        if with_mpc:
            summary = cosim.bench(case, out=folder / "results", workers=1).summary
            if summary["failures"]:
                return f"failed: {summary['failures']}"
        runs = summary["runs"] if with_mpc else [built_in(case)]
    except (cosim.InputError, cosim.RunError) as error:
        return f"refused: {error}"
    return "scored: " + "; ".join(
        f"{run.get('controller', 'thermostat')} costs {run['net_cost']:.2f}"
        f" with {run['discomfort_kh']:.2f} K·h"
        for run in runs
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--mpc", action="store_true")
    given = parser.parse_args()
    scored = 0
    for model in given.models:
        with tempfile.TemporaryDirectory() as scratch:
            outcome = scored_day(model, given.mpc, Path(scratch))
        scored += outcome.startswith("scored")
        print(f"{model}\t{' '.join(outcome.split())}", flush=True)
    print(f"{scored} of {len(given.models)} models were scored.")


if __name__ == "__main__":
    main()
