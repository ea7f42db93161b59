import numpy as np
import pytest

from buildings.devices.battery import Battery
from controllers.battery.charge_value import Prospects, marginal_values

BATTERY = Battery(capacity_kwh=8, power_kw=3, efficiency=1)


def by_search(p, final, wear):
    """Bellman's recursion on the values themselves, trying every whole kWh in steps of an hour."""
    (steps, states), scenarios = p.price.shape, p.net_load_kw.shape[1]
    after = np.tile(np.append(0, final.cumsum()), (scenarios, states, 1))
    for k in reversed(range(steps)):
        best = np.full_like(after, -np.inf)
        for w, s, held, then in np.ndindex(scenarios, states, 9, 9):
            move = then - held
            grid = p.net_load_kw[k, w] + move
            over = max(grid - p.max_import_kw[k], 0)
            if abs(move) > 3 or (move > 0 and over) or (move < 0 and grid < -p.max_export_kw):
                continue
            price = p.price[k, s] if grid > 0 else p.export_price[k, s]
            cost = price * max(grid, -p.max_export_kw) + over * p.excess_price[k]
            cost += wear * max(-move, 0)
            best[w, s, held] = max(best[w, s, held], after[w, s, then] - cost)
        best = best if p.lasts[k] else np.broadcast_to(best.mean(axis=0), best.shape)
        after = np.einsum("ij,wje->wie", p.transitions[k], best)
    return np.diff(after[:, 0].mean(axis=0))


@pytest.mark.parametrize("max_export_kw", [0, 2, np.inf])
def test_the_values_are_those_of_a_search_over_every_action(max_export_kw):
    rng = np.random.default_rng(1)
    price = rng.lognormal(-2, 1, (8, 3))
    prospects = Prospects(
        price=price,
        export_price=price * rng.uniform(0.3, 1, price.shape),
        transitions=rng.dirichlet(np.ones(3), (8, 3)),
        net_load_kw=rng.integers(-4, 5, (8, 2)).astype(float),
        lasts=np.arange(8) % 3 > 0,
        max_import_kw=np.full(8, 2.0),
        excess_price=np.full(8, 0.3),
        max_export_kw=max_export_kw,
    )
    final = np.linspace(0.2, 0, 8)
    values = marginal_values(BATTERY, prospects, 1.0, final, discharge_cost=0.01)
    assert values == pytest.approx(by_search(prospects, final, 0.01))


def test_a_kwh_is_worth_its_price_times_the_chance_that_it_is_needed():
    prospects = Prospects(
        price=np.array([[0.2]]),
        export_price=np.zeros((1, 1)),
        transitions=np.ones((1, 1, 1)),
        net_load_kw=np.array([[0.0, 0.9, 0.9, 2.7]]),
        lasts=np.array([False]),
        max_import_kw=np.array([np.inf]),
        excess_price=np.zeros(1),
        max_export_kw=0.0,
    )
    lossy = BATTERY.model_copy(update={"efficiency": 0.9})
    needed = np.array([0.75, 0.25, 0.25, 0, 0, 0, 0, 0])
    assert marginal_values(lossy, prospects, 1.0, np.zeros(8)) == pytest.approx(0.9 * 0.2 * needed)
