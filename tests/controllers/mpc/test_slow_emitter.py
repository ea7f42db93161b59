"""A room behind a radiator that takes half an hour to warm: the model as plant."""

import numpy as np
import pytest

from buildings.contracts import Site, Zone
from buildings.schema.loading import load_case
from controllers.baselines import Pi
from controllers.mpc.deterministic import Mpc
from cosim.evaluation.by_plant import compute_kpis
from models.building import BuildingModel
from models.data.measurements import Measurements
from models.equipment.black_box import BlackBoxHvac, FuelUse
from models.identification.cross_validation import fit_zones
from models.identification.validation import Validation
from models.plants.factory import make_boundary
from models.zone_model import disturbances


@pytest.fixture(scope="module")
def radiator_room(tmp_path_factory):
    rng = np.random.default_rng(0)
    heat_kw, outdoor_c = rng.uniform(0, 5, 250).repeat(8), rng.uniform(-5, 10, 50).repeat(40)
    temp_c, emitted_kw = [20.0], 2.5
    for kw, outside_c in zip(heat_kw, outdoor_c, strict=True):
        temp_c.append(temp_c[-1] + (emitted_kw + 0.15 * (outside_c - temp_c[-1])) / 6 / 1.0)
        emitted_kw += (kw - emitted_kw) / 3
    rows = disturbances(outdoor_c, np.zeros((2000, 5)), np.zeros((2000, 1)))
    data = Measurements(1 / 6, np.c_[temp_c], np.c_[heat_kw], rows, np.zeros(2000, bool))
    fuels = [FuelUse(heating=[rate, 0], cooling=[0, 0], base=[0] * 4) for rate in (1, 0)]
    model = BuildingModel(
        site=Site((Zone("room", 50, "office"),), "output", "by hand", 1.0),
        step_s=600,
        zones=fit_zones(data, [[]]),
        hvac=BlackBoxHvac(
            most_heating_kw=[8], most_cooling_kw=[0], electricity=fuels[0], gas=fuels[1]
        ),
        validation=Validation(scores={}, zone_fit={}, rmse_k=np.zeros((1, 1))),
    )
    folder = tmp_path_factory.mktemp("radiator")
    (folder / "model.json").write_text(model.model_dump_json(), encoding="utf-8")
    text = 'days = 1\nplant.kind = "model"\nidentification.model_file = "model.json"\n'
    (folder / "case.toml").write_text(text + "settling_days = 1")
    return make_boundary(load_case(folder / "case.toml")), model


def test_pi_settles_and_mpc_starts_early_enough(radiator_room, closed_loop):
    boundary, model = radiator_room
    assert model.zones.reaction[0][0] > 3
    pi = closed_loop(boundary, Pi, model, preheat_minutes=180)
    afternoon = slice(144 + 13 * 6, 144 + 18 * 6)
    assert abs(pi["zone_temp_c"][afternoon] - 20).max() < 0.35
    assert abs(np.diff(pi["zone_output"][afternoon], axis=0)).max() < 0.05
    mpc = compute_kpis(closed_loop(boundary, Mpc, model), boundary)
    assert mpc["fallback_steps"] == 0
    assert mpc["worst_zone_violation_k"] < 0.01
    assert mpc["net_cost"] < compute_kpis(pi, boundary)["net_cost"]
