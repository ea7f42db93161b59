import dataclasses

import numpy as np
import pytest

from buildings.boundary.forecast_errors import calibrate
from buildings.errors import InputError
from models.forecasting.disturbances import Noisy, make_forecaster


def errors_over_seeds(boundary, seeds, step=30):
    """Forecast minus truth: in K for temperature, as a share for sun and gains."""
    actual, found = boundary.window(step, 72), {"temperature": [], "sun": [], "gains": []}
    for seed in range(seeds):
        forecast = Noisy(
            dataclasses.replace(boundary, case=boundary.case.model_copy(update={"seed": seed}))
        )(step)
        found["temperature"].append(forecast.outdoor_c - actual.outdoor_c)
        found["sun"].append(forecast.sun_w_m2[:, 0] / np.maximum(actual.sun_w_m2[:, 0], 1e-9) - 1)
        found["gains"].append(forecast.gains_kw[:, 0] / actual.gains_kw[:, 0] - 1)
    return {name: np.array(rows) for name, rows in found.items()}, forecast


def test_errors_have_the_stated_size_growth_and_memory(model_boundary):
    errors, forecast = errors_over_seeds(model_boundary(forecast="noisy"), 1500, step=6)
    for name, sd in {"temperature": 1.0, "sun": 0.25, "gains": 0.30}.items():
        assert errors[name][:, -1].std() == pytest.approx(sd, rel=0.06)
        assert abs(errors[name][:, -1].mean()) < 0.1 * sd
    temperature = errors["temperature"]
    assert temperature[:, 35].std() == pytest.approx(0.5, rel=0.06)
    assert np.corrcoef(temperature[:, 35], temperature[:, 71])[0, 1] == pytest.approx(
        0.37, abs=0.07
    )
    assert abs(np.corrcoef(temperature[:, -1], errors["gains"][:, -1])[0, 1]) < 0.1
    # The forecast tells the truth about its own errors.
    stated = forecast.uncertainty["temperature"].covariance()
    np.testing.assert_allclose(np.cov(temperature.T), stated, atol=0.1)


def test_one_error_at_a_time_is_the_same_error_and_leaves_the_rest_exact(model_boundary):
    together = make_forecaster(model_boundary(forecast="noisy"))(40)
    boundary = model_boundary(forecast={"kind": "noisy", "errors": "sun"})
    alone, actual = make_forecaster(boundary)(40), boundary.window(40, 72)
    np.testing.assert_array_equal(alone.sun_w_m2, together.sun_w_m2)
    np.testing.assert_array_equal(alone.outdoor_c, actual.outdoor_c)
    assert list(alone.uncertainty) == ["sun"]
    assert abs(alone.sun_w_m2 - actual.sun_w_m2).max() > 1


def test_two_forecasts_in_a_row_do_not_give_away_the_truth(model_boundary):
    boundary = model_boundary(forecast="noisy")
    forecast_at, left_k, error_k = make_forecaster(boundary), [], []
    for step in range(0, 140, 4):
        first, second = forecast_at(step), forecast_at(step + 1)
        sd, actual_c = first.uncertainty["temperature"].sd, boundary.outdoor_c[step + 1 : step + 72]
        signal = (first.outdoor_c[1:] - second.outdoor_c[:-1]) / np.diff(sd)  # if it were fixed
        left_k.append(second.outdoor_c[:-1] - sd[:-1] * signal - actual_c)
        error_k.append(second.outdoor_c[:-1] - actual_c)
    assert np.std(left_k) > np.std(error_k)
    np.testing.assert_array_equal(forecast_at(5).outdoor_c, make_forecaster(boundary)(5).outdoor_c)


def test_persistence_is_yesterday(model_boundary):
    boundary = model_boundary(forecast="persistence", days=3, horizon_hours=30)
    forecast = make_forecaster(boundary)(300)
    np.testing.assert_array_equal(forecast.outdoor_c[:144], boundary.outdoor_c[156:300])
    np.testing.assert_array_equal(forecast.outdoor_c[144:], boundary.outdoor_c[156:192])
    past_error_k = boundary.outdoor_c[144:300] - boundary.outdoor_c[:156]
    assert forecast.uncertainty["temperature"].sd[0] == pytest.approx(
        np.sqrt(np.mean(past_error_k**2))
    )


def test_calibration_recovers_errors_that_were_put_in(tmp_path):
    rng, hours, leads = np.random.default_rng(0), 3000, np.arange(1, 13)
    observed = rng.normal(5, 3, hours + 12)
    memory = np.exp(-abs(leads[:, None] - leads) / 4)
    error = rng.multivariate_normal(0 * leads, memory, hours) * (0.5 + leads / 12)
    lines = ["t,Taobs," + ",".join(f"Ta.k{lead}" for lead in leads)]
    for hour in range(hours):
        stamp = np.datetime64("2020-01-01T00:00") + np.timedelta64(hour, "h")
        values = [observed[hour], *(observed[hour + leads] + error[hour])]
        lines.append(f"{stamp}Z," + ",".join(f"{value:.4f}" for value in values))
    (tmp_path / "past.csv").write_text("\n".join(lines))
    found = calibrate(str(tmp_path / "past.csv"))["temperature"]
    np.testing.assert_allclose(found.sd, 0.5 + leads / 12, rtol=0.06)
    assert found.correlation_hours == pytest.approx(4, abs=0.4)

    (tmp_path / "past.csv").write_text("\n".join(lines).replace("Taobs", "observed"))
    with pytest.raises(InputError, match="Taobs"):
        calibrate(str(tmp_path / "past.csv"))


def test_the_danish_forecasts_set_the_errors(model_boundary, shared_data):
    path = shared_data / "weather" / "dmi_forecast_vs_observed_2010-2011.csv"
    table = np.genfromtxt(path, delimiter=",", names=True, deletechars="")
    by_hand_k = np.sqrt(np.nanmean((table["Taobs"][12:] - table["Ta.k12"][:-12]) ** 2))
    boundary = model_boundary(forecast={"kind": "noisy", "calibration_file": str(path)})
    spreads = make_forecaster(boundary)(0).uncertainty
    assert spreads["temperature"].sd[-1] == pytest.approx(by_hand_k)
    assert spreads["gains"].sd[-1] == pytest.approx(0.3)
