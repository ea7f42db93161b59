import dataclasses

import numpy as np
import pandas as pd
import pytest

from controllers.baselines import BaselineOptions, Pi, Thermostat
from cosim.evaluation.by_plant import compute_kpis
from cosim.runs.baseline_tuning import PREHEAT_MINUTES, search, tune_baseline
from models.plants.factory import make_boundary


def test_the_thermostat_switches_a_quarter_kelvin_either_side(setting):
    controller, seen, forecast = setting(Thermostat, step=60)
    temps_c = [20.0, 19.8, 19.7, 20.0, 20.2, 20.3, 20.0]
    actions = [
        controller.act(dataclasses.replace(seen, zone_temp_c=np.full(12, c)), forecast)
        for c in temps_c
    ]
    assert [action.zone_output[0] for action in actions] == [0, 0, 1, 1, 1, 0, 0]
    assert actions[0].grid_target_kw == 0


@pytest.mark.parametrize(("minute", "on"), [(10, 0), (15, 1)])
def test_preheat_starts_on_time_between_control_steps(setting, minute, on):
    cold = {"zone_temp_c": np.full(12, 18.0)}
    controller, seen, forecast = setting(Thermostat, seen=cold, step=43, preheat_minutes=45)
    seen = dataclasses.replace(seen, time=seen.time.floor("h") + pd.Timedelta(minutes=minute))
    assert controller.act(seen, forecast).zone_output[0] == on  # the shop opens at 08:00


def test_pi_holds_its_set_point_on_the_engine_without_overshoot(
    small_case, small_model, closed_loop
):
    boundary = make_boundary(small_case(settling_days=0, plant__steps_per_hour=30))
    record = closed_loop(boundary, Pi, small_model, preheat_minutes=60, supply_temp_c=45)
    heating = (record["zone_output"] > 0.02) & (record["lower_c"] == 20)
    error_k = (record["zone_temp_c"] - 20).where(heating)
    assert heating.sum() > 200
    assert abs(error_k).mean() < 0.03
    assert error_k.max() < 0.3


def test_the_search_finds_the_cheapest_settings_that_hold_comfort():
    def judge(settings):
        needed = {30: 1000, 40: 60, 50: 20}[settings.supply_temp_c]
        cost = settings.supply_temp_c + settings.preheat_minutes / 10 + settings.margin_k
        return max(needed - settings.preheat_minutes, 0), cost

    best = search(BaselineOptions(), [30, 40, 50], judge)
    assert (best.supply_temp_c, best.preheat_minutes, best.margin_k) == (40, 60, 0)
    assert search(BaselineOptions(supply_temp_c=50), [30, 40, 50], judge).preheat_minutes == 20
    assert search(BaselineOptions(), [30], judge).preheat_minutes == PREHEAT_MINUTES[-1]


def test_commissioning_is_cheaper_on_the_engine_than_a_cautious_guess(
    small_case, small_model, closed_loop
):
    boundary = make_boundary(small_case())
    chosen = tune_baseline(Pi, BaselineOptions(), boundary, small_model).model_dump()
    tuned, cautious = (
        compute_kpis(closed_loop(boundary, Pi, small_model, **options), boundary)
        for options in (chosen, {"preheat_minutes": 180, "supply_temp_c": 50})
    )
    assert tuned["net_cost"] < cautious["net_cost"]
    assert tuned["worst_zone_violation_k"] < 0.15
