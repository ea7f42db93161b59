import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from controllers.optimization.program import Program
from controllers.optimization.solvers import SolverFailure, solve_highs, solve_piqp, solve_simplex


@pytest.fixture(params=[solve_piqp, solve_highs])
def buying(request):
    """Buy a need of 5 over three steps, at most 3 in each."""
    model = pyo.ConcreteModel()
    model.steps = pyo.RangeSet(0, 2)
    model.bought, model.need = pyo.Var(model.steps, bounds=(0, 3)), pyo.Var()
    model.enough = pyo.Constraint(expr=sum(model.bought.values()) >= model.need)
    model.cost = pyo.Objective(expr=sum((t + 1) * model.bought[t] for t in model.steps))
    program = Program(model, request.param)
    program.fix(model.need, 5)
    return model, program


def test_every_kind_of_update_reaches_the_next_solve(buying):
    model, program = buying
    for update, expected in [
        (lambda: None, [3, 2, 0]),
        (lambda: program.price(model.bought, [2, 0, -2]), [0, 2, 3]),
        (lambda: program.bound(model.bought, upper=[3, 1, 3]), [1, 1, 3]),
        (lambda: program.fix(model.need, 3.5), [0, 0.5, 3]),
        (lambda: program.coefficient(model.enough, model.bought, [7, 1, 1]), [0.5, 0, 0]),
    ]:
        update()
        np.testing.assert_allclose(program.solve()[model.bought], expected, atol=1e-3)


def test_infeasible_or_late_is_a_failure(buying):
    model, program = buying
    with pytest.raises(SolverFailure, match="Time limit"):
        program.solve(deadline=0)
    program.fix(model.need, 10)
    with pytest.raises(SolverFailure, match="Infeasible"):
        program.solve()


def solve_with_two_threads():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.addVariable(lb=1, ub=2, obj=1)
    highs.run()
    return highs.getModelStatus().name


@pytest.mark.parametrize("theirs_first", [True, False])
def test_other_code_can_use_highs_with_its_own_number_of_threads(theirs_first):
    def both():
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, 9))
        model.floor, model.cost = pyo.Constraint(expr=model.x >= 4), pyo.Objective(expr=model.x)
        before = solve_with_two_threads() if theirs_first else "kOptimal"
        return before, Program(model, solve_simplex).solve().objective, solve_with_two_threads()

    with ThreadPoolExecutor(1) as untouched:  # HiGHS's pool would outlast this test otherwise
        assert untouched.submit(both).result() == ("kOptimal", pytest.approx(4), "kOptimal")


def needing(product):
    model = pyo.ConcreteModel()
    model.x, model.need = pyo.Var(bounds=(0, 9)), pyo.Var()
    model.need.fix(2)
    model.enough = pyo.Constraint(
        expr=model.need * model.x >= 6 if product else model.x >= model.need
    )
    model.cost = pyo.Objective(expr=model.x)
    return model, Program(model, solve_simplex)


def test_a_variable_fixed_in_pyomo_keeps_its_value_until_it_is_given_another():
    model, program = needing(product=False)
    assert model.need.fixed and program.solve()[model.x] == pytest.approx(2)
    program.fix(model.need, 5)
    assert program.solve()[model.x] == pytest.approx(5)
    program.reset()
    assert program.solve()[model.x] == pytest.approx(2)


def test_a_fixed_variable_that_is_a_coefficient_refuses_another_value():
    model, program = needing(product=True)
    assert program.solve()[model.x] == pytest.approx(3)
    with pytest.raises(ValueError, match="need is fixed in Pyomo"):
        program.fix(model.need, 5)


@pytest.mark.parametrize("rounding_is_feasible", [True, False])
def test_a_milp_at_its_time_limit_gives_its_best_answer_and_says_so(rounding_is_feasible):
    """A market split (Cornuéjols and Dawande): easy to satisfy, and very slow to prove."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    targets = weights.sum(axis=1) // 2
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.over = pyo.Var(range(6), bounds=(0, None if rounding_is_feasible else 0))
    model.under, model.split = pyo.Var(range(6), bounds=(0, None)), pyo.ConstraintList()
    for i, row in enumerate(weights.tolist()):
        total = sum(weight * model.x[j] for j, weight in enumerate(row))
        model.split.add(total - model.over[i] + model.under[i] == int(targets[i]))
    model.cost = pyo.Objective(expr=sum(model.over.values()) + sum(model.under.values()))
    program = Program(model, solve_simplex)
    solution = program.solve(time.perf_counter() + 1.5)
    chosen = solution[model.x]
    assert program.cut_short and set(chosen) <= {0, 1}
    missed = solution[model.over] - solution[model.under]
    np.testing.assert_allclose(weights @ chosen - targets, missed, atol=1e-3)
    program.reset()
    assert not program.cut_short
