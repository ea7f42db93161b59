import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from buildings.contracts import Action
from buildings.errors import InputError
from buildings.schema.loading import load_case
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import clock_time

DAILY_KWH = {"dishwasher": 1.86, "washing machine": 1.445, "dryer": 2.5}
COARSE = {"plant__steps_per_hour": 4}


class Always:
    def __init__(self, **commands):
        self.action = Action(**commands)

    def act(self, observation, forecast):
        return self.action


class Erratic:
    def __init__(self, seed, eagerness):
        self.rng, self.eagerness = np.random.default_rng(seed), eagerness

    def act(self, observation, forecast):
        rng = self.rng
        return Action(
            appliance_start=rng.random(len(observation.jobs)) < self.eagerness,
            water_heater_kw=rng.uniform(-2, 6),
            car_kw=rng.uniform(-5, 10),
            battery_kw=rng.uniform(-5, 5),
        )


def appliances_kw(record):
    return record["appliance_kw"].to_pandas().set_axis(clock_time(record))


def spells(power_kw):
    """Start, end and power of each stretch at one power."""
    power_kw = power_kw.astype(float).round(4)
    stretches = power_kw.groupby(power_kw.ne(power_kw.shift()).cumsum())
    step = power_kw.index[1] - power_kw.index[0]
    return [(s.index[0], s.index[-1] + step, s.iloc[0]) for _, s in stretches if s.iloc[0]]


def clock(spell):
    return f"{spell[0]:%H:%M}-{spell[1]:%H:%M}"


def test_left_alone_the_appliances_run_from_the_windows_start(home_boundary, closed_loop):
    power_kw = appliances_kw(closed_loop(home_boundary(), Always()))
    washing = [(clock(spell), spell[2]) for spell in spells(power_kw["washing machine"])]
    assert washing == [("07:00-07:30", 2.15), ("07:30-08:00", 0.25), ("08:00-08:30", 0.49)]
    assert [clock(spell) for spell in spells(power_kw["dryer"])] == ["08:45-09:45"]


def test_a_job_that_is_never_asked_for_runs_at_the_last_moment(home_boundary, closed_loop):
    power_kw = appliances_kw(closed_loop(home_boundary(), Always(appliance_start=0)))
    assert clock(spells(power_kw["dishwasher"])[0]) == "20:00-20:30"
    assert clock(spells(power_kw["washing machine"])[0]) == "19:15-19:45"
    assert clock(spells(power_kw["dryer"])[0]) == "21:00-22:00"


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), eagerness=st.sampled_from([0.02, 0.1, 0.6]))
def test_no_commands_break_a_rule_or_the_energy_balance(
    home_boundary, closed_loop, seed, eagerness
):
    record = closed_loop(home_boundary(days=2, **COARSE), Erratic(seed, eagerness))
    for _, day in appliances_kw(record).groupby(lambda stamp: stamp.date()):
        assert (day.sum() / 4).to_dict() == pytest.approx(DAILY_KWH)
        dishes, washing, drying = (spells(day[name]) for name in DAILY_KWH)
        assert [spell[2] for spell in dishes] == [1.8, 0.06, 1.8, 0.06]
        assert [spell[2] for spell in washing + drying] == [2.15, 0.25, 0.49, 2.5]
        for chain, waits in (
            (dishes, [(0, 240), (0, 60), (0, 60)]),
            (washing + drying, [(0, 180), (0, 30), (15, 900)]),
        ):
            assert "07:00" <= f"{chain[0][0]:%H:%M}" < f"{chain[-1][1]:%H:%M}" <= "22:00"
            for before, after, (lowest, highest) in zip(chain, chain[1:], waits, strict=False):
                assert lowest <= (after[0] - before[1]) / pd.Timedelta(minutes=1) <= highest
    assert record["water_temp_c"].max() <= 65 + 1e-9
    assert 0 <= record["car_soc"].min() <= record["car_soc"].max() <= 1 + 1e-9
    assert 0.1 - 1e-9 <= record["battery_soc"].min() <= record["battery_soc"].max() <= 0.9 + 1e-9
    loads_kw = (
        record["appliance_kw"].sum("appliance") + record["car_kw"] + record["water_heater_kw"]
    )
    battery_kw = record["battery_charge_kw"] - record["battery_discharge_kw"]
    np.testing.assert_allclose(
        record["grid_kw"], loads_kw + battery_kw - record["pv_kw"], atol=1e-5
    )


def test_a_phase_that_does_not_fill_its_steps_keeps_its_energy(home_boundary, closed_loop):
    kiln = {"name": "kiln", "hours": "06:50-12:00", "phases": [{"minutes": 40, "power_kw": 3}]}
    power_kw = appliances_kw(closed_loop(home_boundary(appliances=[kiln], **COARSE), Always()))
    assert [clock(spell) for spell in spells(power_kw["kiln"])] == ["07:00-07:45"]
    assert power_kw["kiln"].sum() / 4 == pytest.approx(2.0)


def test_a_weekday_job_rests_at_the_weekend(home_boundary, closed_loop):
    job = {"name": "pump", "days": "weekdays", "phases": [{"minutes": 60, "power_kw": 1}]}
    boundary = home_boundary(appliances=[job], start="2018-12-14", days=4, **COARSE)
    power_kw = appliances_kw(closed_loop(boundary, Always()))["pump"]
    assert [spell[0].day_name() for spell in spells(power_kw)] == ["Friday", "Monday"]


def test_a_window_that_a_clock_change_shortens_still_gets_its_job_once(home_boundary, closed_loop):
    job = {"name": "pump", "hours": "01:00-04:00", "phases": [{"minutes": 180, "power_kw": 1}]}
    boundary = home_boundary(appliances=[job], start="2018-03-10", days=3, **COARSE)
    power_kw = appliances_kw(closed_loop(boundary, Always(appliance_start=0)))["pump"]
    assert [clock(s) for s in spells(power_kw)] == ["01:00-04:00", "01:00-05:00", "01:00-04:00"]


def test_putting_a_job_off_past_the_runs_end_saves_nothing(home_boundary, closed_loop):
    job = {"name": "pump", "hours": "20:00-06:00", "phases": [{"minutes": 60, "power_kw": 2}]}
    flat = [{"hours": "00:00-24:00", "price": 0.1}]
    boundary = home_boundary(appliances=[job], tariff__periods=flat, battery=None, **COARSE)
    now, later = (
        compute_kpis(closed_loop(boundary, Always(appliance_start=s)), boundary) for s in (1, 0)
    )
    assert now["cost"] - later["cost"] == pytest.approx(2 * 0.32)
    assert now["net_cost"] == pytest.approx(later["net_cost"])


def test_holding_the_water_takes_the_draws_heat_and_the_loss(home_boundary, closed_loop):
    record = closed_loop(home_boundary(), Always(zone_output=0.17))
    drawn_kwh = 150 * 4.184 * (50 - 26) / 3600
    lost_kwh = 0.66 * 2 * (50 - float(record["zone_temp_c"].mean())) * 24 / 1000
    assert record["water_heater_kw"].sum() / 4 == pytest.approx(drawn_kwh + lost_kwh, rel=1e-3)


def test_left_alone_the_car_charges_at_once_and_leaves_with_its_target(home_boundary, closed_loop):
    boundary = home_boundary(**COARSE)
    record = closed_loop(boundary, Always())
    power_kw, soc = (
        record[n].to_series().set_axis(clock_time(record)) for n in ("car_kw", "car_soc")
    )
    assert [soc.at_time(at).item() for at in ("07:45", "17:00")] == pytest.approx([0.8, 0.64])
    assert power_kw.at_time("17:00").item() == 3.7
    assert power_kw.sum() / 4 == pytest.approx((5 + 8) / 0.9)
    assert compute_kpis(record, boundary)["car_shortfall_kwh"] == pytest.approx(0, abs=1e-9)


def test_a_car_and_a_tank_that_get_nothing_are_scored_for_it(home_boundary, closed_loop):
    boundary = home_boundary(days=2, **COARSE)
    scores = compute_kpis(closed_loop(boundary, Always(car_kw=0, water_heater_kw=0)), boundary)
    assert scores["car_shortfall_kwh"] == pytest.approx(5 + 13)
    assert scores["hot_water_shortfall_kh"] > 300


def job(name, minutes=30, **keys):
    return {"name": name, "phases": [{"minutes": minutes, "power_kw": 1}]} | keys


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"appliances": [job("a"), job("a")]}, "two appliances are named 'a'"),
        ({"appliances": [job("washer"), job("b", after="wahser")]}, "Did you mean 'washer'"),
        ({"appliances": [job("a", after="a")]}, "none further up"),
        ({"appliances": [job("a", 90, hours="07:00-08:00")]}, "takes 90 minutes.*Widen"),
        ({"appliances": [job("a"), job("b", after="a", hours="07:00-08:00")]}, "shares the hours"),
        ({"horizon_hours": 2}, "'washing machine'.*165 minutes.*Raise horizon_hours"),
    ],
)
def test_appliances_that_cannot_run_are_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_case("home", changes)
