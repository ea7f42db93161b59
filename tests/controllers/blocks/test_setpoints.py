import cosim
from idf.engine import package_folder


def test_a_zone_with_no_upper_bound_is_not_used_as_a_store_that_makes_heat(tmp_path):
    """The shop's entry has a heater and no cooling, and its model returns 115 % of any heat."""
    shop = package_folder() / "data" / "model" / "RefBldgStand-aloneRetailNew2004_Chicago.idf"
    keys = {"start": "2018-01-24", "days": 1}
    case = cosim.load_case(cosim.init(shop, tmp_path / "case.toml"), keys)
    results = cosim.bench(case, out=tmp_path / "out", workers=1)
    own, mpc = results.summary["runs"]
    assert mpc["net_cost"] < 1.005 * own["net_cost"]
    assert results.record("mpc")["zone_temp_c"].max() < 25


def test_precooling_for_the_afternoon_does_not_set_a_peak_in_the_morning(tmp_path):
    """The office's precooling takes nearly twice the electricity that its model expects."""
    office = package_folder() / "data" / "model" / "RefBldgMediumOfficeNew2004_Chicago.idf"
    prices = {"00:00-08:00": 0.09, "08:00-12:00": 0.12, "12:00-18:00": 0.16, "18:00-24:00": 0.10}
    keys = {"start": "2018-08-02", "days": 2, "settling_days": 1, "step_minutes": 30}
    keys["tariff"] = {
        "periods": [{"hours": hours, "price": price} for hours, price in prices.items()],
        # Prorated to two days, these are a usual month's charges.
        "demand_charges": [{"price_per_kw": 270}, {"price_per_kw": 360, "hours": "12:00-18:00"}],
    }
    case = cosim.load_case(cosim.init(office, tmp_path / "case.toml"), keys)
    results = cosim.bench(case, ["thermostat", "mpc"], out=tmp_path / "out", workers=1)
    own, mpc = results.summary["runs"]
    assert mpc["peak_kw"] < 0.985 * own["peak_kw"]
    assert mpc["net_cost"] < own["net_cost"]
