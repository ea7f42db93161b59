"""EMHASS's part of `against_emhass.py`, run in the peer's Python. It prints each plan's seconds."""

import csv
import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import emhass
import numpy as np
import pandas as pd
from emhass.optimization import Optimization


def settings(battery: dict[str, float]) -> dict[str, dict[str, Any]]:
    """Return EMHASS's defaults by their groups, with this battery and no deferrable loads."""
    data, watts = Path(emhass.__file__).parent / "data", 1000 * battery["power_kw"]
    values = json.loads((data / "config_defaults.json").read_text()) | {
        "optimization_time_step": pd.Timedelta(minutes=30),
        "delta_forecast_daily": pd.Timedelta(days=1),
        "number_of_deferrable_loads": 0,
        "num_threads": 1,
        "set_use_battery": True,
        "set_use_pv": True,
        "set_nodischarge_to_grid": False,
        "battery_nominal_energy_capacity": 1000 * battery["capacity_kwh"],
        "battery_minimum_state_of_charge": battery["min_soc"],
        "battery_maximum_state_of_charge": battery["max_soc"],
    }
    for way in ("charge", "discharge"):
        values[f"battery_{way}_power_max"] = watts
        values[f"battery_{way}_efficiency"] = battery["efficiency"]
    groups: dict[str, dict[str, Any]] = {"retrieve_hass_conf": {"time_zone": "UTC"}}
    for group, _, name, *_ in csv.reader((data / "associations.csv").read_text().splitlines()):
        if name in values:
            groups.setdefault(group, {})[name] = values[name]
    return groups


def main() -> None:
    job, seconds = json.load(sys.stdin), []
    groups = settings(job["battery"])
    planner = Optimization(
        *(groups[name] for name in ("retrieve_hass_conf", "optim_conf", "plant_conf")),
        *("unit_load_cost", "unit_prod_price", "profit", {}, logging.getLogger("emhass")),
    )
    for problem in job["problems"]:
        series = np.array(problem["series"])
        index = pd.date_range("2019-01-15", periods=series.shape[1], freq="30min", tz="UTC")
        table = pd.DataFrame({"unit_load_cost": series[2], "unit_prod_price": series[3]}, index)
        started = time.process_time()
        planner.perform_optimization(table, *series, problem["soc"], job["battery"]["final_soc"])
        seconds.append(time.process_time() - started)
        if planner.optim_status != "Optimal":
            raise SystemExit(f"EMHASS ended with {planner.optim_status}")
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
