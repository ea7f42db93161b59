"""Monte Carlo with the model as plant: a whole plan is carried out with no feedback, while the
weather and the gains differ from the forecast as the forecast says that they may."""

import dataclasses

import numpy as np
import pytest

from buildings.forecast import ErrorSpread
from controllers.baselines import Pi, Thermostat
from controllers.mpc.deterministic import Mpc
from controllers.mpc.error_spread import temperature_variance, worst_shift_k
from controllers.mpc.uncertain import RobustMpc, ScenarioMpc, StochasticMpc
from cosim.evaluation.by_plant import compute_kpis
from models.forecasting.disturbances import actual_behind
from models.zone_model import OUTDOOR, disturbances_of

NOISY = {"forecast": "noisy"}
EXACT = {"groups": 12, "model_error": False}


def shortfalls_k(controller, forecast, draws):
    """How far below its bound each zone ends each step: (draws, steps, zones)."""
    return forecast.bounds_at_step_ends()[0] - outcomes_c(controller, forecast, draws)


def outcomes_c(controller, forecast, draws):
    truths = [disturbances_of(actual_behind(forecast, errors)) for errors in draws]
    state, heat_kw = controller.estimator.state, controller.plan.heat_kw
    temp_c = controller.model.zones.simulate(
        np.tile(state[:, None], len(draws)), heat_kw[:, :, None], np.stack(truths, axis=2)
    )
    return np.moveaxis(temp_c, 2, 0)


def gaussian_draws(forecast, count):
    rng = np.random.default_rng(0)
    samples = {
        name: rng.multivariate_normal(0 * spread.sd, spread.covariance(), count)
        for name, spread in forecast.uncertainty.items()
    }
    return [{name: rows[index] for name, rows in samples.items()} for index in range(count)]


@pytest.mark.parametrize("alpha", [0.05, 0.2, 0.5])
def test_smpc_breaks_a_bound_as_often_as_alpha_and_no_more(setting, alpha):
    controller, seen, forecast = setting(StochasticMpc, NOISY, step=36, alpha=alpha, **EXACT)
    controller.act(seen, forecast)
    frequency = (shortfalls_k(controller, forecast, gaussian_draws(forecast, 3000)) > 1e-4).mean(0)
    sampling_error = 3.5 * np.sqrt(alpha * (1 - alpha) / 3000)
    assert alpha - sampling_error < frequency.max() < alpha + sampling_error


def test_rmpc_never_breaks_a_bound_inside_the_box_where_mpc_does(setting):
    rng, worst_k = np.random.default_rng(0), {}
    for kind, options in ((RobustMpc, EXACT), (Mpc, {"groups": 12})):
        controller, seen, forecast = setting(kind, NOISY, step=36, **options)
        controller.act(seen, forecast)
        shapes = [np.full(72, -1), np.ones(72), *rng.choice([-1, 1], (100, 72))]
        shapes += list(rng.uniform(-1, 1, (100, 72)))
        draws = [{n: 3 * s.sd * shape for n, s in forecast.uncertainty.items()} for shape in shapes]
        worst_k[kind] = shortfalls_k(controller, forecast, draws).max()
    assert abs(worst_k[RobustMpc]) < 1e-3  # met exactly, so no wider than it need be
    assert worst_k[Mpc] > 0.3


def test_the_warm_side_allows_for_a_truth_of_several_times_the_forecast(setting):
    """The side that matters in summer. The outcome is held against each margin itself."""
    controller, seen, forecast = setting(StochasticMpc, NOISY, step=36, **EXACT)
    controller.act(seen, forecast)
    zones, nominal_c = controller.model.zones, outcomes_c(controller, forecast, [{}])
    rise_k = outcomes_c(controller, forecast, gaussian_draws(forecast, 3000)) - nominal_c
    margin_k = 1.645 * np.sqrt(temperature_variance(zones, forecast, 1.645)[1])
    assert 0.02 < (rise_k > margin_k).mean(axis=0).max() < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 3000)
    corner = {name: -3 * spread.sd for name, spread in forecast.uncertainty.items()}
    rise_k = outcomes_c(controller, forecast, [corner]) - nominal_c
    np.testing.assert_allclose(worst_shift_k(zones, forecast, 3)[1], rise_k[0], atol=1e-6)


@pytest.mark.parametrize("memory_steps", [1e-9, 36])
def test_the_variance_is_that_of_eq_40_written_out(setting, memory_steps):
    controller, _, forecast = setting(Mpc, groups=3)
    spread = ErrorSpread(np.linspace(0.2, 1, 72), np.exp(-np.arange(72) / memory_steps))
    zones = controller.model.zones
    a, _, e = (matrix.toarray() for matrix in zones.closed)
    impulses = [(np.linalg.matrix_power(a, lag) @ e[:, OUTDOOR])[:12] for lag in range(72)]
    f = np.array([[impulses[t - k] * (k <= t) for k in range(72)] for t in range(72)])
    expected = np.einsum("tki,kl,tli->ti", f, spread.covariance(), f)
    forecast = dataclasses.replace(forecast, uncertainty={"temperature": spread})
    np.testing.assert_allclose(temperature_variance(zones, forecast)[0], expected, rtol=0.12)


def test_alpha_of_one_half_is_mpc(setting):
    actions = []
    for kind, options in ((Mpc, {}), (StochasticMpc, {"alpha": 0.5})):
        controller, seen, forecast = setting(kind, NOISY, step=45, **options)
        actions.append(controller.act(seen, forecast))
    np.testing.assert_equal(vars(actions[0]), vars(actions[1]))


def test_robust_bounds_do_not_cross_on_a_long_horizon(setting):
    case = {"forecast": {"kind": "noisy", "temperature_sd_k": 5}, "horizon_hours": 48}
    controller, seen, forecast = setting(RobustMpc, case, groups=3)
    lower_c, upper_c = controller.bounds(forecast)
    assert (upper_c - lower_c).min() == pytest.approx(0.4)
    assert not controller.act(seen, forecast).fallback


def test_scenarios_share_their_first_move_and_then_part(setting):
    controller, seen, forecast = setting(ScenarioMpc, NOISY, step=45, groups=3)
    controller.act(seen, forecast)
    solution, branches = controller.plan.solution, controller.planner.branches
    heat_kw = np.array([solution[branch.zones.block.heat_kw] for branch in branches])
    charge_kw = np.array([solution[branch.battery.block.charge_kw] for branch in branches])
    assert max(np.ptp(heat_kw[:, 0], axis=0).max(), np.ptp(charge_kw[:, 0])) < 1e-4
    assert np.ptp(heat_kw.sum(axis=(1, 2))) > 1


def test_an_adaptive_alpha_holds_a_budget_that_a_fixed_one_breaks(
    model_boundary, small_model, closed_loop
):
    boundary = model_boundary(
        settling_days=1,
        horizon_hours=1,
        comfort__unoccupied_c=[20, 28],
        comfort__occupied_c=[20, 28],
    )

    class Misled(StochasticMpc):
        def act(self, observation, forecast):
            gains_kw = forecast.gains_kw + 0.05  # that never come
            return super().act(observation, dataclasses.replace(forecast, gains_kw=gains_kw))

    options = {"groups": 3, "alpha": 0.5, "offset_hours": 1e9}
    fixed, adaptive = (
        compute_kpis(
            closed_loop(boundary, Misled, small_model, comfort_budget_kh=kh, **options), boundary
        )
        for kh in (None, 0.2)
    )
    assert fixed["discomfort_kh"] > 0.6
    assert adaptive["discomfort_kh"] < 0.2


@pytest.mark.parametrize("kind", [Thermostat, Pi, Mpc, StochasticMpc, RobustMpc, ScenarioMpc])
def test_no_controller_acts_on_weather_that_has_not_happened(
    model_boundary, small_model, closed_loop, kind
):
    """Two worlds that differ from 02:00 on. Under persistence, all before that is the same."""
    boundary = model_boundary(forecast="persistence", horizon_hours=3, settling_days=0)
    boundary = dataclasses.replace(
        boundary, timeline=dataclasses.replace(boundary.timeline, end=boundary.time[24])
    )
    other = dataclasses.replace(boundary, outdoor_c=boundary.outdoor_c.copy())

    class Changed(kind):
        def act(self, observation, forecast):
            # Changed only now, as the plant has warmed up on its first day.
            other.outdoor_c[12:] = boundary.outdoor_c[12:] - 15
            return super().act(observation, forecast)

    first, second = (
        closed_loop(boundary, kind, small_model),
        closed_loop(other, Changed, small_model),
    )
    for name in ("zone_output", "supply_setpoint_c", "grid_kw", "zone_temp_c"):
        np.testing.assert_array_equal(first[name][:12], second[name][:12])
    assert (first["zone_temp_c"][-1] > second["zone_temp_c"][-1]).any()
