"""ARX over gaps and with slow emitters, and scores that pass over what was not measured."""

import numpy as np
import pytest
from scipy import signal

from controllers.blocks.hvac.grouping import choose_groups
from models.data.measurements import Measurements
from models.identification.cross_validation import fit_lags, fit_zones, simplest_good
from models.identification.validation import persistence, validate
from models.zone_model import disturbances

STEP_H, STEPS = 0.25, 1500


def rooms(emitter_h, sizes=(1.0,)):
    """Rooms of 10 K/kW and 20 h at size 1, heated through a lag, and their response to a kW."""
    rng, hours = np.random.default_rng(0), np.arange(STEPS + 1) * STEP_H
    heat_kw = rng.integers(0, 2, (STEPS // 8 + 1, len(sizes))).repeat(8, axis=0)[: STEPS + 1] * 3.0
    outdoor_c = 5 + 4 * np.sin(hours / 3.8) + 3 * np.sin(hours / 17)
    heating = ([10], np.polymul([20, 1], [emitter_h, 1]))

    def through(system, values):
        return signal.lsim(system, values, hours, interp=False)[1]

    weather_c = 5 + through(([1], [20, 1]), outdoor_c - 5)
    temp_c = np.column_stack([weather_c + through(heating, heat) for heat in heat_kw.T])
    rows = disturbances(outdoor_c, np.zeros((STEPS + 1, 5)), np.zeros_like(heat_kw))[:-1]
    noise = rng.normal(0, 0.01, temp_c.shape)
    data = Measurements(STEP_H, temp_c + noise, heat_kw[:-1] * sizes, rows, np.zeros(STEPS, bool))
    return data, through(heating, np.ones(STEPS + 1))[1:49]


def response(model):
    state, rows = np.zeros(model.a.shape[0]), np.zeros((48, model.e.shape[1]))
    return model.simulate(state, np.ones((48, model.zones)), rows)


def test_a_heated_floor_gets_lags_of_its_heat_and_keeps_a_positive_response():
    data, actual = rooms(emitter_h=2.0)
    model = fit_zones(data, [[]])
    np.testing.assert_allclose(response(model)[:, 0], actual, atol=0.1)
    assert abs(response(fit_lags(data, [[]]))[:, 0] - actual).max() > 0.3
    a, b, _ = (matrix.toarray() for matrix in model.closed)
    assert model.rise_k_per_kw.min() > 0 and min(a.min(), b.min()) >= 0
    assert not b[model.layers :].any()


def test_a_quick_heater_gets_none():
    assert fit_zones(rooms(emitter_h=1e-3)[0], [[]]).layers == 4


def test_a_planner_can_group_slow_zones_of_different_size():
    data, actual = rooms(emitter_h=2.0, sizes=(1.0, 5.0))
    model = fit_zones(data, [[], []])
    a, b, k = (m.toarray() for m in choose_groups(model, ["flat"] * 2, 1, STEP_H).project(model))
    state = np.zeros(len(a))
    for _ in actual:
        state = a @ state + b[:, 0] * 6
        state = state + k[:, 0] * state[0]
    assert state[0] == pytest.approx(actual[-1], rel=0.05)


def test_nothing_is_fitted_across_a_gap_or_on_guessed_heat():
    data, actual = rooms(emitter_h=1e-3)
    data.heat_kw[300:400], data.temp_c[700:760], data.temp_c[900::37] = np.nan, np.nan, np.nan
    data.heat_kw[1000::9], data.guessed[1000::9] = 50.0, True
    np.testing.assert_allclose(response(fit_lags(data, [[]]))[:, 0], actual, rtol=0.03)


def test_scores_count_only_readings_with_known_heat_between_them():
    temp_c = np.array([20.0, 21, 23, np.nan, 30, 34, 50, 55, 61])[:, None]
    heat_kw = np.array([0, 0, 0, 0, 0, np.nan, 0, 0])[:, None]
    data = Measurements(1.0, temp_c, heat_kw, np.zeros((8, 8)), np.zeros(8, bool))
    found = validate(persistence(data), data, 0, ["room"])
    assert found.scores["rmse_1h_k"] == pytest.approx(np.sqrt((1 + 4 + 16 + 25 + 36) / 5))
    assert found.rmse_k[1, 0] == pytest.approx(np.sqrt((9 + 49 + 121) / 3))
    assert "fit_6h" not in found.scores
    assert found.traces[0].hours.tolist() == [1, 2, 5, 7, 8]


def test_a_larger_model_has_to_be_clearly_better():
    assert simplest_good([1.0, 0.5, 0.48, 0.6]) == 1
    assert simplest_good([1.0, 0.5, 0.48, 0.3]) == 3
