"""A quick case, a controller that does as a file tells it, and a real Dask cluster on loopback."""

import functools
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from buildings.schema.loading import case_toml
from cosim.identification.experiment import obtain_model
from models.plants.factory import make_boundary

#: Logs each run that it starts, and then does what the file `seed-N` says, if there is one.
SCRIPTED = """
import os, time
from pathlib import Path
import cosim

HERE = Path({folder!r})
RUNS_IN_THIS_MODULE = []

class Scripted(cosim.Controller):
    steps = 0

    def act(self, observation, forecast):
        seed = self.briefing.case.seed
        self.steps += 1
        if self.steps == 1:
            RUNS_IN_THIS_MODULE.append(seed)
            with open(HERE / "started", "a") as log:
                print(seed, os.getpid(), file=log)
        order = HERE / f"seed-{{seed}}"
        if self.steps >= 3 and order.exists():
            match order.read_text():
                case "raise": raise ZeroDivisionError("on purpose")
                case "die": os._exit(7)
                case "linger": time.sleep(1)
        output = 0.05 * (seed + len(RUNS_IN_THIS_MODULE))
        return cosim.Action(zone_output=output, supply_setpoint_c=40.0)
"""


def _wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


@pytest.fixture
def wait_for():
    return _wait_for


@pytest.fixture(scope="session")
def coarse_case(small_case):
    """Makes a case of 48 steps, in which the controllers have nothing to commission."""
    settled = {"preheat_minutes": 30, "supply_temp_c": 40, "margin_k": 0}
    return functools.partial(
        small_case,
        settling_days=0,
        step_minutes=30,
        horizon_hours=2,
        plant__steps_per_hour=2,
        plant__warmup_days=1,
        identification__fit_days=3,
        identification__validation_days=1,
        controllers={"thermostat": settled, "pi": settled},
    )


@pytest.fixture(scope="session")
def coarse_model(coarse_case, cache_folder):
    return obtain_model(make_boundary(coarse_case()))


@pytest.fixture
def model_case(coarse_case, coarse_model, tmp_path):
    """A case file whose plant is the cached model."""
    path = tmp_path / "quick.toml"
    path.write_text(case_toml(coarse_case(plant__kind="model")), encoding="utf-8")
    return path


@pytest.fixture
def scripted(tmp_path):
    path, log = tmp_path / "scripted.py", tmp_path / "started"
    path.write_text(SCRIPTED.format(folder=str(tmp_path)), encoding="utf-8")
    log.touch()
    return SimpleNamespace(
        path=path,
        name=f"{path}:Scripted",
        tell=lambda seed, order: (tmp_path / f"seed-{seed}").write_text(order),
        started=lambda: [tuple(map(int, line.split())) for line in log.read_text().splitlines()],
    )


@pytest.fixture(scope="module")
def remote(tmp_path_factory):
    """`dask scheduler` and two `dask worker`, with a folder and a cache of their own."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    file, host = folder / "scheduler.json", "127.0.0.1"
    env = os.environ | {"COSIM_CACHE_DIR": str(folder / "cache"), "TMPDIR": str(folder)}

    def start(*arguments):
        shared = ["--host", host, "--no-dashboard", "--dashboard-address", f"{host}:0"]
        with Path(folder, "log").open("ab") as log:
            command = [sys.executable, "-P", "-m", "dask", *arguments, *shared]
            processes.append(subprocess.Popen(command, cwd=folder, env=env, stderr=log))
        return processes[-1]

    try:
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        _wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [start("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        _wait_for(lambda: (folder / "log").read_text().count("Registered to") == 2)
        yield SimpleNamespace(
            address=address, scheduler=scheduler, workers=workers, cache=folder / "cache"
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()
