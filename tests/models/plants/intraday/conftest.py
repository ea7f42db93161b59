import pandas as pd
import pytest

from buildings.schema.loading import load_case

QUICK = {"days": 1, "settling_days": 0, "horizon_hours": 4, "plant.steps_per_hour": 4}


@pytest.fixture(scope="session")
def market_case():
    """Makes a quick intraday case; `battery__power_kw=1` sets `battery.power_kw`."""

    def make(name="intraday", **changes):
        dotted = {key.replace("__", "."): value for key, value in changes.items()}
        return load_case(name, QUICK | dotted)

    return make


@pytest.fixture
def load_file(tmp_path):
    """Writes hourly columns from `first` to past the bundled week. Values may follow the stamps."""

    def write(first="2021-06-20", **columns):
        stamps = pd.date_range(first, "2021-07-25", freq="h", tz="America/Chicago")
        table = pd.DataFrame({"time": [stamp.isoformat() for stamp in stamps]})
        for name, values in columns.items():
            table[name] = values(stamps) if callable(values) else values
        table.to_csv(path := tmp_path / "load.csv", index=False)
        return str(path)

    return write
