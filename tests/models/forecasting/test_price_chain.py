import numpy as np
import pandas as pd
import pytest

from models.forecasting.price_chain import SPIKE, PriceLearner
from models.forecasting.price_level import LevelRegression

EVENING = slice(32, 40)


def calm(days, seed=0):
    return 0.1 + 0.005 * np.random.default_rng(seed).standard_normal((days, 48))


def chains(price, first, time=None, base=0.1):
    """The chains that one learner gives in each step from row `first` on."""
    price, learner = np.ravel(price), PriceLearner(0.5)
    if time is None:
        time = pd.date_range("2020-01-01", periods=len(price) + 47, freq="30min")
    series = pd.Series(price, time[: len(price)])
    return [
        learner.ahead(series.iloc[: now + 1], time[now + 1 : now + 48], np.full(47, base))
        for now in range(first, len(price))
    ]


def spikes_ahead(price, time=None):
    (chain,) = chains(price, np.size(price) - 1, time)
    return chain.probability()[:, SPIKE:].sum(axis=1)


def test_the_probabilities_are_those_of_the_process_that_drew_the_spikes():
    rng, price = np.random.default_rng(2), calm(52)
    chance = np.zeros_like(price)
    for day, slot in np.ndindex(price.shape):
        after_one = price[day, slot - 1] > 1
        chance[day, slot] = 0.5 if after_one else 0.15 * (EVENING.start <= slot < EVENING.stop)
        price[day, slot] += 2 * (rng.random() < chance[day, slot])
    told = np.array([c.transitions[0, 0, SPIKE:].sum() for c in chains(price, 44 * 48 - 1)[:-1]])
    for true, within in ((0, 0.02), (0.15, 0.05), (0.5, 0.15)):
        assert told[chance[44:].ravel() == true].mean() == pytest.approx(true, abs=within)


def test_a_spell_of_spikes_is_learnt_and_then_fades():
    price = calm(30)
    price[10:16, 35:37] = 2
    before, during, after = (spikes_ahead(price[:days]) for days in (10, 16, 30))
    assert before.sum() == 0
    assert during[EVENING].sum() > 1 and during[:24].sum() < 0.2
    assert 0 < after.sum() < during.sum() / 4


def test_spikes_that_were_expected_and_did_not_come_lower_the_odds():
    price = calm(18)
    price[10:16, 30:40] = 2
    lived_through = chains(price, 16 * 48 - 1)[-1].probability()[:, SPIKE:].sum()
    assert 0 < lived_through < 0.7 * spikes_ahead(price).sum()  # the same fit, with no record


def test_the_base_forecast_is_left_out_for_two_hours_after_an_unusual_price():
    price = calm(9)
    price[-1, -5] = 2
    told = (chains(price, price.size - 6, base=base) for base in (0.095, 0.105))
    moved = [0.01 + (b.departure - a.departure).mean() for a, b in zip(*told, strict=True)]
    assert moved == pytest.approx([0.005, 0, 0, 0, 0, 0.005], abs=1e-9)


def test_last_summer_counts_for_less_than_last_week():
    price = calm(15).ravel()[: 14 * 48 + 4].copy()
    price[: 14 * 48].reshape(14, 48)[8:14, 35:37] = 2
    time = pd.date_range("2020-01-01", periods=21 * 48, freq="30min")
    a_year_on = time[: 14 * 48].append(time[14 * 48 :] + pd.Timedelta(days=365))
    assert spikes_ahead(price, a_year_on).sum() < spikes_ahead(price, time).sum() / 3


def test_the_first_spike_ever_is_learnt_from_at_once():
    price = calm(10).ravel()[:-12]
    price[-1] = 2
    before, then = chains(price, len(price) - 2)
    assert not before.probability()[:, SPIKE:].any()
    assert then.probability()[0, SPIKE:].sum() > 0


@pytest.mark.parametrize("price", [0.0, 0.1])
def test_a_price_that_never_moves_has_no_spikes(price):
    (chain,) = chains(np.full(8 * 48, price), 8 * 48 - 1)
    expected = 0.1 + (chain.probability() * chain.departure).sum(axis=1)
    assert expected == pytest.approx(price, abs=1e-6)


def test_nothing_is_said_before_a_week_of_prices():
    told = chains(calm(8).ravel()[: 7 * 48 + 1], 7 * 48 - 1)
    assert [chain is None for chain in told] == [True, False]


def test_the_level_learns_how_fast_a_departure_fades():
    rng, model, departure = np.random.default_rng(0), LevelRegression(24, 6), 0.0
    for row in range(24 * 150):
        departure = 0.8 * departure + rng.standard_normal() if row < 24 * 150 - 1 else 10.0
        coming = (row + 1 + np.arange(6)) % 24
        model.take_in(50 + row % 24 + departure, row % 24, coming, 1.0)
    assert model.ahead() - 50 - coming == pytest.approx(10 * 0.8 ** np.arange(1, 7), abs=1.2)
