"""The loop against the bare engine on the same IDF, from process start to the last step.

Left alone, the IDF runs its fans at full flow and its loads at full power. The controller and the
case ask for the same, so both runs solve the same physics.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from setting import boundaries, recorded

from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from idf.engine import RunPeriod
from idf.tower.plant import TowerPlant

BARE = """
from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI()
state = api.state_manager.new_state()
api.runtime.set_console_output_status(state, False)
raise SystemExit(api.runtime.run_energyplus(state, ["-w", "in.epw", "in.idf"]))
"""
REPEATS = 3


class FullFlow:
    """Acts at every plant step, as a thermostat does: the loop's most costly use."""

    every_plant_step = True

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        return Action(np.ones_like(observation.zone_temp_c), supply_setpoint_c=40, grid_target_kw=0)


def main() -> None:
    always = dict.fromkeys(("shop", "office", "flat"), ("00:00-24:00",))
    boundary = boundaries(__doc__)(
        days=3, settling_days=0, plant__warmup_days=1, comfort__occupied=always
    )
    plant, weather = TowerPlant(boundary), boundary.inputs.weather
    period = RunPeriod.holding(boundary.timeline, weather)
    bare_s, loop_s = [], []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.idf").write_text(plant.idf_text, encoding="utf-8")
        weather.write_epw(Path(folder, "in.epw"), period.first_day, period.last_day)
        for _ in range(REPEATS):
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", BARE], cwd=folder, check=True, capture_output=True
            )
            between = time.perf_counter()
            recorded(boundary, plant, FullFlow()).dataset()
            bare_s.append(between - started)
            loop_s.append(time.perf_counter() - between)
    bare, loop = min(bare_s), min(loop_s)
    print(f"bare engine {bare:.1f} s, loop {loop:.1f} s: {100 * (loop / bare - 1):.0f} % overhead")


if __name__ == "__main__":
    main()
