"""A Pyomo model compiled to matrices once, then updated and solved as arrays.

Pyomo takes longer to pass on new parameter values than the solver takes to solve. So data that
changes between solves is declared as variables, which `fix` pins, or is set by `bound`, `price`
and `coefficient`. Each takes an array shaped like the variable's index sets, or a scalar.
"""

import functools
import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from buildings.arrays import Flags, Floats, Ints
from controllers.optimization.merging import NO_STEP, Merged, Tracks, row_tracks
from controllers.optimization.solvers import (
    MIP_GAP,
    MIP_SLACK,
    Matrices,
    SolverFailure,
    solve_milp,
)

TIME_SETS = ("steps", "borders")
WHOLE_TOLERANCE = 1e-5
MERGE_FROM_COLUMNS = 1500  # a smaller problem is solved in milliseconds as it is

Solver = Callable[[Matrices, float], Floats]


@dataclass(frozen=True)
class Solution:
    """Values by variable: `solution[block.charge_kw]` is an array."""

    columns: dict[int, Ints]
    values: Floats
    objective: float

    def __getitem__(self, variable: pyo.Var) -> Floats:
        return self.values[self.columns[id(variable)]]


class Program:
    """A linear or mixed-integer program. The model's objective, if any, gives the first prices."""

    def __init__(self, model: pyo.ConcreteModel, solver: Solver) -> None:
        self.model, self._solver = model, solver  # kept alive: its parts are known by their ids
        form, self._constants = _compiled(model)
        variables = list(form.columns)
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        self._columns: dict[int, Ints] = {}
        for family in model.component_objects(pyo.Var):
            for variable in family.values():
                if id(variable) not in column_of:  # in no constraint, so the compiler left it out
                    column_of[id(variable)] = len(variables)
                    variables.append(variable)
            columns = np.array([column_of[id(v)] for v in family.values()], dtype=np.int64)
            sizes = [len(axis) for axis in family.index_set().subsets()] if family.dim() else []
            shape = sizes if math.prod(sizes) == len(columns) else [len(columns)]
            self._columns[id(family)] = columns.reshape(shape)

        self._places = _places(model, self._columns, len(variables))
        self._by_stage = np.lexsort(self._places[:2])
        self._constraints = [row.constraint for row in form.rows]

        self._matrix = sparse.csr_array(form.A)
        self._matrix.resize((len(form.rows), len(variables)))
        self._row_of = {id(row.constraint): index for index, row in enumerate(form.rows)}
        self._entries: dict[tuple[int, int], Ints] = {}
        self._declared_terms: dict[tuple[int, int], Floats] = {}
        sense, rhs = (
            np.array([row.bound_type for row in form.rows]),
            np.array(form.rhs, dtype=float),
        )
        self._row_lower = np.where(sense <= 0, rhs, -np.inf)
        self._row_upper = np.where(sense >= 0, rhs, np.inf)
        self._integer = np.array([variable.is_integer() for variable in variables])
        bounds = np.array([(v.value,) * 2 if v.fixed else v.bounds for v in variables], dtype=float)
        cost = np.zeros(len(variables))
        cost[: form.c.shape[1]] = form.c.sum(axis=0)
        unbounded = np.isnan(bounds)
        self._declared = (cost, *np.where(unbounded, [-np.inf, np.inf], bounds).T)
        self.reset()

    def reset(self) -> None:
        """Return to the prices and bounds that the model declares."""
        self.cost, self._lower, self._upper = (values.copy() for values in self._declared)
        self._suggested = np.full_like(self.cost, np.nan)
        #: Whether a search since then met its deadline, and gave the best answer found by then.
        self.cut_short = False
        self._spans: Ints | None = None

    def columns(self, variable: pyo.Var) -> Ints:
        return self._columns[id(variable)]

    def bound(
        self, variable: pyo.Var, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        if id(variable) in self._constants:
            raise ValueError(
                f"{variable.name} is fixed in Pyomo and the model is linear only with its fixed"
                " variables as constants, so it cannot change. Scale the terms with `coefficient`."
            )
        for side, values in ((self._lower, lower), (self._upper, upper)):
            if values is not None:
                side[self.columns(variable)] = values

    def upper(self, variable: pyo.Var) -> Floats:
        return self._upper[self.columns(variable)]

    def cap(self, variable: pyo.Var, upper: ArrayLike) -> None:
        """Lower the upper bound, and never raise it."""
        self.bound(variable, upper=np.minimum(self._upper[self.columns(variable)], upper))

    def fix(self, variable: pyo.Var, values: ArrayLike) -> None:
        self.bound(variable, values, values)

    def price(self, variable: pyo.Var, values: ArrayLike) -> None:
        """Add to the variable's coefficients in the objective."""
        self.cost[self.columns(variable)] += np.asarray(values, dtype=float)

    def unprice(self, variable: pyo.Var) -> None:
        self.cost[self.columns(variable)] = 0

    def suggest(self, variable: pyo.Var, values: ArrayLike) -> None:
        """A warm start for an integer variable, such as the last plan's values."""
        self._suggested[self.columns(variable)] = values

    def coefficient(self, constraint: pyo.Constraint, variable: pyo.Var, factor: ArrayLike) -> None:
        """Scale the variable's terms in the constraint, in the order of row and then column."""
        name = (id(constraint), id(variable))
        if name not in self._entries:
            matrix, columns = self._matrix, self.columns(variable).ravel()
            position = np.full(matrix.shape[1], -1)
            position[columns] = np.arange(len(columns))
            found = []
            for row in (self._row_of[id(each)] for each in constraint.values()):
                entries = np.arange(*matrix.indptr[row : row + 2])
                entries = entries[position[matrix.indices[entries]] >= 0]
                found.append(entries[np.argsort(position[matrix.indices[entries]])])
            self._entries[name] = np.concatenate(found)
            self._declared_terms[name] = matrix.data[self._entries[name]]
        self._matrix.data[self._entries[name]] = self._declared_terms[name] * np.ravel(factor)

    def merge_steps(self, span_of_step: Ints) -> None:
        """Until the next `reset`, solve with the steps that have the same number as one.

        That applies only to a large problem. Integer variables must not be indexed by step.
        """
        self._spans = span_of_step

    def solve(self, deadline: float = math.inf, cost: Floats | None = None) -> Solution:
        """Solve by `deadline` on `time.perf_counter`, optionally for another objective."""
        cost = self.cost if cost is None else cost
        if not (np.isfinite(cost).all() and (self._lower <= self._upper).all()):
            raise SolverFailure("The data hold NaN, or bounds that cross")
        whole = self._integer & (self._lower < self._upper)
        values = self._relaxed(cost, self._lower, self._upper, deadline)
        if whole.any():
            values = self._made_whole(cost, values, whole, deadline)
        return Solution(self._columns, values, float(cost @ values))

    def _made_whole(self, cost: Floats, relaxed: Floats, whole: Flags, deadline: float) -> Floats:
        """The relaxation bounds the optimum, so a guess within the gap needs no search."""
        rounded = np.floor(relaxed + 0.5)
        if abs(relaxed - rounded)[whole].max() < WHOLE_TOLERANCE:
            return np.where(whole, rounded, relaxed)
        suggested = np.where(np.isnan(self._suggested), rounded, self._suggested)
        suggested = np.clip(suggested, self._lower, self._upper)
        guesses = [suggested] if (suggested == rounded)[whole].all() else [suggested, rounded]
        best = None
        for guess in guesses:
            lower, upper = (np.where(whole, guess, side) for side in (self._lower, self._upper))
            try:
                values = self._relaxed(cost, lower, upper, deadline)
            except SolverFailure:
                continue
            if cost @ (values - relaxed) <= max(MIP_GAP * abs(float(cost @ values)), MIP_SLACK):
                return values
            best = values if best is None or cost @ values < cost @ best else best
        problem, free, _, values = self._reduced(cost, self._lower, self._upper, self._integer)
        if best is not None:  # a plan can take several solves, and the others need time too
            deadline -= (deadline - time.perf_counter()) / 2 if math.isfinite(deadline) else 0
        try:
            found, cut_short = solve_milp(problem, deadline, None if best is None else best[free])
        except SolverFailure:
            if best is None or time.perf_counter() < deadline:
                raise
            found, cut_short = best[free], True
        self.cut_short |= cut_short
        values[free] = np.clip(found, problem.lower, problem.upper)
        return np.where(whole, values.round(), values)

    def _relaxed(self, cost: Floats, lower: Floats, upper: Floats, deadline: float) -> Floats:
        problem, free, rows, values = self._reduced(
            cost, lower, upper, np.zeros_like(self._integer)
        )
        if len(free):
            found = self._solve_merged(problem, free, rows, deadline)
            found = self._solver(problem, deadline) if found is None else found
            values[free] = np.clip(found, problem.lower, problem.upper)
        return values

    def _solve_merged(
        self, problem: Matrices, free: Ints, rows: Flags, deadline: float
    ) -> Floats | None:
        """The solution on merged steps, or None where the steps must be solved as they are."""
        if self._spans is None or len(free) < MERGE_FROM_COLUMNS:
            return None
        of_columns, of_rows = self._tracks
        merged = Merged(
            problem, of_columns[free].merged(self._spans), of_rows[rows].merged(self._spans)
        )
        try:
            return merged.spread(self._solver(merged.problem, deadline))
        except SolverFailure:
            return None

    @functools.cached_property
    def _tracks(self) -> tuple[Tracks, Tracks]:
        columns = Tracks(*self._places[2:].astype(np.int64))
        numbers: dict[int, int] = {}
        owners = (id(each.parent_component()) for each in self._constraints)
        families = np.array([numbers.setdefault(owner, len(numbers)) for owner in owners])
        return columns, row_tracks(self._matrix, columns.step, families)

    def _reduced(
        self, cost: Floats, lower: Floats, upper: Floats, integer: Flags
    ) -> tuple[Matrices, Ints, Flags, Floats]:
        """The problem in the columns that are not fixed, its columns and rows, and fixed values."""
        is_free = lower < upper
        free = self._by_stage[is_free[self._by_stage]]
        values = np.where(is_free, 0.0, lower)
        known = self._matrix @ values
        matrix = self._matrix[:, free]
        matrix.eliminate_zeros()
        row_lower, row_upper = self._row_lower - known, self._row_upper - known
        rows = np.diff(matrix.indptr) > 0
        if (row_lower[~rows] > 1e-6).any() or (row_upper[~rows] < -1e-6).any():
            raise SolverFailure("Infeasible")
        columns = lower[free], upper[free], integer[free], float(cost @ values)
        banded = not self._integer[free].any()  # a schedule's rows span hours
        problem = Matrices(
            cost[free], matrix[rows], row_lower[rows], row_upper[rows], *columns, banded
        )
        return problem, free, rows, values


def _compiled(model: pyo.ConcreteModel) -> tuple[Any, set[int]]:
    """The model's matrices, and the ids of the variables that became constants in them.

    Pyomo folds a fixed variable into the right-hand side, where no later value would reach it. So
    fixed variables are freed for the compiler, unless that makes a product of two variables.
    """
    write = functools.partial(
        LinearStandardFormCompiler().write, model, format=StandardFormFormat.MIXED_STANDARD_FORM
    )
    fixed = [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]
    for variable in fixed:
        variable.unfix()
    try:
        return write(), set()
    except ValueError:  # Pyomo's errors about terms that are not linear
        if not fixed:
            raise
    finally:
        for variable in fixed:
            variable.fix()
    return write(), {id(variable.parent_component()) for variable in fixed}


def _places(model: pyo.ConcreteModel, columns: dict[int, Ints], count: int) -> Floats:
    """For each column: its stage, its scenario, and its step and track as `Tracks` has them.

    In the order of scenario and stage the problem is banded, which PIQP exploits. Variables of the
    whole horizon, or of all scenarios, come last. A value at a border belongs to the step that ends
    there.
    """
    places = np.repeat([[math.inf], [math.inf], [NO_STEP], [0]], count, axis=1)
    tracks: dict[Hashable, int] = {}
    for family in model.component_objects(pyo.Var):
        axis = next(iter(family.index_set().subsets())).local_name if family.dim() else None
        if axis not in TIME_SETS:
            continue
        owner, own = family.parent_block().parent_block(), columns[id(family)].ravel()
        indices = [index if isinstance(index, tuple) else (index,) for index in family]
        places[0, own] = [index[0] for index in indices]
        places[1, own] = (owner and owner.index()) or 0
        places[2, own] = places[0, own] - (axis == "borders")
        places[3, own] = [tracks.setdefault((id(family), i[1:]), len(tracks)) for i in indices]
    return places
