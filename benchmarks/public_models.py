"""Other people's models, from `init` through one scored day.

python benchmarks/public_models.py FILE... [-c thermostat -c mpc] [--out FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import cosim

ONE_DAY = {"days": 1, "settling_days": 0, "plant.warmup_days": 1}


def scored_day(model: Path, controllers: list[str], folder: Path) -> str:
    """Each controller's cost and discomfort, or why there are none."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        case = cosim.load_case(cosim.init(model, folder / "case.toml", overwrite=True), ONE_DAY)
        results = cosim.bench(case, controllers, out=folder / "results", workers=1, overwrite=True)
    except (cosim.InputError, cosim.RunError) as error:
        return f"refused: {error}"
    if failures := results.summary["failures"]:
        return f"failed: {failures}"
    return "scored: " + "; ".join(
        f"{name} costs {run['net_cost']:.2f} with {run['discomfort_kh']:.2f} K·h"
        for name, run in zip(controllers, results.summary["runs"], strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("-c", "--controller", action="append")
    parser.add_argument("--out", type=Path, help="keep the cases and results here")
    given = parser.parse_args()
    scored = 0
    with tempfile.TemporaryDirectory() as scratch:
        for model in given.models:
            folder = (given.out or Path(scratch)) / f"{model.parent.name}-{model.stem}"
            outcome = scored_day(model, given.controller or ["thermostat"], folder)
            scored += outcome.startswith("scored")
            print(f"{model}\t{' '.join(outcome.split())}", flush=True)
    print(f"{scored} of {len(given.models)} models were scored.")


if __name__ == "__main__":
    main()
