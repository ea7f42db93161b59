"""The two guards of an IDF run, on a day of each reference building of the engine's package.

    python benchmarks/reference_guards.py [NAME...] [--start DAY]

Each building runs under its built-in control, and again with its own set-points written to the
engine and read back at every step. The two must use the same energy within 0.1 %, and each bill
must close on the engine's facility meters within 1 %. Names choose buildings by a part of theirs.
"""

import argparse
import datetime as dt
import sys
from pathlib import Path
from typing import Any

from reference_buildings import MODELS, label

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.schema.case import Case
from buildings.schema.loading import validated
from cosim.evaluation.by_plant import compute_kpis
from cosim.evaluation.energy_balance import TOLERANCE
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from idf.engine import package_folder
from idf.user.document import Document
from idf.user.location import nearest_weather, place_of
from idf.user.period.timing import native_steps_per_hour
from idf.user.plant import UserIdfPlant
from models.plants.factory import make_boundary

SAME = 0.001


class Replay:
    """Commands the file's own set-points, or nothing."""

    def __init__(self, writes: bool) -> None:
        self._writes = writes

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        if not self._writes:
            return Action()
        return Action(
            heating_setpoint_c=forecast.lower_c[0], cooling_setpoint_c=forecast.upper_c[0]
        )


def one_day(model: Path, start: dt.date) -> BoundaryConditions:
    """Return the conditions of the day `start`, with a command at each of the file's own steps."""
    document = Document.of_idf(model.read_text(encoding="latin-1"), model.name)
    steps, place = native_steps_per_hour(document), place_of(document)
    nearest = place and nearest_weather(place, (package_folder() / "data/weather").glob("*.epw"))
    assert nearest
    values = {"start": start, "days": 1, "settling_days": 0, "horizon_hours": 1}
    values |= {"step_minutes": 60 // steps, "plant": {"steps_per_hour": steps, "warmup_days": 1}}
    values |= {"weather": str(nearest[1]), "idf": {"file": str(model)}}
    return make_boundary(validated(Case, values, model.name))


def energy_balance(boundary: BoundaryConditions, writes: bool) -> dict[str, Any]:
    """Return that KPI of a run under `Replay(writes)`."""
    plant, recorder = UserIdfPlant(boundary), Recorder(boundary)
    plant.setpoints.same_k[:] = -1  # or such a command would release the zone, and prove nothing
    plant.document.single("Building")["maximum_number_of_warmup_days"] = 1
    run_loop(boundary, plant, Replay(writes), lambda step: boundary.window(step, 1), recorder)
    return dict(compute_kpis(recorder.dataset(), boundary)["energy_balance"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--start", type=dt.date.fromisoformat, default=Case().start)
    given = parser.parse_args()
    models = [path for path in MODELS.glob("*.idf") if any(n in path.name for n in given.names)]
    print("| Building | Billed, kWh | Base load, kWh | Written differs, % | Balance is out, % |")
    print("|---|---|---|---|---|")
    passed = 0
    for model in sorted(models, key=lambda path: path.stat().st_size):
        boundary = one_day(model, given.start)
        built_in, written = (energy_balance(boundary, writes) for writes in (False, True))
        billed, base = (
            sum(f[n] for f in built_in.values()) for n in ("billed_kwh", "base_load_kwh")
        )
        moved = sum(abs(written[f]["billed_kwh"] - built_in[f]["billed_kwh"]) for f in built_in)
        out = max(
            abs((kwh["billed_kwh"] + kwh["base_load_kwh"]) / kwh["facility_kwh"] - 1)
            for kwh in (*built_in.values(), *written.values())
        )
        passed += moved / billed <= SAME and out <= TOLERANCE
        cells = f"{billed:.0f} | {base:.0f} | {100 * moved / billed:.4f} | {100 * out:.4f}"
        print(f"| {label(model)} | {cells} |", flush=True)
    print(f"\n{passed} of {len(models)} pass both guards.")
    sys.exit(passed < len(models))


if __name__ == "__main__":
    main()
