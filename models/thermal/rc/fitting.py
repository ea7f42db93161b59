"""Maximum likelihood for an RC network, by Fisher scoring on the parameters' logarithms."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from buildings.arrays import Flags, Floats
from models.data.measurements import Measurements
from models.thermal.rc.kalman import innovations
from models.thermal.rc.network import Network
from models.zone_model import OUTDOOR, ZoneModel

#: A weak penalty, as of a prior with this standard deviation in each logarithm around the first
#: guess, keeps what the data do not determine finite. What they do determine, it hardly moves.
PRIOR_SD = 3.0
#: A reading this many standard deviations from its prediction is a fault or an event.
OUTLIER_SD = 8.0
MAX_ITERATIONS = 200
_TOLERANCE = 1e-4  # of the log-likelihood, for each parameter; one standard error is worth 0.5
_NUDGE = 1e-6
_STEP_LENGTHS = np.array([4, 2, 1, 0.5, 0.2, 0.05, 0.01])
_LARGEST_MOVE = 2.0  # of any logarithm in one iteration
_Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A fitted parameter, with its standard error and its 95 % interval."""

    value: float
    standard_error: float
    low: float  #: of the 95 % interval
    high: float

    @classmethod
    def of(cls, value: float, log_sd: float) -> "Estimate":
        """Return the estimate of `value`, whose logarithm has the standard deviation `log_sd`."""
        factor = np.exp(_Z_95 * log_sd)
        return cls(*map(float, (value, value * log_sd, value / factor, value * factor)))


@dataclass(frozen=True, eq=False)
class RcFit:
    """An RC network with the parameter `values` that fit `data` best."""

    network: Network
    data: Measurements  #: without the outliers
    values: Floats
    log_covariance: Floats
    converged: bool
    outliers: Flags  #: readings that were left out

    @functools.cached_property
    def model(self) -> ZoneModel:
        """The fitted network as a zone model."""
        typical_c = np.nanmean(self.data.temp_c, axis=0)
        return self.network.zone_model(self.values, self.data.step_h, typical_c)

    def estimates(self) -> dict[tuple[str, tuple[int, ...]], Estimate]:
        """Return the estimates by kind and zones, with the building's heat loss first."""
        loss = self.network.heat_loss_kw_per_k(np.exp(_nudged(np.log(self.values))))
        slope = np.log(loss[1:] / loss[0]) / _NUDGE
        total = Estimate.of(loss[0], np.sqrt(slope @ self.log_covariance @ slope))
        keys = [(kind, owner) for kind, each in self.network.owners.items() for owner in each]
        each = map(Estimate.of, self.values, np.sqrt(self.log_covariance.diagonal()))
        return {("heat_loss", ()): total} | dict(zip(keys, each, strict=True))

    def errors(self) -> Floats:
        """Each reading's one-step error in standard deviations, NaN where there is none."""
        errors = np.full_like(self.data.temp_c, np.nan)
        for part in innovations(self.network, self.values[None], self.data):
            errors[part.first : part.first + part.errors.shape[1], part.zones] = part.errors[0]
        return errors


def fit_rc(network: Network, data: Measurements, like: RcFit | None = None) -> RcFit:
    """Fit `network` on `data`, and again without any outliers. Start from the fit `like`."""
    guess = _first_guess(network, data)
    known = like.network.named(like.values) if like and like.network.order == network.order else {}
    centre, start = np.log(network.flat(guess)), np.log(network.flat(guess | known))
    fit = RcFit(network, data, *_maximise(network, data, centre, start), np.isinf(data.temp_c))
    outliers = abs(fit.errors()) > OUTLIER_SD
    if not outliers.any():
        return fit
    data = data.without(outliers)
    return RcFit(network, data, *_maximise(network, data, centre, np.log(fit.values)), outliers)


def best_log_likelihood(network: Network, data: Measurements) -> float:
    """Fit `network` and return the log-likelihood of all readings in `data`, outliers too."""
    centre = np.log(network.flat(_first_guess(network, data)))
    values, _, _ = _maximise(network, data, centre, centre)
    return -float(negative_log_likelihood(network, values[None], data)[0])


def negative_log_likelihood(network: Network, values: Floats, data: Measurements) -> Floats:
    """Return the negative log-likelihood of `data` for each row of parameters in `values`."""
    total = np.zeros(len(values))
    for part in innovations(network, values, data):
        scale = (part.log_sd + np.log(2 * np.pi) / 2).sum(axis=1)
        total += (part.errors**2).sum(axis=(1, 2)) / 2 + part.errors.shape[1] * scale
    return total


def _maximise(
    network: Network, data: Measurements, centre: Floats, logs: Floats
) -> tuple[Floats, Floats, bool]:
    """The parameters, the covariance of their logarithms, and whether the search came to rest."""
    prior = np.eye(len(logs)) / PRIOR_SD**2
    converged = False
    for _ in range(MAX_ITERATIONS):
        slope, information = _score(network, logs, data)
        gradient = slope + prior @ (logs - centre)
        # The logarithm's own curvature, which the information lacks, is as large as the slope.
        step = -np.linalg.solve(information + prior + np.diag(abs(slope)), gradient)
        if converged := bool(-gradient @ step < _TOLERANCE * len(logs)):
            break
        moves = np.clip(np.outer([0, *_STEP_LENGTHS], step), -_LARGEST_MOVE, _LARGEST_MOVE)
        trials = logs + moves
        costs = negative_log_likelihood(network, np.exp(trials), data)
        costs += ((trials - centre) ** 2).sum(axis=1) / (2 * PRIOR_SD**2)
        logs = trials[np.nanargmin(costs)]
        if converged := bool(costs[0] - np.nanmin(costs) < _TOLERANCE * len(logs)):
            break
    return np.exp(logs), np.asarray(np.linalg.inv(information + prior), float), converged


def _score(network: Network, logs: Floats, data: Measurements) -> tuple[Floats, Floats]:
    """The gradient of the negative log-likelihood, and the Fisher information."""
    gradient, information = np.zeros(len(logs)), np.zeros((len(logs), len(logs)))
    for part in innovations(network, np.exp(_nudged(logs)), data):
        borders, errors = part.errors.shape[1], part.errors.reshape(len(logs) + 1, -1)
        moved, widened = ((each[1:] - each[0]) / _NUDGE for each in (errors, part.log_sd))
        gradient += moved @ errors[0] + borders * widened.sum(axis=1)
        information += moved @ moved.T + borders * widened @ widened.T
    return gradient, information


def _nudged(logs: Floats) -> Floats:
    """The point itself, then one a little further along each axis."""
    return logs + _NUDGE * np.eye(len(logs) + 1, len(logs), -1)


def _first_guess(network: Network, data: Measurements) -> dict[str, Floats]:
    """Orders of magnitude, from the heat balance and from one step's answer to heat."""
    rows = data.complete
    heat_kw, rise_k = data.heat_kw[rows], np.diff(data.temp_c, axis=0)[rows]
    above_k = data.temp_c[:-1][rows] - data.disturbances[rows, OUTDOOR, None]
    usual_kw = abs(heat_kw).mean(axis=0)
    usual_kw = np.maximum(usual_kw, usual_kw.mean() / 4 or 1.0)
    resistance = np.maximum(abs(above_k).mean(axis=0), 1) / usual_kw
    answer = np.array(
        [
            scipy.optimize.nnls(np.column_stack([heat, -above]), rise)[0][0]
            for heat, above, rise in zip(heat_kw.T, above_k.T, rise_k.T, strict=True)
        ]
    )
    lag_h = np.clip(resistance * data.step_h / np.maximum(answer, 1e-9), 1, 100)
    capacity, jitter_k = lag_h / resistance, np.maximum(rise_k.std(axis=0), 1e-3)
    drift = jitter_k / np.sqrt(data.step_h) / 2
    one, other = np.tril_indices(data.zones, -1)
    return {
        "R_outer": resistance,
        "R_inner": resistance / 6,
        "lag_emitter": np.full(data.zones, 0.5),
        "R_between": data.zones * np.sqrt(resistance[one] * resistance[other]) / 2,
        "C_air": capacity / min(network.order, 2),
        "C_wall": 3 * capacity,
        "aperture_air": usual_kw,
        "aperture_wall": usual_kw,
        "gain": usual_kw / 5,
        "drift_air": drift,
        "drift_wall": drift / 2,
        "drift_shared": drift.mean(keepdims=True) / 2,
        "noise": jitter_k.mean(keepdims=True) / 4,
    }
