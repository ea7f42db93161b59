"""The small fits that the loops' models share."""

from collections.abc import Sequence

import numpy as np
import scipy

from buildings.arrays import Flags, Floats

MIN_ROWS = 12  # with fewer, a default stands in for a fit


def weights_of(
    terms: Sequence[Floats], target: Floats, rows: Flags, default: Sequence[float]
) -> Floats:
    """Return non-negative weights of `terms` for each unit, as (terms, units).

    `target`, `rows` and each term are (steps, units). `rows` picks the steps to fit on, and a unit
    with too few takes `default`, which is padded with zeros.
    """
    table = np.stack(np.broadcast_arrays(*terms), axis=-1)
    weights = np.zeros((len(terms), target.shape[1]))
    weights[: len(default)] = np.reshape(default, (-1, 1))
    for unit in np.flatnonzero(rows.sum(axis=0) >= MIN_ROWS):
        chosen = rows[:, unit]
        weights[:, unit] = scipy.optimize.nnls(
            table[chosen, unit], target[chosen, unit], maxiter=500
        )[0]
    return weights


def weighted(terms: Sequence[Floats], weights: Floats) -> Floats:
    """Return the sum of `terms` under the `weights` that `weights_of` gave."""
    return np.asarray(sum(term * weight for term, weight in zip(terms, weights, strict=True)))


def quantile_of(values: Floats, rows: Flags, share: float, default: Floats | float) -> Floats:
    """Return each column's quantile over its `rows`, or `default` where there are too few."""
    found = np.full(values.shape[1], default, dtype=float)
    for unit in np.flatnonzero(rows.sum(axis=0) >= MIN_ROWS):
        found[unit] = np.quantile(values[rows[:, unit], unit], share)
    return found


def ratio(above: Floats, below: Floats, floor: float = 1e-6) -> Floats:
    """Return `above` over `below`, which counts as at least `floor`."""
    return above / np.maximum(below, floor)
