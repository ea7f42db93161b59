"""The reference buildings of the engine's package, through `init` and the bench.

    python benchmarks/reference_buildings.py day      # all 32: init, then a day of set-points
    python benchmarks/reference_buildings.py bench    # thermostat against mpc, without levers
    python benchmarks/reference_buildings.py rules    # fixed rules in place of mpc, no model

Further arguments choose buildings by a part of their file's name.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import cosim
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from controllers.excitation import Excitation
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from idf.engine import package_folder
from models.plants.factory import make_boundary, make_plant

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
#: A fourfold peak price shows what the same MPC does once prices differ enough.
PEAK_TARIFF = [{"hours": "00:00-24:00", "price": 0.1}, {"hours": "14:00-18:00", "price": 0.4}]
SAME = 1e-4  # a smaller share of cost or of discomfort is rounding


@dataclass(frozen=True)
class Rule:
    """Heats in the cold half of the year, or else cools, further than the file's set-points."""

    early_steps: int = 0  #: by which the set-back ends sooner
    hours: tuple[int, int] = (0, 0)  #: in which the set-point is `depth_k` further inside
    depth_k: float = 0.0
    pulsed: bool = False  #: only in the first half of each hour

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        now, ahead = observation.time, slice(self.early_steps + 1)
        on = self.hours[0] <= now.hour < self.hours[1] and not (self.pulsed and now.minute >= 30)
        lower_c, upper_c = forecast.lower_c[0], forecast.upper_c[0]
        if 5 <= now.month <= 10:
            cooling_c = forecast.upper_c[ahead].min(axis=0) - on * self.depth_k
            return Action(cooling_setpoint_c=np.maximum(cooling_c, lower_c))
        heating_c = forecast.lower_c[ahead].max(axis=0) + on * self.depth_k
        return Action(heating_setpoint_c=np.minimum(heating_c, upper_c))


RULES = {
    "Start a step early": Rule(early_steps=1),
    "1 K from 04 to 07 h": Rule(hours=(4, 7), depth_k=1.0),  # cheap hours, and an economiser's
    "0.5 K from 13 to 16 h": Rule(hours=(13, 16), depth_k=0.5),  # before the evening's price
    "Pulses of 0.5 K": Rule(hours=(8, 18), depth_k=0.5, pulsed=True),  # fewer hours at part load
}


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
        boundary, seen = make_boundary(case), []
        controller = Excitation(cosim.Briefing(case, boundary.site, boundary.timeline))
        with make_plant(boundary) as plant:
            seen.append(plant.reset())
            for step in range(86400 // case.step_s):
                action = controller.act(seen[-1], boundary.window(step, case.horizon_steps))
                seen += [plant.step(action) for _ in range(boundary.substeps)]
        temp_c = np.array([each.zone_temp_c for each in seen])
        kwh = 24 * np.mean([(each.hvac_kw, each.gas_kw) for each in seen[1:]], axis=0)
        assert np.isfinite(temp_c).all() and kwh.sum() > 0
        area_m2 = sum(zone.area_m2 for zone in boundary.site.zones)
        cells = len(boundary.site.zones), area_m2, *kwh, temp_c.min(), temp_c.max()
        print(f"| {label(model)} |", *(f"{cell:.0f} |" for cell in cells), flush=True)


def full_bench(
    models: list[Path], folder: Path, starts: list[str], changes: dict[str, Any]
) -> None:
    """Bench each of `models` from each of `starts`, with the keys `changes`, and print a table."""
    print(
        "| Building | From | Own cost | MPC cost | Saving, % | Own discomfort, K·h |"
        " MPC discomfort, K·h | FIT at 6 h, % | Better |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    met = cheaper = 0
    for model in models:
        case = cosim.init(model, folder / f"{label(model)}.toml", overwrite=True)
        for start in starts:
            out = folder / f"{label(model)}-{start}"
            dated = cosim.load_case(case, {"start": start} | changes)
            assert dated.idf
            dated = dated.model_copy(update={"idf": dated.idf.model_copy(update={"levers": {}})})
            summary = cosim.bench(dated, out=out, workers=1, overwrite=True).summary
            assert not summary["failures"], summary["failures"]
            own, mpc = summary["runs"]
            saving = mpc["saving_percent"]["thermostat"]
            good = saving > 100 * SAME and mpc["discomfort_kh"] <= own["discomfort_kh"] * (1 + SAME)
            met, cheaper = met + good, cheaper + (saving > 100 * SAME)
            print(
                f"| {label(model)} | {start} | {own['net_cost']:.2f} | {mpc['net_cost']:.2f} |"
                f" {saving:.2f} | {own['discomfort_kh']:.3f} | {mpc['discomfort_kh']:.3f} |"
                f" {summary['identification']['fit_6h']:.0f} | {'yes' if good else 'no'} |",
                flush=True,
            )
    runs = len(models) * len(starts)
    print(f"\nOf {runs} runs, {cheaper} are cheaper, {met} of them with no more discomfort.")


def by_rules(models: list[Path], folder: Path, starts: list[str], changes: dict[str, Any]) -> None:
    """Print what each fixed rule saves, in % of the built-in control's cost."""

    def cost(boundary: BoundaryConditions, rule: Rule) -> float:
        recorder = Recorder(boundary)
        run_loop(
            boundary, make_plant(boundary), rule, lambda step: boundary.window(step, 2), recorder
        )
        return float(compute_kpis(recorder.dataset(), boundary)["net_cost"])

    print("| Building | From |", *(f"{name} |" for name in RULES))
    print("|---" * (2 + len(RULES)) + "|")
    for model in models:
        case = cosim.init(model, folder / f"{label(model)}.toml", overwrite=True)
        for start in starts:
            boundary = make_boundary(cosim.load_case(case, {"start": start} | changes))
            own = cost(boundary, Rule())
            savings = [100 * (1 - cost(boundary, rule) / own) for rule in RULES.values()]
            print(f"| {label(model)} | {start} |", *(f"{s:.2f} |" for s in savings), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("day", "bench", "rules"))
    parser.add_argument("names", nargs="*")
    parser.add_argument("--start", action="append", help="first scored day, in place of the two")
    parser.add_argument("--peak", action="store_true", help="a fourfold price from 14:00 to 18:00")
    parser.add_argument("--occupied", action="store_true", help="empty zones keep their set-back")
    parser.add_argument("--out", type=Path, help="keep the cases and results here")
    given = parser.parse_args()
    names = given.names or ([""] if given.what == "day" else BENCHED)
    models = [path for name in names for path in sorted(MODELS.glob("*.idf")) if name in path.name]
    changes: dict[str, Any] = {"tariff.periods": PEAK_TARIFF} if given.peak else {}
    changes |= {"idf.comfort_hours": "occupied"} if given.occupied else {}
    with tempfile.TemporaryDirectory() as scratch:
        if given.what == "day":
            stepped_day(models, given.out or Path(scratch))
        else:
            compare = full_bench if given.what == "bench" else by_rules
            compare(models, given.out or Path(scratch), given.start or list(STARTS), changes)


if __name__ == "__main__":
    main()
