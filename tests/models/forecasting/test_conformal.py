import numpy as np
import pytest
from scipy import signal

from models.forecasting.conformal import conformal_ends, fit_intervals

DAY, LEADS, TRAINING = 48, 6, 14 * 48


def series(days, seed=0):
    """A daily cycle with skewed, correlated noise that is larger by day. No Gaussian fits it."""
    slots = np.arange(days * DAY) % DAY
    profile = 6 - 2 * np.cos(2 * np.pi * slots / DAY)
    shocks = np.random.default_rng(seed).exponential(size=len(slots)) - 1
    return profile + 0.12 * profile * signal.lfilter([1], [1, -0.7], shocks), slots, profile


def later_forecasts(model, values, slots, calibrated=True):
    steps = range(TRAINING, len(values) - LEADS)
    bands = [model.predict(values[:step], slots, calibrated) for step in steps]
    outcome = np.array([values[step : step + LEADS] for step in steps])
    return outcome, *np.array([(b.low, b.mean, b.high) for b in bands]).transpose(1, 0, 2)


@pytest.mark.parametrize("coverage", [0.8, 0.95])
def test_each_tail_holds_its_share_of_later_days_which_the_gaussian_interval_does_not(coverage):
    tails, tail = [], (1 - coverage) / 2
    for seed in range(6):  # the coverage of one fit scatters with its 14 days
        values, slots, _ = series(28, seed)
        model = fit_intervals(values[:TRAINING], slots[:TRAINING], DAY, LEADS, coverage)
        outcome, low, _, high = later_forecasts(model, values, slots)
        gaussian_low = later_forecasts(model, values, slots, calibrated=False)[1]
        tails.append([outcome < low, outcome > high, outcome < gaussian_low])
    below, above, below_gaussian = np.mean(tails, axis=(0, 2, 3))
    assert [below, above] == pytest.approx([tail, tail], rel=0.3)
    assert below_gaussian < 0.6 * tail


def test_the_next_step_is_forecast_nearly_as_well_as_by_the_true_model():
    values, slots, profile = series(40)
    model = fit_intervals(values[:TRAINING], slots[:TRAINING], DAY, LEADS, 0.95)
    outcome, _, mean, _ = later_forecasts(model, values, slots)
    best = (profile[1:] * (1 + 0.7 * (values / profile - 1)[:-1]))[TRAINING - 1 : -LEADS]
    assert (outcome - mean)[:, 0].std() < 1.07 * (outcome[:, 0] - best).std()


def test_calibration_follows_errors_that_have_grown_since_the_fit():
    values, slots, profile = series(28)
    model = fit_intervals(values[:TRAINING], slots[:TRAINING], DAY, LEADS, 0.9)
    later = model.recalibrated((3 * values - 2 * profile)[TRAINING:], slots[TRAINING:])
    assert np.ptp(later.conformal, axis=0) / np.ptp(model.conformal, axis=0) == pytest.approx(
        3, rel=0.25
    )


def test_the_ends_are_the_order_statistics_of_split_conformal_prediction():
    errors = np.append(np.arange(1.0, 100), [np.nan] * 5)[::-1, None]
    assert conformal_ends(errors, 0.9).ravel().tolist() == [5, 95]
    assert conformal_ends(errors, 0.999).ravel().tolist() == [1, 99]


@pytest.mark.parametrize("day", [np.zeros(DAY), np.full(DAY, 2.5), np.repeat([1.0, 4.0], DAY // 2)])
def test_a_series_that_repeats_exactly_stays_inside_its_intervals(day):
    values, slots = np.tile(day, 16), np.arange(16 * DAY) % DAY
    model = fit_intervals(values[:TRAINING], slots[:TRAINING], DAY, LEADS, 0.95)
    outcome, low, mean, high = later_forecasts(model, values, slots)
    assert ((low - 1e-6 <= outcome) & (outcome <= high + 1e-6)).mean() >= 0.95
    assert abs(mean - outcome).mean() <= 0.05 * day.mean()
