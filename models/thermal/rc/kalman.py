"""The Kalman filter, for many sets of parameters at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.data.series import runs
from models.data.measurements import Measurements
from models.thermal.rc.network import Discrete, Network

#: At the start and after a gap, air and wall are at their zone's mean temperature and the emitter
#: gives no heat, give or take this.
START_SD_K = 10.0
_SETTLED = 1e-6  # a covariance that changes by less than this share in a step is then held
_STEPS_AT_ONCE = 1024


@dataclass(frozen=True)
class Innovations:
    """What the readings of some zones at some borders add, as (sets, borders, zones).

    Their negative log-likelihood is Σ ½·errors² + log_sd + ½·log 2π.
    """

    first: int
    zones: Ints
    errors: Floats  #: one step ahead, scaled to be independent and of variance 1
    log_sd: Floats  #: of that scale; the same at all these borders, so (sets, zones)


def innovations(network: Network, values: Floats, data: Measurements) -> Iterator[Innovations]:
    """Filter each stretch of known heat and weather on its own. `values` is (sets, parameters)."""
    system, (means, ramps) = network.discrete(values, data.step_h), network.inputs(data)
    # The last reading of a stretch is followed by a step that nothing depends on.
    inputs = np.nan_to_num(np.pad(np.hstack([means, ramps]), ((0, 1), (0, 0))))
    guessed = np.append(data.guessed, False)
    # Heat that only bridges a gap may be as far off as the heat varies.
    unknown = system.g[:, :, : data.zones] * np.nanstd(data.heat_kw, axis=0)
    guessed_process = system.process + unknown @ unknown.mT
    read = np.isfinite(data.temp_c)
    kinds = np.column_stack([read, guessed])
    changes = np.flatnonzero((kinds[1:] != kinds[:-1]).any(axis=1)) + 1
    alike_until = np.append(changes, len(read))[changes.searchsorted(range(len(read)), "right")]
    typical_c = np.outer([1, 1, 0][: network.order], np.nanmean(data.temp_c, axis=0)).ravel()
    g = np.concatenate([system.g, system.g_ramp], axis=2).mT

    for row, last in zip(*runs(data.driven), strict=True):
        state = np.tile(typical_c, (len(values), 1, 1))
        covariance = np.broadcast_to(START_SD_K**2 * np.eye(len(typical_c)), system.f.shape)
        while row <= last:
            zones = np.flatnonzero(read[row])
            process = guessed_process if guessed[row] else system.process
            whiten, gain, following = _update(system, covariance, zones, process)
            end = row + 1
            if _settled(covariance[0], following[0]):
                end = min(alike_until[row], last + 1, row + _STEPS_AT_ONCE)
            readings = data.temp_c[row:end, zones]
            keep = system.f.copy()
            keep[:, :, zones] -= gain
            states = _recurrence(keep.mT, state, readings @ gain.mT + inputs[row:end] @ g)
            errors = (readings - states[:, :-1, zones]) @ whiten.mT
            yield Innovations(row, zones, errors, -np.log(whiten.diagonal(axis1=1, axis2=2)))
            row, state, covariance = end, states[:, -1:], following


def _update(
    system: Discrete, covariance: Floats, zones: Ints, process: Floats
) -> tuple[Floats, Floats, Floats]:
    """What whitens the readings' errors, their gain on the next state, and its covariance."""
    cross = covariance[:, :, zones]
    spread = cross[:, zones] + system.sensor[:, zones, None] * np.eye(len(zones))
    whiten = np.linalg.inv(np.linalg.cholesky(spread))
    learnt = cross @ whiten.mT
    following = system.f @ (covariance - learnt @ learnt.mT) @ system.f.mT + process
    return whiten, system.f @ learnt @ whiten, (following + following.mT) / 2


def _settled(before: Floats, after: Floats) -> bool:
    variance = after.diagonal()
    return bool((abs(variance - before.diagonal()) < _SETTLED * variance).all())


def _recurrence(keep: Floats, start: Floats, pushes: Floats) -> Floats:
    """All of x(k+1) = x(k)·keep + push(k), in passes that each reach twice as far back."""
    if pushes.shape[1] == 1:
        return np.concatenate([start, start @ keep + pushes], axis=1)
    states, reach = np.concatenate([start, pushes], axis=1), 1
    while reach < states.shape[1] and abs(keep).max() > 1e-16:
        states[:, reach:] += states[:, :-reach] @ keep
        keep, reach = keep @ keep, 2 * reach
    return states
