from buildings.schema.loading import load_case
from cosim.evaluation.attribution import attribution

RUNS = [
    {"controller": "timer", "baseline": True, "net_cost": 80.0, "peak_kw": 10.0},
    {"controller": "thermostat", "baseline": True, "net_cost": 100.0, "peak_kw": 10.0},
    {"controller": "mpc", "baseline": False, "net_cost": 75.0, "peak_kw": 30.0},
]


def test_the_saving_is_split_and_a_free_peak_is_warned_of():
    steps, warning = attribution(RUNS, load_case("tower"), "EUR")
    assert "under thermostat, mpc saves 25.00 EUR (25.0 %)" in steps
    assert "timer, saves 20.00 EUR (20.0 %), and 5.00 EUR (5.0 %) needs mpc" in steps
    assert "from 10.0 kW to 30.0 kW under mpc" in warning


def test_a_peak_that_is_paid_for_needs_no_warning():
    case = load_case("tower", {"tariff.demand_charges": [{"price_per_kw": 20}]})
    (steps,) = attribution([*RUNS[:2], RUNS[2] | {"net_cost": 90.0}], case, "EUR")
    assert "mpc adds nothing" in steps
