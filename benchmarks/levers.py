"""`mpc` against `reset` and the built-in control, on the reference buildings that have levers.

    python benchmarks/levers.py                            # eight VAV buildings, three weeks each
    python benchmarks/levers.py RefBldgMediumOffice --start 2018-01-22
    python benchmarks/levers.py Restaurant --peak          # any building, at a fourfold peak price

Each run is five weekdays of the case that `init` writes. The cost is the HVAC's, without hot tap
water and refrigeration, at 0.15 a kWh of electricity and 0.04 of gas.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from reference_buildings import MODELS, PEAK_TARIFF, label

import cosim
from cosim.evaluation.user_idf.air_quality import with_shortfall
from cosim.identification.experiment import obtain_model
from cosim.runs.controller_registry import choose_controllers
from cosim.runs.execution import Run, execute
from models.plants.factory import make_boundary

STARTS = ("2018-01-22", "2018-04-16", "2018-07-16")
WITH_VAV = (
    *("RefBldgMediumOffice", "RefBldgLargeOffice", "RefBldgPrimarySchool", "RefBldgLargeHotel"),
    *("RefBldgSecondarySchool", "ASHRAE901_OfficeMedium", "ASHRAE901_OfficeLarge"),
    "ASHRAE901_SchoolPrimary",
)
FLAT_TARIFF = [{"hours": "00:00-24:00", "price": 0.15}]
NOT_HVAC = ("WaterSystems", "Refrigeration")


def hvac_cost(run: dict[str, Any]) -> float:
    return sum(cost for use, cost in run["end_use_cost"].items() if use not in NOT_HVAC)


def compared(case: cosim.Case) -> dict[str, dict[str, Any]]:
    """Run the controllers of `case`, and return their KPIs by name."""
    boundary = make_boundary(case)
    model = obtain_model(boundary)
    runs = {ref.name: execute(Run(boundary, ref, model)) for ref in choose_controllers(case)}
    return {name: with_shortfall(run, runs["thermostat"]) for name, run in runs.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("buildings", nargs="*", default=WITH_VAV, help="parts of their names")
    parser.add_argument("--start", action="append", help="a first scored day; repeatable")
    parser.add_argument("--days", type=int, default=5)
    parser.add_argument("--peak", action="store_true", help="0.40 from 14 to 18 h, else 0.10")
    parser.add_argument("--weather", help="an EPW in place of the building's own")
    given = parser.parse_args()
    changes = {"days": given.days, "settling_days": 1, "plant.warmup_days": 1}
    changes |= {"tariff.periods": PEAK_TARIFF if given.peak else FLAT_TARIFF}
    changes |= {"tariff.gas_price": 0.04} | ({"weather": given.weather} if given.weather else {})
    print(
        "| Building | From | Built-in cost | Saving of reset, mpc, % | Discomfort, K·h |"
        " While occupied, K·h | Humid, h | Ventilation shortfall, % |\n" + "|---" * 8 + "|"
    )
    savings = []
    for model in (m for part in given.buildings for m in sorted(MODELS.glob(f"*{part}*.idf"))):
        with tempfile.TemporaryDirectory() as folder:
            file = cosim.init(model, Path(folder) / "case.toml")
            for start in given.start or STARTS:
                runs = compared(cosim.load_case(file, changes | {"start": start}))
                own, *others = runs.values()
                savings.append([100 * (1 - hvac_cost(run) / hvac_cost(own)) for run in others])
                cells = [
                    savings[-1],
                    *(
                        [run[key] for run in runs.values()]
                        for key in ("discomfort_kh", "occupied_discomfort_kh", "humid_hours")
                    ),
                    [run.get("outdoor_air_shortfall_percent", 0) for run in others],
                ]
                shown = (", ".join(f"{value:z.2f}" for value in cell) for cell in cells)
                row = " | ".join([label(model), start, f"{hvac_cost(own):.0f}", *shown])
                print(f"| {row} |", flush=True)
    ahead = sum(row[-1] > row[0] for row in savings)
    print(
        f"\nmpc saves {sum(row[-1] for row in savings) / len(savings):.1f} % in the mean, and is"
        f" cheaper than reset in {ahead} of {sum(len(row) > 1 for row in savings)} runs."
    )


if __name__ == "__main__":
    main()
