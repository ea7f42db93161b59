"""The RC network and its filter, held against equations written out a second time."""

import dataclasses

import numpy as np
import pytest
from scipy import linalg, stats

from models.data.measurements import Measurements
from models.identification.validation import predictions
from models.thermal.rc.fitting import fit_rc, negative_log_likelihood
from models.thermal.rc.kalman import START_SD_K, innovations
from models.thermal.rc.network import Network
from models.zone_model import SUN, disturbances

STEP_H = 0.5
PAIR = Network(2, 3, SUN.start, steady_gain=True)
TWO_ROOMS = {
    "R_outer": [12, 20], "R_inner": [2, 3], "lag_emitter": [0.4, 0.8], "C_air": [0.5, 0.3],
    "C_wall": [3, 2], "aperture_air": [1, 0.4], "aperture_wall": [0.8, 1.5], "gain": [0.2, 0.1],
    "drift_air": [0.1, 0.15], "drift_wall": [0.2, 0.1], "R_between": [6], "drift_shared": [0.08],
    "noise": [0.05],
}  # fmt: skip
ROOM = {"R_outer": [15], "R_inner": [2], "C_air": [0.5], "C_wall": [3], "aperture_air": [1]}
ROOM |= {"aperture_wall": [2], "drift_air": [0.1], "drift_wall": [0.15], "noise": [0.05]}


def literal(p):
    """F, G, G' and Q, by matrix exponentials of the heat balances."""
    p = {kind: np.array(values, float) for kind, values in p.items()}
    zones, lagged = len(p["C_air"]), "lag_emitter" in p
    size, inputs = zones * (2 + lagged), zones + 3

    def slopes(point):
        x, heat, (one, outdoor, sun) = np.split(point, [size, size + zones])
        air, wall, *emitter = x.reshape(-1, zones)
        to_wall = (air - wall) / p["R_inner"]
        given = emitter[0] / p["R_inner"] if lagged else heat
        door = (air[::-1] - air) / p.get("R_between", 1)
        into_air = given - to_wall + door + p["aperture_air"] * sun + p.get("gain", 0) * one
        into_wall = to_wall + (outdoor - wall) / p["R_outer"] + p["aperture_wall"] * sun
        lag = [(heat - given) / p["lag_emitter"] * p["R_inner"]] if lagged else []
        return np.concatenate([into_air / p["C_air"], into_wall / p["C_wall"], *lag])

    rates = np.zeros((size + 2 * inputs,) * 2)
    rates[:size, : size + inputs] = np.transpose([slopes(e) for e in np.eye(size + inputs)])
    rates[size : size + inputs, size + inputs :] = np.eye(inputs) / STEP_H
    f, g, from_start = np.hsplit(linalg.expm(rates * STEP_H)[:size], [size, size + inputs])
    noise = np.diag(np.r_[p["drift_air"], p["drift_wall"], np.zeros(zones * lagged)] ** 2)
    noise[:zones, :zones] += p.get("drift_shared", 0) ** 2
    lasting = linalg.solve_continuous_lyapunov(rates[:size, :size], -noise)
    return f, g, from_start - g / 2, lasting - f @ lasting @ f.T


def simulate(p, steps, seed):
    rng, (f, g, _, q), zones = np.random.default_rng(seed), literal(p), len(p["C_air"])
    day = 2 * np.pi * np.arange(steps) * STEP_H / 24
    heat_kw = 2.0 * rng.integers(0, 2, (steps // 5 + 1, zones)).repeat(5, axis=0)[:steps]
    outdoor_c, sun = 3 + 4 * np.sin(day) + 3 * np.sin(day / 3.3), np.zeros((steps, 5))
    sun[:, 0] = np.maximum(400 * np.sin(day + 0.7), 0) * rng.uniform(0.3, 1, steps)
    pushes = np.column_stack([heat_kw, np.ones(steps), outdoor_c, sun[:, 0] / 1000]) @ g.T
    states = [np.r_[np.full(2 * zones, 20.0), np.zeros(len(f) - 2 * zones)]]
    for push in pushes + rng.multivariate_normal(np.zeros(len(f)), q, steps):
        states.append(f @ states[-1] + push)
    temp_c = np.array(states)[:, :zones] + rng.normal(0, p["noise"], (steps + 1, zones))
    rows = disturbances(outdoor_c, sun, np.zeros((steps, zones)))
    return Measurements(STEP_H, temp_c, heat_kw, rows, np.zeros(steps, bool))


def test_the_likelihood_is_the_joint_normal_density_of_all_readings():
    data = simulate(TWO_ROOMS, 260, seed=1)
    ramps = np.random.default_rng(2).normal(0, 0.3, (260, 2 + 9))
    data = dataclasses.replace(data, ramps=ramps)
    data.temp_c[[5, 6, 30], 0] = data.temp_c[[6, 40], 1] = data.temp_c[180:, 1] = np.nan
    data.heat_kw[50:60], data.guessed[[20, 21]] = np.nan, True

    f, g, g_ramp, q = literal(TWO_ROOMS)
    unknown = g[:, :2] * np.nanstd(data.heat_kw, axis=0)
    expected = 0
    for first, last in ((0, 50), (60, 260)):
        mean = np.r_[np.tile(np.nanmean(data.temp_c, axis=0), 2), 0, 0]
        # Each state as a sum of independent standard normal draws.
        weights = np.eye(6, 6 + 8 * (last - first)) * START_SD_K
        means, loads = [mean[:2]], [weights[:2]]
        for k, row in enumerate(range(first, last)):
            u = np.r_[data.heat_kw[row], data.disturbances[row, :3]]
            mean, weights = f @ mean + g @ u + g_ramp @ ramps[row, :5], f @ weights
            weights[:4, 6 + 8 * k : 10 + 8 * k] = np.linalg.cholesky(q[:4, :4])
            weights[:, 12 + 8 * k : 14 + 8 * k] = unknown * data.guessed[row]
            means.append(mean[:2])
            loads.append(weights[:2].copy())
        readings = data.temp_c[first : last + 1].ravel()
        read = np.isfinite(readings)
        load = np.vstack(loads)[read]
        covariance = load @ load.T + 0.05**2 * np.eye(read.sum())
        expected -= stats.multivariate_normal.logpdf(
            readings[read], np.concatenate(means)[read], covariance
        )

    values = PAIR.flat(TWO_ROOMS)[None]
    assert negative_log_likelihood(PAIR, values, data)[0] == pytest.approx(expected, abs=0.01)
    # The test reaches the shortcut for a settled covariance.
    assert max(part.errors.shape[1] for part in innovations(PAIR, values, data)) > 20


def test_the_saved_model_simulates_the_network_and_observes_like_the_filter():
    data, values = simulate(TWO_ROOMS, 300, seed=3), PAIR.flat(TWO_ROOMS)
    model, (f, g, _, _) = PAIR.zone_model(values, STEP_H, np.full(2, 20.0)), literal(TWO_ROOMS)
    start = model.start(np.array([20.0, 20.0]), data.disturbances[0])
    state, expected = start[:6], []
    for u in np.hstack([data.heat_kw, data.disturbances[:, :3]]):
        state = f @ state + g @ u
        expected.append(state[:2])
    simulated = model.simulate(start, data.heat_kw, data.disturbances)
    np.testing.assert_allclose(simulated, expected, atol=1e-3)
    outdoor_c = data.disturbances[0, 1]
    assert outdoor_c + 10 < start[2:4].min() and start[2:4].max() < 21

    last = list(innovations(PAIR, values[None], data))[-1]
    measured, predicted = next(predictions(model, data, 250, 1))
    by_filter = last.errors[0, -50:, 0] * np.exp(last.log_sd[0, 0])
    np.testing.assert_allclose((measured - predicted)[:, 0], by_filter, atol=1e-4)


def test_two_rooms_are_recovered_across_gaps():
    data = simulate(TWO_ROOMS, 1200, seed=4)
    data.heat_kw[500:560], data.temp_c[800:830, 0] = np.nan, np.nan
    fit = fit_rc(PAIR, data)
    found = fit.estimates()
    assert fit.converged and not fit.outliers.any()
    for kind in ("R_outer", "R_inner", "C_air", "C_wall", "lag_emitter", "R_between"):
        for owner, actual in zip(PAIR.owners[kind], TWO_ROOMS[kind], strict=True):
            estimate = found[kind, owner]
            assert abs(estimate.value - actual) < 3 * estimate.standard_error < 0.7 * actual
    assert found["heat_loss", ()].value == pytest.approx(1 / 14 + 1 / 23, rel=0.1)


def test_the_intervals_cover_the_truth_19_times_in_20_and_are_no_wider_than_that_needs():
    network = Network(1, 2, SUN.start)
    actual = {(kind, (0,)): ROOM[kind][0] for kind in ("R_outer", "R_inner", "C_air", "C_wall")}
    actual["heat_loss", ()] = 1 / 17
    fits = [fit_rc(network, simulate(ROOM, 480, seed)).estimates() for seed in range(60)]
    covered = [
        [fit[key].low < value < fit[key].high for fit in fits] for key, value in actual.items()
    ]
    assert np.mean(covered, axis=1).min() >= 0.85 and 0.91 <= np.mean(covered) <= 0.99
    for key in actual:
        scatter = np.std([fit[key].value for fit in fits])
        assert np.mean([fit[key].standard_error for fit in fits]) == pytest.approx(scatter, rel=0.3)


def test_a_wild_reading_is_left_out_and_moves_nothing():
    network, data = Network(1, 2, SUN.start), simulate(ROOM, 480, seed=0)
    clean = fit_rc(network, data)
    data.temp_c[200] = 0  # as a logger writes when it loses the sensor
    fit = fit_rc(network, data)
    assert fit.outliers[200] and fit.outliers.sum() <= 3
    np.testing.assert_allclose(fit.values[:4], clean.values[:4], rtol=0.02)
