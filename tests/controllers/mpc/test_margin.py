"""The margin that `mpc` keeps on a user's building."""

import numpy as np
import pandas as pd
import pytest

from buildings.forecast import PLANES, Forecast
from controllers.mpc.margin import Margin

ERROR_K = np.c_[[0.1, 0.2, 0.4]]


@pytest.fixture
def forecast():
    zero = np.zeros(3)
    return Forecast(
        pd.date_range("2018-01-24", periods=3, freq="h"),
        *(zero, zero, np.zeros((3, len(PLANES))), np.zeros((3, 1)), zero),
        *(np.c_[[15.0, 15, 20]], np.full((3, 1), 24.0), zero, zero, zero > 0),
    )


def test_only_the_broken_bounds_margin_grows_and_only_so_far(forecast):
    margin = Margin(ERROR_K, 0.5, 1.0, np.array([False]))
    margin.observe(np.array([14.76]), forecast)
    below_k, above_k = margin.distances_k(forecast)[..., 0]
    assert above_k == pytest.approx([0.07, 0.12, 0.22])
    assert below_k == pytest.approx(above_k + 10 * 0.24 / 24)
    for _ in range(200):
        margin.observe(np.array([5.0]), forecast)
    assert margin.distances_k(forecast)[0] == pytest.approx(0.02 + 3 * ERROR_K)


def test_a_thermostat_needs_a_margin_only_where_a_bound_tightens(forecast):
    distances_k = Margin(ERROR_K, 0.5, 1.0, np.array([True])).distances_k(forecast)
    assert distances_k[..., 0] == pytest.approx(np.array([[0, 0.12, 0], [0, 0, 0]]))
