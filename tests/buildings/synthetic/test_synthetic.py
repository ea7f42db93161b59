import numpy as np
import pandas as pd
import pytest

from buildings.synthetic.loads import household_load_kw
from buildings.synthetic.prices import spot_price
from buildings.synthetic.sun import pv_share

YEAR = pd.date_range("2026-01-01", periods=365 * 48, freq="30min", tz="Europe/Berlin")


@pytest.mark.parametrize(
    "draw", [spot_price, lambda stamps, seed: household_load_kw([4], (seed,), stamps, 30), pv_share]
)
def test_a_value_depends_on_the_seed_and_its_time_alone(draw):
    whole, part = draw(YEAR, 1), slice(4000, 4300)  # over the spring's clock change
    np.testing.assert_allclose(draw(YEAR[part], 1), whole[part])
    assert not np.allclose(draw(YEAR[part], 2), whole[part])


def test_prices_spike_in_the_evening_and_dip_below_zero():
    price = pd.Series(spot_price(YEAR, 0), YEAR)
    assert price.max() > 20 * price.median() and price.min() < 0
    assert (price > 0.4).groupby(YEAR.hour).mean().idxmax() in (16, 17, 18)
