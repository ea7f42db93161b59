import json

import numpy as np
import pandas as pd
import pytest

from buildings.tariff.billing import monthly_bills
from buildings.tariff.tariff_table import Tariff

YEAR = pd.date_range("2018-01-01", periods=8760, freq="h", tz="UTC")


@pytest.fixture
def from_record(tmp_path):
    """Makes the tariff of a URDB record."""

    def make(record, **keys):
        (tmp_path / "rate.json").write_text(json.dumps(record))
        return Tariff(file=str(tmp_path / "rate.json"), **keys)

    return make


@pytest.fixture(scope="session")
def year_bills():
    """Bills hourly kW from the start of 2018."""
    return lambda tariff, kw: monthly_bills(tariff, YEAR[: len(kw)], np.asarray(kw, float), 3600)


@pytest.fixture(scope="session")
def office_kw():
    return np.where((YEAR.day_of_week < 5) & (YEAR.hour >= 8) & (YEAR.hour < 18), 300.0, 100.0)


@pytest.fixture(scope="session")
def rough_kw(office_kw):
    """A summer peak that is high enough for a ratchet to bind in the autumn."""
    season = 0.2 + np.exp(-(((YEAR.day_of_year - 200) / 40) ** 2))
    return np.asarray(office_kw * season * np.random.default_rng(0).uniform(0.6, 1.4, 8760))
