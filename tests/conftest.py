"""Fixtures for all tests. Engine runs and models are shared through one cache folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
#: tower-small made quick: a coarser engine step, a short warm-up and a short experiment.
QUICK = {
    "days": 1,
    "plant.steps_per_hour": 12,
    "plant.warmup_days": 2,
    "identification.fit_days": 8,
    "identification.validation_days": 2,
}


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Never the user's cache; one for all of pytest-xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["COSIM_CACHE_DIR"] = str(folder)
    return folder


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def small_case():
    """Makes the quick tower-small; `battery__power_kw=1` sets `battery.power_kw`."""
    from buildings.schema.loading import load_case

    def make(**changes):
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        return load_case("tower-small", QUICK | dotted)

    return make


@pytest.fixture(scope="session")
def small_model(small_case, cache_folder):
    """Identified on the real engine, once."""
    from cosim.identification.experiment import obtain_model
    from models.plants.factory import make_boundary

    return obtain_model(make_boundary(small_case()))


@pytest.fixture(scope="session")
def cli():
    """Runs the command line in its own process and returns the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-P", "-m", "cosim", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", **options)

    return run


@pytest.fixture(scope="session")
def model_boundary(small_case):
    """Makes a world of the quick tower-small with the identified model as its plant."""
    from models.plants.factory import make_boundary

    def make(**changes):
        return make_boundary(small_case(**{"plant__kind": "model", "settling_days": 0} | changes))

    return make


@pytest.fixture(scope="session")
def closed_loop():
    """Runs a controller, or a class of one with its options, and returns the record."""
    from controllers.base import Briefing
    from cosim.loop.recorder import Recorder
    from cosim.loop.stepping import run_loop
    from models.plants.factory import make_forecaster, make_plant

    def run(boundary, controller, model=None, **options):
        if isinstance(controller, type):
            briefing = Briefing(boundary.case, boundary.site, boundary.timeline, model)
            controller = controller(briefing, controller.Options(**options))
        recorder = Recorder(boundary)
        run_loop(
            boundary, make_plant(boundary, model), controller, make_forecaster(boundary), recorder
        )
        return recorder.dataset()

    return run


@pytest.fixture(scope="session")
def home_boundary():
    """Makes a world of one day of `home`, or of another case, with a perfect forecast."""
    from buildings.schema.loading import load_case
    from models.plants.factory import make_boundary

    def make(case="home", **changes):
        quick = {"days": 1, "settling_days": 0, "forecast.kind": "perfect"}
        quick |= {"identification.fit_days": 2, "identification.validation_days": 1}
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        return make_boundary(load_case(case, quick | dotted))

    return make
