import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from buildings.contracts import Action
from buildings.devices.battery import Battery
from buildings.devices.inverter import dispatch
from buildings.tariff.tariff_table import Tariff

BATTERY = Battery(capacity_kwh=10, power_kw=5, efficiency=0.9, min_soc=0.15, max_soc=0.9)


def run(action, load_kw, pv_kw, soc, **tariff):
    conditions = {"battery": BATTERY, "soc": soc, "tariff": Tariff(**tariff), "hours": 0.5}
    return dispatch(action, load_kw=load_kw, pv_available_kw=pv_kw, **conditions)


@pytest.mark.parametrize(
    ("load_kw", "pv_kw", "soc", "expected"),
    [
        (1, 4, 0.5, (3, 4)),  # the surplus is stored
        (1, 9, 0.5, (5, 6)),  # and what the battery cannot take is curtailed
        (4, 1, 0.5, (-3, 1)),  # the battery comes before the grid
        (4, 0, 0.2, (-0.5 * 0.9 / 0.5, 0)),  # as far as it lasts
        (4, 0, 0.14, (0, 0)),  # and it is neither drawn on nor reset below its minimum
    ],
)
def test_the_papers_battery_rule(load_kw, pv_kw, soc, expected):
    assert run(Action(grid_target_kw=0), load_kw, pv_kw, soc) == pytest.approx(expected)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(-20, 20), st.floats(0, 3), st.floats(0, 20), st.floats(0.15, 0.9), st.booleans())
def test_no_command_breaks_a_limit(command_kw, load_kw, available_kw, soc, exports):
    tariff = {"grid_limit_kw": 3, "export_price": 0.05 if exports else None}
    battery_kw, pv_kw = run(Action(battery_kw=command_kw), load_kw, available_kw, soc, **tariff)
    assert abs(battery_kw) <= 5
    assert 0 <= pv_kw <= available_kw
    assert 0.15 - 1e-9 <= BATTERY.soc_after(soc, battery_kw, 0.5) <= 0.9 + 1e-9
    assert -3 * exports - 1e-9 <= load_kw + battery_kw - pv_kw <= 3 + 1e-9
