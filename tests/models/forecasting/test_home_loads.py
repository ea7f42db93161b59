import numpy as np
import pandas as pd
import pytest

from models.forecasting.home_loads import DrawnLoads, MeasuredLoads


def drawn(first_day, days, minutes=1, seed=0):
    stamps = pd.date_range(first_day, periods=days * 1440 // minutes, freq=f"{minutes}min")
    return DrawnLoads.draw(stamps.tz_localize("Europe/Madrid"), minutes, 50, 4380, seed).kw(
        slice(None)
    )


def test_homes_use_their_yearly_energy_and_peak_at_different_minutes():
    load_kw = drawn("2018-09-01", 7)
    assert load_kw.mean() == pytest.approx(0.5, rel=0.03) and load_kw.min() >= 0
    assert load_kw.sum(axis=1).max() < 0.35 * load_kw.max(axis=0).sum()
    assert np.corrcoef(load_kw.T)[np.triu_indices(50, 1)].max() < 0.5


def test_a_day_depends_on_its_date_and_the_seed_and_not_on_the_run_or_its_step():
    day = drawn("2018-09-02", 1)
    assert (drawn("2018-09-01", 2)[1440:] == day).all()
    assert (drawn("2018-09-02", 1, seed=1) != day).any()
    for minutes in (5, 10):
        means = day.reshape(-1, minutes, 50).mean(axis=1)
        np.testing.assert_allclose(drawn("2018-09-02", 1, minutes), means, atol=1e-9)


def test_a_measured_profile_is_used_once_as_it_is_and_then_moved_in_time():
    profiles = np.zeros((1000, 2))
    profiles[500] = 1, 2
    load_kw = MeasuredLoads.deal(profiles, 1, 6, seed=0).kw(slice(None))
    assert load_kw.sum(axis=0).tolist() == [1, 2] * 3
    assert (load_kw[:, :2] == profiles).all() and len(set(load_kw.argmax(axis=0))) == 5
