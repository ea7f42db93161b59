import pytest

from buildings.schema.loading import load_case
from cosim.runs.controller_registry import choose_controllers
from cosim.runs.execution import Run, execute_together
from models.plants.factory import make_boundary

#: One day of twelve homes at five-minute steps.
SMALL = {
    "days": 1,
    "settling_days": 0,
    "horizon_hours": 8,
    "plant.steps_per_hour": 12,
    "community.homes": 12,
    "community.group_homes": 2,
    "community.pv_share": 0.5,
    "community.history_days": 2,
}


@pytest.fixture(scope="session")
def village():
    """Makes the small community; `battery__power_kw=1` sets `battery.power_kw`."""

    def make(**changes):
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        return load_case("community", SMALL | dotted)

    return make


@pytest.fixture(scope="session")
def simulate():
    """Runs controllers on a case or a world, and returns their entries and records by name."""

    def run(case, *names):
        boundary = case if hasattr(case, "timeline") else make_boundary(case)
        runs = [Run(boundary, ref) for ref in choose_controllers(boundary.case, list(names))]
        records = {}

        def keep(record):
            records[record.attrs["controller"]] = record

        entries = execute_together(runs, keeps=[keep] * len(runs))
        return {entry["controller"]: entry for entry in entries}, records

    return run


@pytest.fixture
def own_controller(tmp_path):
    """Writes a user's controller whose `act` returns the expression, and gives its `-c` name."""

    def write(expression):
        path = tmp_path / "mine.py"
        path.write_text(
            "import numpy as np\nimport cosim\n"
            "from buildings.markets.peers import CommunityAction\n"
            "class Mine(cosim.Controller):\n"
            f"    def act(self, observation, forecast):\n        return {expression}\n"
        )
        return f"{path}:Mine"

    return write
