"""Inputs that would bend a comparison without anyone noticing."""

import numpy as np
import pytest

import cosim
from buildings.contracts import Action
from controllers.baselines import Pi
from controllers.mpc.deterministic import Mpc
from cosim.evaluation.store import claim_folder
from cosim.identification.experiment import obtain_model
from cosim.runs.controller_registry import ControllerRef
from cosim.runs.execution import Run, execute
from models.plants.factory import make_boundary


def test_an_experiment_in_mild_weather_still_learns_what_heat_does(small_case, small_model):
    mild = obtain_model(make_boundary(small_case(start="2018-09-25", plant__steps_per_hour=6)))
    for part in (lambda m: m.zones.rise_k_per_kw, lambda m: m.hvac.fan_coils.full_kw_per_k):
        np.testing.assert_allclose(part(mild), part(small_model), rtol=0.2)


def test_the_mpcs_horizon_does_not_shorten_a_baselines_preheat(model_boundary, small_model):
    options = {"pi": {"preheat_minutes": 180, "supply_temp_c": 40, "margin_k": 0}}
    short, long = (
        execute(
            Run(
                model_boundary(horizon_hours=h, controllers=options),
                ControllerRef("pi"),
                small_model,
            )
        )
        for h in (1, 12)
    )
    assert short["net_cost"] == pytest.approx(long["net_cost"])


def test_a_controller_that_changes_its_observation_changes_no_score(
    model_boundary, small_model, closed_loop
):
    class InPlace:
        def act(self, observation, forecast):
            observation.zone_temp_c[:] = 0
            return Action(0.1)

    assert closed_loop(model_boundary(), InPlace(), small_model)["zone_temp_c"].min() > 10


@pytest.mark.parametrize("plant", ["model", "energyplus"])
def test_generation_in_a_load_file_is_used_and_never_exported_unpaid(
    model_boundary, small_model, closed_loop, tmp_path, plant
):
    rows = "".join(f"2018-01-24 {hour:02}:00,{-4 * (9 <= hour < 15)}\n" for hour in range(24))
    (tmp_path / "load.csv").write_text("time,load kW\n" + rows)
    boundary = model_boundary(load=str(tmp_path / "load.csv"), plant__kind=plant, horizon_hours=4)
    pi, mpc = (
        closed_loop(boundary, Pi, small_model),
        closed_loop(boundary, Mpc, small_model, groups=3),
    )
    assert min(pi["meter_kw"].min(), mpc["meter_kw"].min()) > -1e-6
    assert mpc["grid_kw"][54:90].mean() < 0.02
    assert mpc["tank_temp_c"][90] > 48


def test_a_saved_model_is_refused_for_equipment_of_another_size(small_case, small_model, tmp_path):
    (tmp_path / "model.json").write_text(small_model.model_dump_json(), encoding="utf-8")
    case = small_case(identification__model_file=tmp_path / "model.json", tank__volume_m3=8)
    with pytest.raises(cosim.InputError, match=r"other \[tank\] keys"):
        obtain_model(make_boundary(case))


@pytest.mark.parametrize("name", ["case.toml", "building.idf"])
def test_results_never_replace_a_users_own_file(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(cosim.InputError, match="files of yours"):
        claim_folder(tmp_path, "tower", "header", overwrite=True)
    with pytest.raises(cosim.InputError, match="cannot go there"):
        claim_folder(tmp_path / name / "inside", "tower", "header")
    assert (tmp_path / name).read_text() == "mine"
