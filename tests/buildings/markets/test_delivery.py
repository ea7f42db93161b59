import pytest

from buildings.markets.delivery import Premises
from buildings.schema.intraday_table import Participant

BUILDING = Participant(
    battery={"capacity_kwh": 10, "power_kw": 8, "efficiency": 1, "min_soc": 0.2, "max_soc": 0.8},
    diesel={"power_kw": 5},
)


@pytest.mark.parametrize(
    ("islanded", "soc", "load", "pv", "trade", "diesel", "expected"),
    [
        # soc, battery, PV, diesel, imbalance
        pytest.param(False, 0.3, 4, 0, 2, 0, (0.1, -2, 0, 0, 0), id="a trade is kept below min"),
        pytest.param(False, 0.7, 0, 5, -3, 0, (0.9, 2, 5, 0, 0), id="and above max"),
        pytest.param(False, 0.7, 0, 5, 0, 0, (0.8, 1, 1, 0, 0), id="no trade curtails at max"),
        pytest.param(False, 0.1, 4, 0, 0, 0, (0.0, -1, 0, 0, 3), id="an empty battery"),
        pytest.param(False, 0.9, 12, 0, 1, 0, (0.1, -8, 0, 0, 3), id="the battery's power"),
        pytest.param(False, 0.9, 0, 2, 4, 0, (1.0, 1, 0, 0, -3), id="a purchase with no room"),
        pytest.param(True, 0.3, 4, 0, 0, 0, (0.2, -1, 0, 3, 0), id="diesel starts at min"),
        pytest.param(True, 0.2, 7, 0, 0, 0, (0.2, 0, 0, 5, 2), id="load beyond the diesel"),
        pytest.param(True, 0.7, 1, 1, 0, 5, (0.8, 1, 1, 1, 0), id="diesel yields before PV"),
        pytest.param(True, 0.3, 1, 0, -1, 0, (0.1, -2, 0, 0, 0), id="no diesel for a sale"),
    ],
)
def test_an_hour_of_delivery(islanded, soc, load, pv, trade, diesel, expected):
    flows = {"load_kw": load, "pv_kw": pv, "trade_kw": trade, "diesel_kw": diesel}
    assert Premises(BUILDING, islanded).deliver(soc, 1, **flows) == pytest.approx(expected)
