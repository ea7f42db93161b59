"""The reference buildings of the engine's package, through `init` and the bench.

    python benchmarks/reference_buildings.py day      # all 32: init, then a day of set-points
    python benchmarks/reference_buildings.py bench    # thermostat against mpc, January and July

Further arguments choose buildings by a part of their file's name.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import cosim
from cosim.identification import run_experiment
from cosim.plants import make_world
from idf.engine import package_folder

MODELS = package_folder() / "data" / "model"
#: Wednesday to Friday. The first is the default of a case.
STARTS = ("2018-01-24", "2018-07-18")
#: They differ in use, HVAC, fuel and climate.
BENCHED = (
    "RefBldgSmallOffice",
    "RefBldgMediumOffice",
    "RefBldgStand-aloneRetail",
    "RefBldgQuickServiceRestaurant",
    "ASHRAE901_OfficeSmall",
    "ASHRAE901_RetailStripmall",
    "ASHRAE901_RestaurantSitDown",
    "ASHRAE901_Warehouse",
)
SAME = 1e-4  # a smaller share of cost or of discomfort is rounding


def label(model: Path) -> str:
    return model.stem.removesuffix("New2004_Chicago").removesuffix("_STD2019_Denver")


def stepped_day(models: list[Path], folder: Path) -> None:
    """Random set-points, as in the experiment."""
    print("| Building | Zones | m² | HVAC electricity, kWh | Fuel, kWh | Seconds |")
    print("|---|---|---|---|---|---|")
    for model in models:
        started = time.perf_counter()
        case = cosim.init(model, folder / f"{label(model)}.toml", overwrite=True)
        world = make_world(cosim.load_case(case, {"days": 1, "settling_days": 0}))
        record = run_experiment(world)
        assert record.attrs["complete"] and np.isfinite(record["zone_temp_c"]).all()
        kwh = (float(record[name].sum()) * world.timeline.step_h for name in ("hvac_kw", "gas_kw"))
        cells = record.sizes["zone"], float(record["area_m2"].sum()), *kwh
        seconds = time.perf_counter() - started
        print(f"| {label(model)} |", *(f"{c:.0f} |" for c in (*cells, seconds)), flush=True)


def full_bench(models: list[Path], folder: Path, starts: list[str]) -> None:
    print(
        "| Building | From | Own cost | MPC cost | Saving, % | Own discomfort, K·h |"
        " MPC discomfort, K·h | FIT at 6 h, % | Target |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    met = 0
    for model in models:
        case = cosim.init(model, folder / f"{label(model)}.toml", overwrite=True)
        for start in starts:
            out = folder / f"{label(model)}-{start}"
            dated = cosim.load_case(case, {"start": start})
            summary = cosim.bench(dated, out=out, workers=1, overwrite=True).summary
            assert not summary["failures"], summary["failures"]
            own, mpc = summary["runs"]
            saving = mpc["saving_percent"]["thermostat"]
            good = saving > 100 * SAME and mpc["discomfort_kh"] <= own["discomfort_kh"] * (1 + SAME)
            met += good
            print(
                f"| {label(model)} | {start} | {own['net_cost']:.2f} | {mpc['net_cost']:.2f} |"
                f" {saving:.2f} | {own['discomfort_kh']:.2f} | {mpc['discomfort_kh']:.2f} |"
                f" {summary['identification']['fit_6h']:.0f} | {'met' if good else 'missed'} |",
                flush=True,
            )
    print(f"\nCheaper with no more discomfort: {met} of {len(models) * len(starts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("day", "bench"))
    parser.add_argument("names", nargs="*")
    parser.add_argument("--start", action="append", help="first scored day, in place of the two")
    parser.add_argument("--out", type=Path, help="keep the cases and results here")
    given = parser.parse_args()
    names = given.names or (BENCHED if given.what == "bench" else [""])
    models = [path for name in names for path in sorted(MODELS.glob(f"*{name}*.idf"))]
    with tempfile.TemporaryDirectory() as scratch:
        if given.what == "day":
            stepped_day(models, given.out or Path(scratch))
        else:
            full_bench(models, given.out or Path(scratch), given.start or list(STARTS))


if __name__ == "__main__":
    main()
