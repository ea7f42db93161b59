"""A smaller program, in which several steps late in the horizon count as one.

In a span of merged steps each variable takes one value, or one place between its bounds, and the
steps' constraints hold as their sum. For a store that is exact at the span's end. For other
dynamics it is the backward Euler method, which is stable at any length. It works on the matrices,
so no block need know of it.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from buildings.arrays import Floats, Ints
from controllers.optimization.solvers import Matrices

#: The step of a variable or constraint that belongs to no single step, and is never merged.
NO_STEP = -1


@dataclass(frozen=True)
class Tracks:
    """For each column or row: its step, and a number shared with its like in other steps."""

    step: Ints
    track: Ints

    def __getitem__(self, chosen: np.ndarray) -> "Tracks":
        return Tracks(self.step[chosen], self.track[chosen])

    def merged(self, span_of_step: Ints) -> Ints:
        """Return the number of each one's merged column or row. They keep the order of time."""
        count, last = len(self.step), span_of_step[-1]
        key = span_of_step[self.step] * (self.track.max(initial=0) + 1) + self.track
        alone = (last + 1) * (self.track.max(initial=0) + 1) + np.arange(count)
        return np.unique(np.where(self.step == NO_STEP, alone, key), return_inverse=True)[1]


def row_tracks(matrix: sparse.csr_array, column_steps: Ints, families: Ints) -> Tracks:
    """Return the rows' tracks. A row's step is its latest variable's, if it joins at most two.

    `families` numbers the constraint that each row belongs to.
    """
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    steps = column_steps[matrix.indices]
    first, last = np.full(len(families), np.iinfo(np.int64).max), np.full(len(families), NO_STEP)
    np.minimum.at(first, rows[steps != NO_STEP], steps[steps != NO_STEP])
    np.maximum.at(last, rows, steps)
    step = np.where(last - 1 > first, NO_STEP, last)
    order = np.lexsort((step, families))
    begins = np.append(True, (np.diff(families[order]) != 0) | (np.diff(step[order]) != 0))
    places, rank = np.arange(len(order)), np.empty_like(order)
    rank[order] = places - np.maximum.accumulate(places * begins[: len(order)])
    track = np.unique(families * len(order) + rank, return_inverse=True)[1]
    return Tracks(step, track)


class Merged:
    """`problem` with its columns and rows merged into those numbered `columns` and `rows`."""

    def __init__(self, problem: Matrices, columns: Ints, rows: Ints) -> None:
        self._columns, members = columns, np.bincount(columns)

        def mean(values: Floats) -> Floats:
            return _sums(columns, values) / members

        lower, upper = mean(problem.lower), mean(problem.upper)
        # x = base + scale·z, where z has the mean of the bounds as its own.
        boxed = np.isfinite(upper - lower)[columns]
        with np.errstate(invalid="ignore"):
            self._scale = np.where(
                boxed, (problem.upper - problem.lower) / (upper - lower)[columns], 1
            )
            from_lower = problem.lower - self._scale * lower[columns]
            from_upper = problem.upper - upper[columns]
        has_lower, has_upper = np.isfinite(lower)[columns], np.isfinite(upper)[columns]
        self._base = np.select([has_lower, has_upper], [from_lower, from_upper], 0.0)
        old, known = problem.matrix, problem.matrix @ self._base
        places = np.repeat(rows, np.diff(old.indptr)), columns[old.indices]
        shape = rows.max(initial=-1) + 1, len(members)
        matrix = sparse.csr_array((old.data * self._scale[old.indices], places), shape=shape)
        self.problem = dataclasses.replace(
            problem,
            cost=_sums(columns, problem.cost * self._scale),
            matrix=matrix,
            row_lower=_sums(rows, problem.row_lower - known),
            row_upper=_sums(rows, problem.row_upper - known),
            lower=lower,
            upper=upper,
            integer=np.zeros(len(members), dtype=bool),
        )

    def spread(self, values: Floats) -> Floats:
        """Return the original columns' values, from those of the merged ones."""
        return self._base + self._scale * values[self._columns]


def _sums(numbers: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(numbers, values), dtype=float)
