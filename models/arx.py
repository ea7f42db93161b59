"""Neighbour-coupled ARX zones that are stable and have physical signs by construction.

Bianchini eq. 1–2 regress on past values of each signal. Here each signal enters through its
present value and through first-order lags of it, which is the same ARX model with its poles
spread from minutes to a day. In that basis heat conduction has no negative coefficient, so

    T(k+1) = Σ wⱼ·(a temperature: own, neighbour's, outdoor, or a lag of one) + w₀·T_ground
             + b·h(k) + Σ cⱼ·(sun or gains, or a lag of them),        w, b, c ≥ 0,  Σ w = 1.

Each temperature is then a weighted mean of others: the model cannot diverge, and more heat never
cools any zone, which an optimiser would exploit.
"""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, signal, sparse

from buildings.arrays import Floats
from models.zones import CONSTANT, GAINS, OUTDOOR, SUN, ZoneModel

LAG_HOURS = (0.5, 3.0, 24.0)
GROUND_RANGE_C = (0.0, 35.0)  # the constant term is a weighted mean of these two
LEAST_LEAK_PER_HOUR = 1e-4  # to that constant, so that every pole is inside the unit circle


def fit_arx(
    temp_c: Floats,
    heat_kw: Floats,
    disturbances: Floats,
    neighbours: Sequence[Sequence[int]],
    step_h: float,
    lag_hours: Sequence[float] = LAG_HOURS,
) -> ZoneModel:
    """Fit by non-negative least squares, zone by zone. `temp_c` has one row more than the rest."""
    steps, zones = heat_kw.shape
    inputs = disturbances.shape[1]
    rates = 1 - np.exp(-step_h / np.array(lag_hours))
    layers, lags = 1 + len(rates), len(rates)
    # The state: air, its lags, then the lags of the disturbances. The regressors: x, then h, e.
    delayed = np.vstack([disturbances[:1], disturbances[:-1]])
    regressors = np.hstack(
        [
            temp_c[:-1],
            *(_lagged(temp_c[:-1], rate) for rate in rates),
            *(_lagged(delayed, rate) for rate in rates),
            heat_kw,
            disturbances,
        ]
    )
    states = layers * zones + lags * inputs
    input_blocks = [*(layers * zones + inputs * np.arange(lags)), states + zones]
    # The lags start from a guess. These columns take up its fading error, and are then dropped.
    fading = (1 - rates) ** np.arange(steps)[:, None]
    fading = np.hstack([fading, -fading])
    ground = np.tile(GROUND_RANGE_C, (steps, 1))
    leak = LEAST_LEAK_PER_HOUR * step_h

    air = sparse.lil_array((zones, regressors.shape[1]))
    for zone in range(zones):
        nodes = (zone, *neighbours[zone])
        temps = [layer * zones + node for layer in range(layers) for node in nodes]
        temps += [block + OUTDOOR for block in input_blocks]
        sources = [*range(SUN.start, SUN.stop), GAINS.start + zone]
        flows = [states + zone, *(block + source for block in input_blocks for source in sources)]
        mean_c = temp_c[:, zone].mean()
        weights, gains = _weighted_mean_fit(
            np.hstack([regressors[:, temps], ground]) - mean_c,
            np.hstack([regressors[:, flows], fading]),
            temp_c[1:, zone] - mean_c,
            1 - leak,
        )
        air[zone, temps], air[zone, flows] = weights[:-2], gains[: len(flows)]
        air[zone, states + zones + CONSTANT] = weights[-2:] @ GROUND_RANGE_C + leak * mean_c
    return _assembled(air.tocsr(), rates, inputs, temp_c.mean(axis=0))


def _lagged(values: Floats, rate: float) -> Floats:
    """z(k) = z(k-1) + rate·(v(k) - z(k-1)), from z = v(0)."""
    return values[0] + signal.lfilter([rate], [1, rate - 1], values - values[0], axis=0)


def _weighted_mean_fit(
    temps: Floats, flows: Floats, target: Floats, total: float
) -> tuple[Floats, Floats]:
    """Non-negative coefficients for both, of which those of `temps` sum to `total`."""
    count = temps.shape[1]
    columns = np.hstack([temps, flows])
    scale = np.linalg.norm(columns, axis=0) + 1e-9
    # Triangulating first leaves the solver a small square problem.
    triangle = np.linalg.qr(np.column_stack([columns / scale, target]), mode="r")
    stiffness = 1e3 * np.linalg.norm(target) + 1
    summing = stiffness * np.append((np.arange(len(scale)) < count) / scale, total)
    system = np.vstack([triangle, summing])
    solution = optimize.nnls(system[:, :-1], system[:, -1], maxiter=100 * len(scale))[0] / scale
    return solution[:count] * total / solution[:count].sum(), solution[count:]


def _assembled(air: sparse.csr_array, rates: Floats, inputs: int, typical_c: Floats) -> ZoneModel:
    zones, lags = len(typical_c), len(rates)
    lag_rows, input_rows = lags * zones, lags * inputs
    states = zones + lag_rows + input_rows

    def stacked(factors: Floats, size: int, above: int, below: int) -> sparse.csr_array:
        blocks = sparse.kron(factors[:, None], sparse.eye_array(size))
        return sparse.vstack(
            [sparse.csr_array((above, size)), blocks, sparse.csr_array((below, size))]
        ).tocsr()

    keep = np.concatenate(
        [np.zeros(zones), np.repeat(1 - rates, zones), np.repeat(1 - rates, inputs)]
    )
    air.resize((states, air.shape[1]))
    air.eliminate_zeros()
    return ZoneModel(
        layers=1 + lags,
        a=air[:, :states] + sparse.diags_array(keep),
        b=air[:, states : states + zones],
        e=air[:, states + zones :] + stacked(rates, inputs, zones + lag_rows, 0),
        k=stacked(rates, zones, zones, input_rows),
        start_from_temp=stacked(np.ones(1 + lags), zones, 0, input_rows),
        start_from_disturbance=stacked(np.ones(lags), inputs, zones + lag_rows, 0),
        typical_temp_c=typical_c,
    )
