"""Sinergym's and the bare engine's part of `against_sinergym.py`, run in the peer's Python."""

import importlib.util
import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

#: Each model, with Sinergym's environment for it.
MODELS = {
    "5ZoneAutoDXVAV.epJSON": "Eplus-5zone-mixed-continuous-v1",
    "ASHRAE901_OfficeMedium_STD2019_Denver.epJSON": "Eplus-office-mixed-continuous-v1",
}
WEATHER = "USA_NY_New.York-J.F.Kennedy.Intl.AP.744860_TMY3.epw"
DAYS = 21
STEPS = 96 * DAYS - 2


def setpoints_c(step: int) -> tuple[float, float]:
    """Return the heating and cooling set-points, which change a little at every step."""
    wobble_k = 0.05 * (step % 5)
    return (21 + wobble_k, 24 + wobble_k) if 28 <= step % 96 < 76 else (18 + wobble_k, 27.0)


def folder_of(package: str) -> Path | None:
    spec = importlib.util.find_spec(package)
    return Path(spec.origin).parent if spec and spec.origin else None


def environment(model: str) -> Any:
    """Return Sinergym's environment for `model`. It wants an IDD, and eppy's latest serves."""
    idds = (folder_of("eppy") / "resources" / "iddfiles").glob("Energy+V*.idd")
    shutil.copy(max(idds, key=lambda path: path.stat().st_size), "Energy+.idd")
    os.environ["EPLUS_PATH"] = str(Path.cwd())
    import gymnasium
    import sinergym  # noqa: F401 - registers the environments

    period = {"timesteps_per_hour": 4, "runperiod": (1, 1, 2018, DAYS, 1, 2018)}
    return gymnasium.make(MODELS[model], building_config=period)


def of_sinergym(model: str) -> dict[str, float]:
    import numpy as np

    env = environment(model)
    actions = np.array([setpoints_c(step) for step in range(STEPS)], dtype=np.float32)
    env.reset()
    started = time.process_time()
    for action in actions:
        env.step(action)
    step_s, started = (time.process_time() - started) / STEPS, time.perf_counter()
    env.reset()
    reset_s = time.perf_counter() - started
    env.close()
    return {"step_s": step_s, "reset_s": reset_s}


def of_bare_engine(model: str) -> dict[str, float]:
    """Run `model` without its reports, and with one callback that writes the set-points."""
    from pyenergyplus.api import EnergyPlusAPI

    env, data = environment(model).unwrapped, folder_of("sinergym") / "data"
    building = json.loads((data / "buildings" / model).read_text())
    building = {kind: rows for kind, rows in building.items() if not kind.startswith("Output")}
    building |= {kind: env.model.building[kind] for kind in ("RunPeriod", "Timestep")}
    Path("in.epJSON").write_text(json.dumps(building))
    api, handles, stamps = EnergyPlusAPI(), [], []
    state, exchange = api.state_manager.new_state(), api.exchange

    def write(state: int) -> None:
        if exchange.warmup_flag(state) or exchange.kind_of_sim(state) != 3:
            return
        if not handles:
            handles.extend(exchange.get_actuator_handle(state, *a) for a in env.actuators.values())
        for handle, value in zip(handles, setpoints_c(len(stamps)), strict=True):
            exchange.set_actuator_value(state, handle, value)
        stamps.append(time.process_time())

    api.runtime.set_console_output_status(state, False)
    api.runtime.callback_begin_zone_timestep_after_init_heat_balance(state, write)
    started = time.process_time()
    api.runtime.run_energyplus(state, ["-w", str(data / "weather" / WEATHER), "in.epJSON"])
    return {"step_s": (stamps[STEPS] - stamps[0]) / STEPS, "reset_s": stamps[0] - started}


def main() -> None:
    if sys.argv[1] == "data":
        folder = folder_of("sinergym")
        print(json.dumps({"folder": folder and str(folder / "data")}))
        return
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        found = {"bare": of_bare_engine, "sinergym": of_sinergym}[sys.argv[1]](sys.argv[2])
        os.chdir(Path(folder).parent)
    print("\n" + json.dumps(found))


if __name__ == "__main__":
    main()
