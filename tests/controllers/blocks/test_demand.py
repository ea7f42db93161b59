import numpy as np
import pandas as pd
import pytest

import cosim
from buildings.devices.battery import Battery
from buildings.tariff.running import RunningBill
from buildings.tariff.tariff_table import Tariff
from buildings.timeline import Timeline
from controllers.mpc.bill_outlook import weighed_kw
from controllers.peak_shaving import lowest_peak_kw

BATTERY = {"capacity_kwh": 8, "power_kw": 5, "efficiency": 1, "initial_soc": 1}


def test_the_lowest_peak_is_bound_by_energy_or_by_power():
    load_kw, held = np.array([2.0, 10, 10, 10, 10, 2]), np.ones(6, dtype=bool)
    assert lowest_peak_kw(load_kw, held, 1.0, Battery(**BATTERY)) == pytest.approx(8, abs=0.06)
    assert lowest_peak_kw(load_kw, held, 0.25, Battery(**BATTERY)) == pytest.approx(5)


def test_each_period_has_its_own_peak_and_a_ratchet_carries_it_on():
    charges = [{"price_per_kw": 31}, {"price_per_kw": 62, "hours": "12:00-13:00"}]
    tariff = Tariff(demand_charges=charges, ratchet={"share": 0.5})
    timeline = Timeline.of_days(pd.Timestamp("2018-07-31").date(), 2, 0, "UTC", 3600)
    bill = RunningBill(tariff, timeline, 24)
    for hour in range(1, 15):
        bill.observe(timeline.start + pd.Timedelta(hours=hour), {4: 8.0, 13: 3.0}.get(hour, 1.0))
    terms = [(t.steps.sum(), t.floor_kw, t.price_per_kw) for t in bill.peak_terms(14, 24)]
    np.testing.assert_allclose(terms, [(10, 8, 1), (14, 4, 1), (1, 0, 2)])


def test_a_tier_is_priced_where_the_month_will_end():
    tariff = Tariff(energy_charges=[{"tiers": [{"up_to": 744, "price": 0.1}, {"price": 0.3}]}])
    timeline = Timeline.of_days(pd.Timestamp("2018-07-01").date(), 31, 0, "UTC", 3600)
    bill = RunningBill(tariff, timeline)
    assert [bill.tier_surcharge(0, 1, kw)[0] for kw in (0.9, 1.1)] == pytest.approx([0, 0.2])


def test_mpc_shaves_each_months_peak_as_far_as_the_battery_allows(tmp_path):
    stamps = pd.date_range("2019-01-30", periods=24 * 5, freq="h")
    load_kw = np.where((stamps.hour >= 10) & (stamps.hour < 14), 12 - 2 * stamps.month, 2)
    pd.DataFrame({"time": stamps, "load [kW]": load_kw}).to_csv(tmp_path / "l.csv", index=False)
    keys = {"start": "2019-01-31", "days": 2, "settling_days": 1, "step_minutes": 60}
    keys |= {"plant": {"kind": "model", "steps_per_hour": 1}, "horizon_hours": 24}
    tariff = {"energy_charges": [{"price": 0.1}], "demand_charges": [{"price_per_kw": 30}]}
    case = keys | {"load": str(tmp_path / "l.csv"), "battery": BATTERY, "tariff": tariff}
    (run,) = cosim.bench(case, "mpc", out=tmp_path / "out").summary["runs"]
    # February's estimate of 80 % of January's 8 kW is a little above the 6 kW within reach.
    assert [month["peak_kw"] for month in run["months"]] == pytest.approx([8, 6.4], abs=0.06)
    assert 85 < run["foresight_share_percent"] < 100


def peak_under_persistence(tmp_path, usual_kw, hours_kw, dear_hours):
    """Return the peak of 13 January, whose forecast is the day before."""
    stamps = pd.date_range("2019-01-10", periods=24 * 6, freq="h")
    load_kw = pd.Series(usual_kw, stamps, name="load [kW]").rename_axis("time")
    for hour, kw in hours_kw.items():
        load_kw[f"2019-01-{hour}:00"] = kw
    load_kw.to_csv(tmp_path / "l.csv")
    keys = {"start": "2019-01-13", "days": 1, "settling_days": 1, "step_minutes": 60}
    keys |= {"plant": {"kind": "model", "steps_per_hour": 1}, "horizon_hours": 24}
    charges = [{"price": 0.1}, *({"price": 0.1, "hours": hours} for hours in dear_hours)]
    tariff = {"energy_charges": charges, "demand_charges": [{"price_per_kw": 310}]}
    keys |= {"load": str(tmp_path / "l.csv"), "battery": BATTERY, "tariff": tariff}
    results = cosim.bench(keys | {"forecast": "persistence"}, "mpc", out=tmp_path / "out")
    return results.summary["runs"][0]["peak_kw"]


def test_a_reserve_meets_a_peak_that_was_not_foreseen(tmp_path):
    """The morning sets 9 - 5 kW. After the dear hours, a quarter of 8 kWh holds 6 kW at that."""
    hours_kw = {"12 06": 9, "13 06": 9, "13 20": 6}
    peak_kw = peak_under_persistence(tmp_path, 2.0, hours_kw, ["16:00-20:00"])
    assert peak_kw == pytest.approx(4, abs=0.02)


def test_no_cheap_energy_is_bought_up_to_a_peak_that_is_only_foreseen(tmp_path):
    """Yesterday's 20 kW do not come again. The floor is 80 % of the 20 - 5 kW that they left."""
    peak_kw = peak_under_persistence(tmp_path, 10.0, {"12 21": 20}, ["13:00-12:00"])
    assert peak_kw <= 12


def test_a_forecast_and_earlier_days_are_weighed_by_their_precisions():
    """The steps have steady days, scattered days, one day alone, and an exact forecast."""
    past_kw = np.ma.masked_invalid([[100, 80, 100, 100], [100, 120, np.nan, 100]])
    found_kw = weighed_kw(np.full(4, 130.0), np.array([0.03, 0.3, 0.3, 0]), past_kw)
    # Two days of 80 and 120 foretell a third with a variance of 800·(1 + 1/2).
    np.testing.assert_allclose(found_kw, [115, 130 - 30 * 900 / (900 + 1200 + 9), 130, 130])
