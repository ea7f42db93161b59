"""CPU time of a plan for a household battery: `mpc` against EMHASS's `Optimization` class.

    python benchmarks/against_emhass.py --python PATH/TO/A/PYTHON/WITH/EMHASS

Both get the same battery, and the same 24 hours of load, PV and prices at each half hour of a day
of the `battery` case. EMHASS adds binaries against charging while discharging, which `mpc` repairs.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from setting import briefed

import cosim
from controllers.battery.dispatchers import FixedHorizonMpc
from models.equipment.pv import Pvusa
from models.plants.factory import make_boundary, make_plant


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="one that has EMHASS")
    python = parser.parse_args().python
    if subprocess.run([python, "-c", "import emhass"], capture_output=True).returncode:
        print("Skipped: EMHASS is not installed. Name a Python that has it with --python.")
        return
    case = cosim.load_case("battery", {"days": 2, "forecast.kind": "perfect"})
    boundary, problems, seconds = make_boundary(case), [], []
    mpc, plant = FixedHorizonMpc(briefed(boundary, None)), make_plant(boundary)
    now = plant.reset()
    for step in range(48):
        told = boundary.window(step, case.horizon_steps)
        pv_kw = Pvusa.of(case.pv).available_kw(told.sun_w_m2, told.outdoor_c)
        series = [1000 * pv_kw, 1000 * told.base_load_kw, told.price, told.export_price]
        problems.append({"series": [each.tolist() for each in series], "soc": now.battery_soc})
        started = time.process_time()
        action = mpc.act(now, told)
        seconds.append(time.process_time() - started)
        now = plant.step(action)
    job = json.dumps({"battery": case.battery.model_dump(), "problems": problems})
    side = [python, str(Path(__file__).with_name("emhass_side.py"))]
    answer = subprocess.run(side, input=job, stdout=subprocess.PIPE, text=True, check=True).stdout
    ours, theirs = map(statistics.median, (seconds, json.loads(answer.splitlines()[-1])))
    print(f"A plan: mpc {ours:.4f} s, EMHASS {theirs:.4f} s, {theirs / ours:.0f} times as long")


if __name__ == "__main__":
    main()
