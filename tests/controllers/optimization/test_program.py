import numpy as np
import pyomo.environ as pyo
import pytest

from controllers.optimization.program import Program
from controllers.optimization.solvers import SolverFailure, solve_highs, solve_piqp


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
