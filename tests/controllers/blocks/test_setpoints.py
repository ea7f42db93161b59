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
