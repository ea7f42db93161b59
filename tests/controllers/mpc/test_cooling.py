"""Summer on the real engine, with a COP that varies: its own experiment, models and MPC."""

import pytest

from controllers.baselines import Pi
from controllers.mpc.deterministic import Mpc
from cosim.evaluation.by_plant import compute_kpis
from cosim.identification.experiment import obtain_model
from models.plants.factory import make_boundary


def test_mpc_cools_for_less_than_pi_with_a_model_that_knows_lift_and_latent_load(
    small_case, closed_loop
):
    case = small_case(
        start="2018-07-18",
        tank=None,
        heat_pump={"mode": "cooling", "supply_range_c": [7, 15], "variable_cop": True},
        comfort={"occupied_c": [22, 24], "unoccupied_c": [22, 28]},
        plant__steps_per_hour=6,
    )
    boundary = make_boundary(case)
    model = obtain_model(boundary)
    chiller = model.hvac.heat_pump
    assert model.validation.scores["fit_6h"] > 70
    assert model.validation.scores["heat_pump_fit"] > 70
    # Dry, at the rating point; then the same lift with the water 8 K below the dew point.
    assert 1 / chiller.kw_per_kw(7, 35, 5) == pytest.approx(389 / 82, rel=0.2)
    assert chiller.kw_per_kw(7, 35, 15) > 1.1 * chiller.kw_per_kw(7, 35, 5)
    assert chiller.kw_per_kw(7, 20, 5) < 0.8 * chiller.kw_per_kw(7, 35, 5)

    mpc = compute_kpis(closed_loop(boundary, Mpc, model, groups=4), boundary)
    pi = compute_kpis(
        closed_loop(boundary, Pi, model, preheat_minutes=90, supply_temp_c=11), boundary
    )
    assert mpc["net_cost"] < 0.97 * pi["net_cost"]
    assert mpc["worst_zone_violation_k"] < 0.1
    assert mpc["fallback_steps"] == 0
