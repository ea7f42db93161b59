"""Neighbour-coupled ARX zones that are stable and have physical signs by construction.

Bianchini eq. 1–2 regress on past values of each signal. Here each signal enters through its
present value and through first-order lags of it, which is the same ARX model with its poles
spread from minutes to a day. In that basis heat conduction has no negative coefficient, so

    T(k+1) = Σ wⱼ·(a temperature: own, neighbour's, outdoor, or a lag of one) + w₀·T_ground
             + b·h(k) + Σ cⱼ·(sun or gains, or a lag of them),        w, b, c ≥ 0,  Σ w = 1.

Each temperature is then a weighted mean of others: the model cannot diverge, and more heat never
cools any zone, which an optimiser would exploit. For a radiator or a heated floor, lags of h join
the last sum.
"""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import sparse

from buildings.arrays import Flags, Floats
from buildings.data.series import runs
from models.zone_model import CONSTANT, GAINS, OUTDOOR, SUN, ZoneModel

LAG_HOURS = (0.5, 3.0, 24.0)
HEAT_LAG_HOURS = (0.25, 1.0, 4.0)  # from a panel radiator to a screed
GROUND_RANGE_C = (0.0, 35.0)  # the constant term is a weighted mean of these two
MIN_LEAK_PER_HOUR = 1e-4  # to that constant, so that every pole is inside the unit circle
MIN_RISE_K_PER_KW = 1e-9  # planners divide by a zone's answer to its own heat


def fit_arx(
    temp_c: Floats,
    heat_kw: Floats,
    disturbances: Floats,
    neighbours: Sequence[Sequence[int]],
    step_h: float,
    lag_hours: Sequence[float] = LAG_HOURS,
    heat_lag_hours: Sequence[float] = (),
    counted: Flags | None = None,
    unlagged: Sequence[int] = (),
) -> ZoneModel:
    """Fit by non-negative least squares, zone by zone. `temp_c` has one row more than the rest.

    The lags start afresh after a step with NaN. Steps that are not `counted` only carry them on.

    `temp_c` and `heat_kw` have a column for each zone, and `neighbours` lists the zones that touch
    each. `step_h` and the time constants of the lags are in hours. `unlagged` are further columns
    of `disturbances`, which may warm every zone at once.
    """
    zones, inputs = heat_kw.shape[1], disturbances.shape[1]
    rates, heat_rates = (1 - np.exp(-step_h / np.array(h)) for h in (lag_hours, heat_lag_hours))
    layers, lags = 1 + len(rates), len(rates)
    typical_c = np.nanmean(temp_c, axis=0)
    table = _regressors(temp_c, heat_kw, disturbances, rates, heat_rates, counted)
    states = layers * zones + lags * inputs
    input_blocks = [*(layers * zones + inputs * np.arange(lags)), states + zones]
    width, one = states + zones + inputs, table[:, -1:]
    leak = MIN_LEAK_PER_HOUR * step_h

    air, emitted = sparse.lil_array((zones, width)), np.zeros((len(heat_rates), zones))
    for zone, mean_c in enumerate(typical_c):
        nodes = (zone, *neighbours[zone])
        temps = [layer * zones + node for layer in range(layers) for node in nodes]
        temps += [block + OUTDOOR for block in input_blocks]
        sources = [*range(SUN.start, SUN.stop), GAINS.start + zone]
        flows = [states + zone, *(block + source for block in input_blocks for source in sources)]
        flows += [states + zones + column for column in unlagged]
        heat_lags = [width + lag * zones + zone for lag in range(len(heat_rates))]
        weights, gains = _weighted_mean_fit(
            np.hstack([table[:, temps], one * GROUND_RANGE_C]) - one * mean_c,
            table[:, flows + heat_lags],
            table[:, zone - zones - 1] - one[:, 0] * mean_c,
            1 - leak,
        )
        gains[0] = max(gains[0], MIN_RISE_K_PER_KW)
        air[zone, temps], air[zone, flows] = weights[:-2], gains[: len(flows)]
        air[zone, states + zones + CONSTANT] = weights[-2:] @ GROUND_RANGE_C + leak * mean_c
        emitted[:, zone] = gains[len(flows) :]
    model = _assembled(air.tocsr(), rates, inputs, typical_c)
    for rate, rise_k_per_kw in zip(heat_rates, emitted, strict=True):
        model = _with_heat_lag(model, rate, rise_k_per_kw) if rise_k_per_kw.any() else model
    return model


def _regressors(
    temp_c: Floats,
    heat_kw: Floats,
    disturbances: Floats,
    rates: Floats,
    heat_rates: Floats,
    counted: Flags | None,
) -> Floats:
    """Rows of the state (air, its lags, the disturbances' lags), h, e, h's lags, T(k+1) and 1."""
    known = np.isfinite(np.hstack([temp_c[:-1], temp_c[1:], heat_kw, disturbances])).all(axis=1)
    parts = []
    for first, last in zip(*runs(known), strict=True):
        temps, heat, inputs = (values[first:last] for values in (temp_c, heat_kw, disturbances))
        delayed = np.vstack([inputs[:1], inputs[:-1]])
        part = np.hstack(
            [
                temps,
                *(_lagged(temps, rate) for rate in rates),
                *(_lagged(delayed, rate) for rate in rates),
                heat,
                inputs,
                *(_lagged(heat, rate) for rate in heat_rates),
                temp_c[first + 1 : last + 1],
                np.ones((last - first, 1)),
            ]
        )
        rows = np.arange(last - first) if counted is None else np.flatnonzero(counted[first:last])
        # The lags start from a guess. Whatever its fading error could explain is taken out.
        fading = np.linalg.qr((1 - np.append(rates, heat_rates)) ** rows[:, None]).Q
        part = part[rows]
        parts.append(part - fading @ (fading.T @ part))
    return np.vstack(parts)


def _lagged(values: Floats, rate: float) -> Floats:
    """z(k) = z(k-1) + rate·(v(k) - z(k-1)), from z = v(0)."""
    return values[0] + scipy.signal.lfilter([rate], [1, rate - 1], values - values[0], axis=0)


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
    solution = (
        scipy.optimize.nnls(system[:, :-1], system[:, -1], maxiter=100 * len(scale))[0] / scale
    )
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


def _with_heat_lag(model: ZoneModel, rate: float, rise_k_per_kw: Floats) -> ZoneModel:
    """One more layer, z(k+1) = (1 - rate)·z(k) + rate·rise·h(k), which is added to T(k+1).

    It is in kelvin, like the others, so that a planner can average it over a group of zones.
    """
    zones, at, states = model.zones, model.layers * model.zones, model.a.shape[0]
    places = sparse.eye_array(states + zones, format="csc")
    old = places[:, np.r_[:at, at + zones : states + zones]]
    layer = places[:, at : at + zones]
    reached = layer + places[:, :zones]
    others = ("e", "k", "start_from_temp", "start_from_disturbance")
    return ZoneModel(
        layers=model.layers + 1,
        a=old @ model.a @ old.T + (1 - rate) * reached @ layer.T,
        b=old @ model.b + reached @ sparse.diags_array(rate * rise_k_per_kw),
        typical_temp_c=model.typical_temp_c,
        **{name: old @ getattr(model, name) for name in others},
    )
