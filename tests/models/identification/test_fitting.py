"""Models fitted on the real engine, held against physics that they were not told."""

import numpy as np
import pytest
from scipy import linalg

from buildings.errors import InputError
from cosim.identification.experiment import experiment_boundary, model_key
from models.building import BuildingModel
from models.identification.validation import fit_percent
from models.plants.factory import make_boundary
from models.thermal.arx import fit_arx
from models.zone_model import disturbances


def test_fit_is_ljungs():
    measured = np.array([1.0, 2.0, 3.0])
    assert fit_percent(measured, measured) == 100
    assert fit_percent(measured, np.full(3, 2.0)) == pytest.approx(0)
    assert fit_percent(measured, np.array([1.5, 2.0, 2.5])) == pytest.approx(50)


def test_zones_and_tank_predict_unseen_days(small_model):
    scores = small_model.validation.scores
    assert min(scores["fit_1h"] - 85, scores["fit_6h"] - 75, scores["fit_12h"] - 72) > 0
    assert min(scores[name] for name in ("tank_fit_12h", "fan_coil_fit", "pv_fit")) > 90
    assert scores["rmse_1h_k"] < scores["rmse_12h_k"] < 0.5


def test_the_zone_model_is_stable_and_nothing_that_warms_ever_cools(small_model):
    a, b, e = (matrix.toarray() for matrix in small_model.zones.closed)
    assert abs(np.linalg.eigvals(a)).max() < 1
    assert min(a.min(), b.min(), e.min()) >= 0
    assert small_model.zones.rise_k_per_kw.min() > 0


def test_equipment_models_find_the_nameplates(small_model):
    hvac = small_model.hvac
    assert 1 / hvac.heat_pump.base == pytest.approx(389 / 82, rel=0.01)
    # kJ/K in 1 m³. At this coarse step, the engine's tank acts a few percent too large.
    assert 600 / hvac.tank.rise_k_per_kw == pytest.approx(992 * 4.18, rel=0.08)
    assert small_model.pv.theta[0] == pytest.approx(1.25, rel=0.03)
    flow_kg_s = np.array([zone.area_m2 for zone in small_model.site.zones]) * 0.004
    gamma = 1000 * hvac.fan_coils.full_kw_per_k / flow_kg_s
    assert (gamma > 750).all() and (gamma < 1005).all()  # air's specific heat, by an effectiveness


def test_air_flow_for_a_heat_inverts_the_fan_coil(small_model):
    coils, output = small_model.hvac.fan_coils, np.linspace(0, 1, 12)
    np.testing.assert_allclose(coils.output_for(coils.kw_per_k(output)), output, atol=1e-9)


def test_arx_finds_the_response_of_a_known_two_room_network():
    # Air and wall of each room, in kW/K and kWh/K; the rooms share a door.
    links = {(0, 1): 0.05, (0, 2): 0.4, (1, 3): 0.3}
    to_outdoor, capacity = np.array([0.03, 0.05, 0.02, 0.01]), np.array([0.3, 0.2, 2.0, 1.5])
    conductance = -np.diag(to_outdoor)
    for (i, j), kw_per_k in links.items():
        conductance[[i, j, i, j], [j, i, i, j]] += kw_per_k * np.array([1, 1, -1, -1])
    inputs = np.column_stack([np.eye(4)[:, :2], to_outdoor])
    rates = np.vstack([np.hstack([conductance, inputs]) / capacity[:, None], np.zeros((3, 7))])
    step = linalg.expm(rates / 6)[:4]

    def simulate(state, heat_kw, outdoor_c):
        states = [state]
        for heat, outdoor in zip(heat_kw, outdoor_c, strict=True):
            states.append(step @ [*states[-1], *heat, outdoor])
        return np.array(states)[:, :2]

    rng = np.random.default_rng(0)
    heat_kw = rng.uniform(0, 2, (170, 2)).repeat(12, axis=0)
    outdoor_c = rng.uniform(-5, 10, 60).repeat(34)
    rows = disturbances(outdoor_c, np.zeros((2040, 5)), np.zeros((2040, 2)))
    model = fit_arx(
        simulate(np.full(4, 20.0), heat_kw, outdoor_c), heat_kw, rows, [[1], [0]], 1 / 6
    )

    kick, rest = np.tile([1.0, 0.0], (72, 1)), np.zeros(model.a.shape[0])
    actual = simulate(np.zeros(4), kick, np.zeros(72))[1:]
    np.testing.assert_allclose(
        model.simulate(rest, kick, 0 * rows[:72]), actual, rtol=0.06, atol=0.15
    )


def test_the_experiment_ends_before_the_run_starts(small_case):
    boundary = make_boundary(small_case())
    experiment = experiment_boundary(boundary.case, boundary.inputs)
    assert experiment.timeline.end == boundary.timeline.start
    assert experiment.timeline.steps == 10 * 144


def test_the_cache_key_follows_what_the_model_depends_on_and_nothing_else(small_case):
    def key(**changes):
        boundary = make_boundary(small_case(**changes))
        return model_key(experiment_boundary(boundary.case, boundary.inputs))

    same = [{"battery__power_kw": 1}, {"seed": 5}, {"tariff__adder_per_kwh": 0.1}, {"days": 2}]
    other = [
        {"building__window_to_wall": 0.3},
        {"start": "2018-02-01"},
        {"identification__seed": 1},
        {"weather": "USA_NJ_Newark.Intl.AP.725020_TMY3.epw"},
        {"tank__volume_m3": 2},
    ]
    assert {key(**changes) for changes in same} == {key()}
    assert len({key(), *(key(**changes) for changes in other)}) == 1 + len(other)


def test_a_model_file_is_plain_json_that_loses_nothing(small_model, tmp_path):
    path = tmp_path / "model.json"
    path.write_text(small_model.model_dump_json(), encoding="utf-8")
    loaded = BuildingModel.load(path)
    assert (loaded.zones.a != small_model.zones.a).nnz == 0
    assert loaded.model_dump() == small_model.model_dump()
    path.write_text(path.read_text(encoding="utf-8")[:5000], encoding="utf-8")
    with pytest.raises(InputError, match="cannot be read as a model"):
        BuildingModel.load(path)
