import numpy as np
import pandas as pd
import pytest

from buildings.schema.loading import load_case
from models.plants.factory import make_boundary


@pytest.fixture
def data_file(tmp_path):
    """Writes half-hourly values that end with 16 January 2019, the second scored day."""

    def write(name, heading, values):
        values, path = np.ravel(values), tmp_path / f"{name}.csv"
        stamps = pd.date_range(end="2019-01-16 23:30", periods=len(values), freq="30min")
        pd.DataFrame({"time": stamps, heading: values}).to_csv(path, index=False)
        return str(path)

    return write


@pytest.fixture(scope="session")
def household():
    """Makes two days of the bundled case; `battery__power_kw=1` sets `battery.power_kw`."""

    def make(**changes):
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        return make_boundary(load_case("battery", {"days": 2} | dotted))

    return make
