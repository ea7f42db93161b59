import json

import numpy as np
import pandas as pd
import pytest

import cosim

BY_HAND = """
[tariff]
fixed_charge = { per_month = 62 }
energy_charges = [
  { tiers = [{ up_to = 310, price = 0.1 }, { price = 0.2 }] },
  { hours = "16:00-21:00", days = "weekdays", price = 0.05 },
]
demand_charges = [{ price_per_kw = 31 }, { hours = "16:00-21:00", price_per_kw = 15.5 }]
"""


def load_file(path, stamps, kw):
    pd.DataFrame({"time": [s.isoformat() for s in stamps], "load [kW]": kw}).to_csv(
        path, index=False
    )
    return path


@pytest.fixture
def by_hand(tmp_path):
    (tmp_path / "case.toml").write_text(BY_HAND)
    return tmp_path / "case.toml"


def test_two_days_are_prorated_by_hand(tmp_path, by_hand, cli):
    stamps = pd.date_range("2018-01-05", periods=2 * 288, freq="5min")  # Friday and Saturday
    kw = np.full(len(stamps), 2.0)
    kw[36] = 14  # five minutes, which make a quarter of an hour of 6 kW
    done = cli("bill", load_file(tmp_path / "a.csv", stamps, kw), "--tariff", by_hand, "--json")
    found = json.loads(done.stdout)
    energy = 20 * 0.1 + 77 * 0.2 + 10 * 0.05
    charges = {"energy": energy, "flat_demand": 12, "tou_demand": 2, "fixed": 4}
    assert {n: v for n, v in found["charges"].items() if v} == pytest.approx(charges)
    assert found["total"] == pytest.approx(sum(charges.values()))
    assert any("prorated" in note for note in found["notes"])


@pytest.mark.parametrize("zone", [None, "America/Los_Angeles", "Etc/GMT+8"])
def test_the_tariff_follows_the_clock_that_the_file_shows(tmp_path, by_hand, zone):
    stamps = pd.date_range("2018-03-01", "2018-05-01", freq="h", tz=zone, inclusive="left")
    path = load_file(tmp_path / "a.csv", stamps, np.where(stamps.hour == 15, 9.0, 1.0))
    found = cosim.bill(path, by_hand)
    assert [month["share"] for month in found["months"]] == [1, 1]
    assert found["charges"]["tou_demand"] == pytest.approx(2 * 15.5)


def test_a_run_is_billed_like_its_meter_on_top_of_a_spot_price(tmp_path, by_hand):
    stamps = pd.date_range("2019-01-29", periods=24 * 6, freq="h")
    prices = pd.DataFrame({"time": stamps, "price [EUR/kWh]": 0.01 * stamps.hour})
    prices.to_csv(tmp_path / "prices.csv", index=False)
    keys = {"extends": "battery", "start": "2019-01-31", "days": 2, "forecast": "perfect"}
    keys |= {"tariff": cosim.load_case(by_hand).tariff.model_dump(exclude_none=True)}
    case = cosim.load_case(keys | {"prices": str(tmp_path / "prices.csv")})
    run = cosim.run(case, "self-consumption")
    meter = run.record["meter_kw"].to_pandas()
    found = cosim.bill(load_file(tmp_path / "meter.csv", meter.index, meter.to_numpy()), case)
    assert [month["month"] for month in run.scores["months"]] == ["2019-01", "2019-02"]
    assert run.scores["fixed_charge"] == pytest.approx(62 / 31 + 62 / 28)
    assert run.scores["net_cost"] - run.scores["stored_energy_cost"] == pytest.approx(
        found["total"]
    )
    assert float(run.record["price"][34]) == pytest.approx(0.17 + 0.1 + 0.05)


def test_stamps_in_utc_follow_the_cases_clock_or_say_that_they_do_not(tmp_path, by_hand):
    stamps = pd.date_range("2018-01-01", periods=31 * 24, freq="h", tz="America/Denver")
    kw = np.where(stamps.hour == 17, 9.0, 1.0)
    path = load_file(tmp_path / "a.csv", stamps.tz_convert("UTC"), kw)
    assert any("follow UTC" in note for note in cosim.bill(path, by_hand)["notes"])
    found = cosim.bill(path, cosim.load_case(by_hand, {"timezone": "America/Denver"}))
    assert found["charges"]["tou_demand"] == pytest.approx(9 * 15.5)
    assert not any("UTC" in note for note in found["notes"])


def test_a_load_with_no_zone_meets_the_spot_price_on_the_cases_clock(tmp_path):
    stamps = pd.date_range("2018-01-05", periods=48, freq="h", tz="Europe/Rome")
    prices = pd.DataFrame({"time": stamps, "price [EUR/kWh]": 0.01 * stamps.hour})
    prices.to_csv(tmp_path / "prices.csv", index=False)
    case = cosim.load_case({"timezone": "Europe/Rome", "prices": str(tmp_path / "prices.csv")})
    path = load_file(tmp_path / "a.csv", stamps[:24].tz_localize(None), stamps[:24].hour * 1.0)
    assert cosim.bill(path, case)["total"] == pytest.approx(sum(0.01 * h * h for h in range(24)))


@pytest.mark.parametrize("sign", [1, -1])
def test_exports_in_a_column_of_their_own(tmp_path, sign):
    stamps = pd.date_range("2018-01-05", periods=24, freq="h")
    noon = stamps.hour == 12
    columns = {"time": stamps, "Export (kWh)": sign * 5.0 * noon, "Import (kWh)": 2.0 * ~noon}
    pd.DataFrame(columns).to_csv(path := tmp_path / "a.csv", index=False)
    case = cosim.load_case({"tariff": {"energy_charges": [{"price": 0.3}], "export_price": 0.1}})
    with pytest.raises(cosim.InputError, match=r'--column "Import \(kWh\)"'):
        cosim.bill(path, case)
    assert any("--export-column" in n for n in cosim.bill(path, case, column="import")["notes"])
    found = cosim.bill(path, case, column="import", export_column="export")
    assert found["total"] == pytest.approx(23 * 2 * 0.3 - 5 * 0.1)
    with pytest.raises(cosim.InputError, match="both the imports and the exports"):
        cosim.bill(path, case, column="export", export_column="export")


def test_a_meters_running_total_is_billed_with_the_flag_that_the_error_names(
    tmp_path, by_hand, cli
):
    stamps = pd.date_range("2018-01-05", periods=49, freq="h")
    columns = {"time": stamps, "reading [kWh]": 5000 + 2.0 * np.arange(49)}
    pd.DataFrame(columns).to_csv(path := tmp_path / "a.csv", index=False)
    done = cli("bill", path, "--tariff", by_hand, "--cumulative", "--json")
    assert json.loads(done.stdout)["energy_kwh"] == pytest.approx(96)


def test_a_month_with_no_reading_is_named(tmp_path, by_hand):
    stamps = pd.date_range("2018-01-01", "2018-03-01", freq="h", inclusive="left")
    path = load_file(tmp_path / "a.csv", stamps, np.where(stamps.month == 1, np.nan, 1.0))
    found = cosim.bill(path, by_hand)
    assert [month["month"] for month in found["months"]] == ["2018-02"]
    assert any("no reading in 2018-01" in note for note in found["notes"])


def test_a_row_before_new_year_does_not_end_the_year_in_november(tmp_path):
    stamps = pd.date_range("2017-12-31 23:00", "2018-12-31 23:00", freq="h")
    kw = np.select([stamps.month == 7, stamps.month == 12], [-2.0, 1.0], 0.0)
    tariff = {"energy_charges": [{"price": 0.1}], "net_metering": True}
    case = cosim.load_case({"tariff": tariff | {"minimum_charge": {"per_year": 120}}})
    found = cosim.bill(load_file(tmp_path / "a.csv", stamps, kw), case)
    *_, november, december = found["months"]
    assert november["total"] == december["charges"]["energy"] == 0
    assert found["total"] == pytest.approx(120 + 10 / 744)
    assert any("not paid out" in note for note in found["notes"])
