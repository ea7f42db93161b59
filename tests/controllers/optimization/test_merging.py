import numpy as np
import pyomo.environ as pyo
import pytest

from controllers.blocks.device import Situation
from controllers.blocks.spans import spans_of
from controllers.optimization import program as programs
from controllers.optimization.solvers import solve_simplex


@pytest.fixture
def store(monkeypatch):
    """A store that must hold 6 kWh after six hours, and the sizes of the problems solved."""
    monkeypatch.setattr(programs, "MERGE_FROM_COLUMNS", 0)
    model, sizes = pyo.ConcreteModel(), []
    model.own = block = pyo.Block()
    block.steps = pyo.RangeSet(0, 5)
    block.bought, block.held = pyo.Var(block.steps), pyo.Var(block.steps)
    block.balance = pyo.Constraint(
        block.steps, rule=lambda b, t: b.held[t] == (b.held[t - 1] if t else 0) + b.bought[t]
    )
    block.full = pyo.Constraint(expr=block.held[5] >= 6)

    def solver(problem, deadline):
        sizes.append(problem.matrix.shape[1])
        return solve_simplex(problem, deadline)

    return programs.Program(model, solver), block, sizes


def test_merged_steps_keep_the_energy_balance_and_each_steps_bounds(store):
    program, block, sizes = store
    program.price(block.bought, [3, 3, 1, 1, 2, 2])
    program.bound(block.bought, 0, [5, 5, 1, 3, 3, 1])
    program.merge_steps(np.array([0, 1, 2, 2, 3, 3]))
    solution = program.solve()
    np.testing.assert_allclose(solution[block.bought], [0, 0, 1, 3, 1.5, 0.5], atol=1e-9)
    np.testing.assert_allclose(solution[block.held][[3, 5]], [4, 6])
    assert solution.objective == pytest.approx(8)
    assert sizes == [8]


def test_steps_are_solved_as_they_are_where_merging_leaves_no_solution(store):
    program, block, sizes = store
    block.uneven = pyo.Constraint(expr=block.bought[5] >= block.bought[4] + 1)
    program = programs.Program(program.model, program._solver)
    program.price(block.bought, [2, 2, 2, 2, 1, 1])
    program.bound(block.bought, 0, 4)
    program.price(block.held, 0.01)
    program.merge_steps(np.array([0, 1, 2, 3, 4, 4]))
    np.testing.assert_allclose(program.solve()[block.bought], [0, 0, 0, 0, 2, 4], atol=1e-9)
    assert sizes == [10, 12]


def test_spans_grow_with_the_lead_and_end_where_a_price_or_a_bound_jumps(home_boundary):
    periods = [{"hours": "00:00-24:00", "price": 0.1}, {"hours": "16:00-21:00", "price": 0.4}]
    boundary = home_boundary(tariff__periods=periods)
    forecast = boundary.window(1, 96)
    forecast.lower_c[:] = np.where(np.arange(96) < 29, 16, 20)[:, None]  # rises at 07:30
    spans = spans_of(Situation(None, forecast, None, 1000), 0.25, detail_hours=0.5)
    begins = forecast.time[np.flatnonzero(np.diff(spans, prepend=-1))].strftime("%H:%M")
    hours = ["01:00", "02:00", "03:00", "04:00", "05:00", "06:00", "07:15", "07:30", "09:00"]
    later = ["12:00", "15:00", "16:00", "18:00", "21:00", "00:00"]
    assert list(begins) == ["00:15", "00:30", *hours, *later]
