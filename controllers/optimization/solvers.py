"""The two solvers, behind one function signature."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import highspy
import numpy as np
import piqp
from scipy import sparse

from buildings.arrays import Flags, Floats

# On the 126-zone problem PDLP is over ten times faster than interior points or the simplex.
FIRST_ORDER_ROWS = 20_000
#: PIQP's multistage method takes each step as a dense block. With fewer terms for each variable,
#: its sparse method is up to twice as fast.
STAGED_TERMS = 4
#: A MILP is solved to within this share of its optimum, or this much where that is near zero.
MIP_GAP, MIP_SLACK = 1e-3, 1e-3
# A start is nearly optimal, so looking for others only delays the proof: by up to six times.
_ONLY_PROVE: dict[str, bool | float] = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens")},
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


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
    offset: float = 0.0  #: added to the objective, so that a gap is a share of the whole
    banded: bool = True  #: rows join only steps that are next to each other


def solve_piqp(problem: Matrices, deadline: float) -> Floats:
    """An LP by interior points. PIQP cannot be interrupted, so a late answer is discarded."""
    equal = problem.row_lower == problem.row_upper
    data = (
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
    # Each try is slower and surer than the last. The first needs the columns in order of time.
    methods = piqp.KKTSolver.sparse_multistage, piqp.KKTSolver.sparse_ldlt
    staged = problem.banded and problem.matrix.nnz >= STAGED_TERMS * len(problem.cost)
    for method in methods[not staged :]:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.kkt_solver, settings.max_iter = method, 70
        settings.eps_abs, settings.eps_rel = 1e-6, 1e-7
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-4, 1e-5
        solver.setup(*data)
        status = solver.solve()
        _seconds_left(deadline)
        if status == piqp.PIQP_SOLVED:
            return np.array(solver.result.x)
    return solve_highs(problem, deadline)


def solve_simplex(problem: Matrices, deadline: float) -> Floats:
    """An LP at an exact vertex. For a battery alone it is also the fastest of HiGHS's methods."""
    return solve_highs(problem, deadline, simplex=True)


def solve_highs(
    problem: Matrices, deadline: float, start: Floats | None = None, simplex: bool = False
) -> Floats:
    """Solve an LP by the method of HiGHS that suits its size, or a MILP as `solve_milp` does."""
    return _on_own_thread(problem, deadline, start, simplex)[0]


def solve_milp(
    problem: Matrices, deadline: float, start: Floats | None = None
) -> tuple[Floats, bool]:
    """Solve a MILP to its gap, from the feasible `start` if there is one.

    Returns the values, and whether the search was cut short at `deadline`, on
    `time.perf_counter`. The values are then the best feasible ones found.
    """
    return _on_own_thread(problem, deadline, start, simplex=False)


def _on_own_thread(
    problem: Matrices, deadline: float, start: Floats | None, simplex: bool
) -> tuple[Floats, bool]:
    """HiGHS keeps one pool of workers for each thread, and refuses to run with another size.

    On a thread of its own, this solve and those of other code in the process cannot clash.
    """
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_run_highs, problem, deadline, start, simplex).result()


def _run_highs(
    problem: Matrices, deadline: float, start: Floats | None, simplex: bool
) -> tuple[Floats, bool]:
    highs = highspy.Highs()
    options: dict[str, bool | int | float | str] = {"output_flag": False, "threads": 1}
    options |= {"time_limit": _seconds_left(deadline), "mip_rel_gap": MIP_GAP}
    options["mip_abs_gap"] = MIP_SLACK
    if simplex:
        options |= {"solver": "simplex", "presolve": "off"}
    elif not problem.integer.any():
        large = problem.matrix.shape[0] > FIRST_ORDER_ROWS
        options |= {"solver": "pdlp", "kkt_tolerance": 1e-5} if large else {"solver": "ipx"}
    if start is not None:
        options |= _ONLY_PROVE
    for name, value in options.items():
        highs.setOptionValue(name, value)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.cost, problem.lower, problem.upper
    lp.offset_ = problem.offset
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = problem.matrix.indptr, problem.matrix.indices
    lp.a_matrix_.value_ = problem.matrix.data
    if problem.integer.any():
        lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in problem.integer]
    highs.passModel(lp)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.run()
    status = highs.getModelStatus()
    # HiGHS withdraws PDLP's "optimal" if undoing its presolve leaves the tolerance just missed.
    info = highs.getInfo()
    gap = info.primal_dual_objective_error  # type: ignore[attr-defined]
    near = max(info.max_primal_infeasibility, gap) < 1e-2
    solved = status.name == "kOptimal" or (status.name == "kUnknown" and near)
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    cut_short = bool(status.name == "kTimeLimit" and feasible and problem.integer.any())
    if not (solved or cut_short):
        raise SolverFailure(highs.modelStatusToString(status))
    return np.array(highs.getSolution().col_value), cut_short


def _seconds_left(deadline: float) -> float:
    left = deadline - time.perf_counter()
    if left <= 0:
        raise SolverFailure("Time limit reached")
    return left
