"""The two solvers, behind one function signature."""

import time
from dataclasses import dataclass

import highspy
import numpy as np
import piqp
from scipy import sparse

from buildings.arrays import Flags, Floats


class SolverFailure(Exception):
    """No optimum was found in the time allowed."""


@dataclass(frozen=True)
class Matrices:
    """Minimise cost·x with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags


def solve_piqp(problem: Matrices, deadline: float) -> Floats:
    """An LP by interior points. PIQP cannot be interrupted, so a late answer is discarded."""
    equal = problem.row_lower == problem.row_upper
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel = 1e-6, 1e-7
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-4, 1e-5
    settings.max_iter = 120
    settings.kkt_solver = piqp.KKTSolver.sparse_multistage  # the columns come in order of time
    solver.setup(
        sparse.csc_matrix((len(problem.cost),) * 2),
        problem.cost,
        sparse.csc_matrix(problem.matrix[equal]),
        problem.row_upper[equal],
        sparse.csc_matrix(problem.matrix[~equal]),
        problem.row_lower[~equal],
        problem.row_upper[~equal],
        problem.lower,
        problem.upper,
    )
    status = solver.solve()
    _seconds_left(deadline)
    if status != piqp.PIQP_SOLVED:
        return solve_highs(problem, deadline)  # slower, but surer
    return np.array(solver.result.x)


def solve_highs(problem: Matrices, deadline: float) -> Floats:
    """An LP by interior points, or a MILP to a gap of 0.1 %."""
    highs = highspy.Highs()
    options: dict[str, bool | int | float | str] = {"output_flag": False, "threads": 1}
    options |= {"time_limit": _seconds_left(deadline), "mip_rel_gap": 1e-3}
    if not problem.integer.any():
        options |= {"solver": "ipx", "run_crossover": "choose", "ipm_optimality_tolerance": 1e-6}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.cost, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = problem.matrix.indptr, problem.matrix.indices
    lp.a_matrix_.value_ = problem.matrix.data
    if problem.integer.any():
        lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in problem.integer]
    highs.passModel(lp)
    highs.run()
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverFailure(highs.modelStatusToString(status))
    return np.array(highs.getSolution().col_value)


def _seconds_left(deadline: float) -> float:
    left = deadline - time.perf_counter()
    if left <= 0:
        raise SolverFailure("Time limit reached")
    return left
