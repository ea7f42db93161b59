"""The reference buildings of the engine's package, through `init` and the bench.

    python benchmarks/reference_buildings.py day      # all 32: init, then a day of set-points
    python benchmarks/reference_buildings.py bench    # thermostat against mpc, January and July

Further arguments choose buildings by a part of their file's name.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import cosim
from controllers.excitation import Excitation
from cosim.plants import make_plant, make_world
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
#: Not the target's tariff: it shows what the same MPC does once prices differ enough.
PEAK_TARIFF = [{"hours": "00:00-24:00", "price": 0.1}, {"hours": "14:00-18:00", "price": 0.4}]
SAME = 1e-4  # a smaller share of cost or of discomfort is rounding


def label(model: Path) -> str:
    return model.stem.removesuffix("New2004_Chicago").removesuffix("_STD2019_Denver")


def stepped_day(models: list[Path], folder: Path) -> None:
    """The case's first day, under the random set-points of the experiment."""
    print(
        "| Building | Zones | m² | HVAC electricity, kWh | Fuel, kWh | Coldest, °C | Warmest, °C |"
    )
    print("|---|---|---|---|---|---|---|")
    for model in sorted(models, key=lambda path: path.stat().st_size):
        case = cosim.load_case(cosim.init(model, folder / f"{label(model)}.toml", overwrite=True))
        world, seen = make_world(case), []
        controller = Excitation(cosim.Briefing(case, world.site, world.timeline))
        with make_plant(world) as plant:
            seen.append(plant.reset())
            for step in range(86400 // case.step_s):
                action = controller.act(seen[-1], world.window(step, case.horizon_steps))
                seen += [plant.step(action) for _ in range(world.substeps)]
        temp_c = np.array([each.zone_temp_c for each in seen])
        kwh = 24 * np.mean([(each.hvac_kw, each.gas_kw) for each in seen[1:]], axis=0)
        assert np.isfinite(temp_c).all() and kwh.sum() > 0
        area_m2 = sum(zone.area_m2 for zone in world.site.zones)
        cells = len(world.site.zones), area_m2, *kwh, temp_c.min(), temp_c.max()
        print(f"| {label(model)} |", *(f"{cell:.0f} |" for cell in cells), flush=True)


def full_bench(models: list[Path], folder: Path, starts: list[str], peak: bool) -> None:
    print(
        "| Building | From | Own cost | MPC cost | Saving, % | Own discomfort, K·h |"
        " MPC discomfort, K·h | FIT at 6 h, % | Better |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    met = 0
    for model in models:
        case = cosim.init(model, folder / f"{label(model)}.toml", overwrite=True)
        for start in starts:
            out = folder / f"{label(model)}-{start}"
            dated = cosim.load_case(case, {"start": start, "tariff.periods": PEAK_TARIFF * peak})
            summary = cosim.bench(dated, out=out, workers=1, overwrite=True).summary
            assert not summary["failures"], summary["failures"]
            own, mpc = summary["runs"]
            saving = mpc["saving_percent"]["thermostat"]
            good = saving > 100 * SAME and mpc["discomfort_kh"] <= own["discomfort_kh"] * (1 + SAME)
            met += good
            print(
                f"| {label(model)} | {start} | {own['net_cost']:.2f} | {mpc['net_cost']:.2f} |"
                f" {saving:.2f} | {own['discomfort_kh']:.2f} | {mpc['discomfort_kh']:.2f} |"
                f" {summary['identification']['fit_6h']:.0f} | {'yes' if good else 'no'} |",
                flush=True,
            )
    print(f"\nCheaper with no more discomfort: {met} of {len(models) * len(starts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("day", "bench"))
    parser.add_argument("names", nargs="*")
    parser.add_argument("--start", action="append", help="first scored day, in place of the two")
    parser.add_argument("--peak", action="store_true", help="a fourfold price from 14:00 to 18:00")
    parser.add_argument("--out", type=Path, help="keep the cases and results here")
    given = parser.parse_args()
    names = given.names or (BENCHED if given.what == "bench" else [""])
    models = [path for name in names for path in sorted(MODELS.glob("*.idf")) if name in path.name]
    with tempfile.TemporaryDirectory() as scratch:
        if given.what == "day":
            stepped_day(models, given.out or Path(scratch))
        else:
            full_bench(models, given.out or Path(scratch), given.start or list(STARTS), given.peak)


if __name__ == "__main__":
    main()
