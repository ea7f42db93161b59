"""Loads, PV and forecasts, and the settings that are refused."""

import dataclasses

import numpy as np
import pytest

import cosim
from buildings.errors import InputError
from buildings.schema.loading import load_case
from cosim.evaluation.summary import input_hashes
from models.plants.factory import make_boundary, make_forecaster


def in_run(boundary, name="load_kw"):
    return getattr(boundary, name)[boundary.history_steps :][: boundary.timeline.steps]


def test_a_date_and_a_seed_fix_the_truth_whatever_the_run_around_it(market_case):
    alone = make_boundary(market_case())
    within = make_boundary(market_case(start="2021-07-14", days=2, forecast="perfect"))
    other = make_boundary(market_case(seed=1, forecast="perfect"))
    for name in ("load_kw", "sun_share"):
        assert in_run(alone, name) == pytest.approx(in_run(within, name)[96:])
        assert in_run(alone, name) != pytest.approx(in_run(other, name))
    assert sum("synthetic" in note for note in alone.notes) == 3


def test_without_clouds_pv_is_the_sun_that_a_building_case_has(market_case):
    keys = {"forecast": "perfect", "plant__steps_per_hour": 60, "pv__tilt_deg": 90}
    boundary = make_boundary(market_case(intraday__cloud_sd=0, **keys))
    assert boundary.sun_share[:, 0] == pytest.approx(
        boundary.sun_w_m2[:, 3] / 1000
    )  # the south wall
    assert boundary.pv_peak_kw == pytest.approx([18 * 0.95, 12 * 0.95])


def test_a_load_file_is_shared_by_households_or_read_by_column(market_case, load_file):
    boundary = make_boundary(market_case(load=load_file(load_kw=6.0)))
    assert boundary.load_kw == pytest.approx(np.tile([4.0, 2.0], (len(boundary.load_kw), 1)))
    assert not any("Loads are synthetic" in note for note in boundary.notes)

    columns = {f"intraday__buildings__building-{n}__load_column": f"b{n}_kw" for n in (1, 2)}
    boundaries = [
        make_boundary(market_case(load=load_file(b1_kw=1.0, b2_kw=kw), **columns))
        for kw in (5.0, -1)
    ]
    assert [list(each.load_kw[0]) for each in boundaries] == [[1, 5], [1, 0]]
    assert input_hashes(boundaries[0]) != input_hashes(boundaries[1])


def test_a_load_file_must_cover_the_days_that_forecasts_learn_from(market_case, load_file):
    short = load_file("2021-07-10", load_kw=3.0)
    with pytest.raises(InputError, match=r"no value at 2021-07-09 23:45.*since 2021-07-01"):
        make_boundary(market_case(load=short))
    make_boundary(market_case(load=short, intraday__training_days=5))


@pytest.mark.parametrize("step", [40, 96, 150])
def test_a_learned_forecast_knows_nothing_from_its_own_step_on(market_case, step):
    boundary = make_boundary(market_case(days=2))
    future = np.arange(len(boundary.load_kw))[:, None] >= boundary.history_steps + step
    changed = dataclasses.replace(
        boundary,
        load_kw=boundary.load_kw + 9 * future,
        sun_share=boundary.sun_share * ~future,
        sun_w_m2=boundary.sun_w_m2 + 1,
        base_load_kw=boundary.base_load_kw + 18,
    )

    def told(boundary, step):
        forecast = make_forecaster(boundary)(step)
        bands = [*vars(forecast.load_kw).values(), *vars(forecast.pv_kw).values()]
        return np.column_stack([*bands, forecast.base_load_kw, forecast.sun_w_m2])

    assert np.array_equal(told(boundary, step), told(changed, step), equal_nan=True)
    assert not np.array_equal(told(boundary, step + 1), told(changed, step + 1), equal_nan=True)


def test_a_noisy_forecasts_intervals_hold_their_share(market_case):
    keys = {"forecast": "noisy", "intraday__coverage": 0.8, "forecast__correlation_hours": 0}
    boundary = make_boundary(market_case(days=2, **keys))
    forecast_at = make_forecaster(boundary)
    bands = [(forecast_at(step).load_kw, boundary.load_kw[step:][:16]) for step in range(192)]
    inside = [(band.low <= actual) & (actual <= band.high) for band, actual in bands]
    assert np.mean(inside) == pytest.approx(0.8, abs=0.02)


def test_a_top_level_battery_key_reaches_every_building_and_leaves_the_rest(market_case):
    buildings = market_case(battery__capacity_kwh=50).intraday.buildings.values()
    assert [(b.battery.capacity_kwh, b.battery.min_soc) for b in buildings] == [(50, 0.2)] * 2


@pytest.mark.parametrize("name", ["intraday", "intraday-island"])
def test_the_starter_file_is_the_same_case(name, tmp_path):
    assert load_case(cosim.init(name, tmp_path / f"{name}.toml")) == load_case(name)


def test_a_buildings_own_key_comes_after_the_common_one():
    own = {"buildings": {"building-1": {"battery": {"capacity_kwh": 10}}}}
    case = load_case({"extends": "intraday", "intraday": own, "battery": {"capacity_kwh": 40}})
    assert [each.battery.capacity_kwh for each in case.intraday.buildings.values()] == [10, 40]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("intraday", {"intraday.buildings": None}, "no participants"),
        ("intraday", {"intraday.buildings": []}, "no participants"),
        ("intraday", {"plant.steps_per_hour": 6}, "multiple of the plant's 10-minute step"),
        ("intraday", {"step_minutes": 2, "plant.steps_per_hour": 60}, "5 minutes or more"),
        ("intraday", {"battery.min_soc": 0.9}, "building-2.battery: min_soc 0.9 must be below"),
        ("intraday", {"tariff.export_price": 0.5}, "limits cross"),
        ("intraday", {"tariff.export_price": None}, "needs a feed-in tariff"),
        ("intraday", {"battery.capacity_kwh": 0}, "without a battery"),
        ("intraday", {"battery.final_soc": 0.5}, "final_soc cannot be held"),
        ("intraday", {"battery.capacity": 5}, "Did you mean 'capacity_kwh'"),
        ("intraday", {"battery.power_kw": 0.5}, "lower intraday.resolution_kw"),
        ("intraday", {"pv.peak_kw": 1e7}, "curves are too long"),
        ("intraday", {"pv.loss_per_k": 0.004}, "no cell temperature"),
        ("intraday", {"tariff.grid_limit_kw": 9}, "grid_limit_kw: this intraday case has no use"),
        ("intraday", {"forecast": "persistence"}, "gives no intervals"),
        ("intraday", {"forecast.sun_sd": 0.1}, "unlike --forecast noisy"),
        ("intraday", {"intraday.buildings.building-1.load_column": "a"}, "Add --load"),
        ("intraday-island", {"prices": "prices.csv"}, "prices: an island has no grid"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(market_case, name, keys, message):
    with pytest.raises(InputError, match=message):
        make_boundary(market_case(name, **keys))
