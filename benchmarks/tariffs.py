"""`mpc` against `timer` on reference buildings with a battery, under real tariffs.

    python benchmarks/tariffs.py RATE.json... [--buildings NAME...] [--start DATE --days N]

The battery has a third of the building's peak for three hours. Without --days it runs the year.
Perfect foresight is one plan for the battery alone, on the load under built-in control.
"""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import pandas as pd

import cosim
from idf.engine import package_folder

BUILDINGS = ("SmallOffice", "Stand-aloneRetail", "Warehouse")


def foresight_saving(case: cosim.Case, meter_kw: pd.Series, folder: Path) -> float:
    """Return the most that the case's battery could save on `meter_kw`, whose stamps are in UTC."""
    meter_kw.tz_localize("UTC").rename("load [kW]").to_csv(folder / "load.csv")
    kept = {"start", "days", "step_minutes", "weather", "timezone", "battery", "tariff"}
    keys = case.model_dump(include=kept, exclude_none=True)
    keys |= {"load": str(folder / "load.csv"), "settling_days": 0, "horizon_hours": 1}
    keys["plant"] = {"kind": "model", "steps_per_hour": case.plant.steps_per_hour}
    results = cosim.bench(keys, "self-consumption", out=folder / "foresight", overwrite=True)
    return float(results.summary["runs"][0]["foresight_income"])


def compare(building: str, tariff: Path, folder: Path, given: argparse.Namespace) -> None:
    """Print the savings on one building and tariff. The runs are kept in `folder`."""
    bench = cosim.bench if given.days else cosim.bench_year
    (idf,) = package_folder().glob(f"data/*/RefBldg{building}New2004_Chicago.idf")
    folder.mkdir(parents=True, exist_ok=True)
    if not (file := folder / "case.toml").exists():
        cosim.init(idf, file)
    keys = {"start": given.start, "days": given.days or 365, "tariff.file": tariff}
    case, options = cosim.load_case(file, keys), {"overwrite": True, "workers": given.workers}
    bare = bench(case, "thermostat", out=folder / "bare", **options)
    (present,), meter_kw = bare.summary["runs"], bare.record("thermostat")["meter_kw"]
    power_kw = present["peak_kw"] / 3
    case = cosim.load_case(case, {"battery": {"power_kw": power_kw, "capacity_kwh": 3 * power_kw}})
    most = foresight_saving(case, meter_kw.to_pandas(), folder)
    print(f"{building}, {tariff.stem}: {present['net_cost']:.0f}, at best {most:.0f} less")
    for name, kind in (("timer", "perfect"), *(("mpc", each) for each in given.forecasts)):
        started, told = time.perf_counter(), cosim.load_case(case, {"forecast.kind": kind})
        (run,) = bench(told, name, out=folder / f"{name}-{kind}", **options).summary["runs"]
        saved = present["net_cost"] - run["net_cost"]
        print(
            f"{building}, {tariff.stem}, {name}, {kind}: {saved:.0f}, {100 * saved / most:.0f} %,"
            f" {run['discomfort_kh']:.1f} against {present['discomfort_kh']:.1f} K·h,"
            f" {time.perf_counter() - started:.0f} s",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tariffs", nargs="+", type=Path)
    parser.add_argument("--buildings", nargs="+", default=BUILDINGS)
    parser.add_argument("--forecasts", nargs="*", default=("perfect", "noisy"))
    parser.add_argument("--start", default="2018-01-01")
    parser.add_argument("--days", type=int)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a folder that keeps the runs, to resume from")
    given = parser.parse_args()
    print("building, tariff, controller, forecast: saving, % of perfect foresight's, discomfort")
    with tempfile.TemporaryDirectory() as scratch:
        for building, tariff in itertools.product(given.buildings, given.tariffs):
            compare(building, tariff, (given.out or Path(scratch)) / building / tariff.stem, given)


if __name__ == "__main__":
    main()
