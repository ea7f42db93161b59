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
