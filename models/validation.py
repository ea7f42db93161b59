"""How well the models predict days that they were not fitted on."""

import numpy as np

from buildings.arrays import Floats
from models.hydronic import TankModel
from models.log import Log
from models.plain import Array, Plain
from models.zones import ZoneModel

LEAD_HOURS = (1, 6, 12)


class Trace(Plain):
    """One signal over the validation days, for a plot."""

    name: str
    lead_h: int
    hours: Array  #: since the validation days began
    measured: Array
    predicted: Array


class Validation(Plain):
    scores: dict[str, float]  #: FIT in % and RMSE in K, as in a summary's `identification`
    zone_fit: dict[int, Array]  #: each zone's FIT, by lead in hours
    rmse_k: Array  #: (steps ahead, zones)
    traces: tuple[Trace, ...] = ()


def fit_percent(measured: Floats, predicted: Floats) -> Floats:
    """Ljung's FIT, 100·(1 - ‖y - ŷ‖ / ‖y - mean y‖), for each column."""
    spread = np.linalg.norm(measured - measured.mean(axis=0), axis=0)
    return 100 * (1 - np.linalg.norm(measured - predicted, axis=0) / np.maximum(spread, 1e-9))


def validate_zones(model: ZoneModel, log: Log, first: int, names: list[str]) -> Validation:
    """Predict from every row of `log` from `first` on. The rows before only settle the state."""
    temp_c, heat_kw, inputs = log.state("zone_temp_c"), log.flow("zone_heat_kw"), log.disturbances()
    state, starts = model.start(temp_c[0], inputs[0]), []
    for row in range(len(log)):
        if row >= first:
            starts.append(state)
        state = model.settle(model.drift(state, heat_kw[row], inputs[row]), temp_c[row + 1])

    states, leads = np.transpose(starts), _leads(log, len(starts))
    scores: dict[str, float] = {}
    zone_fit, rmse_k, traces = {}, [], []
    for ahead in range(1, max(leads) + 1):
        rows = slice(first + ahead - 1, len(log))
        drift = model.drift(states[:, : rows.stop - rows.start], heat_kw[rows].T, inputs[rows].T)
        predicted, measured = drift[: model.zones].T, temp_c[first + ahead :]
        states = model.settle(drift, predicted.T)
        rmse_k.append(np.sqrt(((predicted - measured) ** 2).mean(axis=0)))
        if (hours := leads.get(ahead)) is None:
            continue
        zone_fit[hours] = fit = fit_percent(measured, predicted)
        scores |= {f"fit_{hours}h": fit.mean(), f"rmse_{hours}h_k": rmse_k[-1].mean()}
        scores[f"worst_zone_fit_{hours}h"] = fit.min()
        if hours == 6:
            order = np.argsort(fit)
            for zone, rank in {order[len(fit) // 2]: "median", order[0]: "worst"}.items():
                name = f"{names[zone]} ({rank} zone)"
                traces.append(_trace(name, ahead, log, measured[:, zone], predicted[:, zone]))
    return Validation(scores=scores, zone_fit=zone_fit, rmse_k=np.array(rmse_k), traces=traces)


def validate_tank(
    model: TankModel, log: Log, most_kw: float
) -> tuple[dict[str, float], list[Trace]]:
    """From the set-point and the fan coils' heat, as in eq. 13, not from the heat pump's meter."""
    temp_c, setpoint_c = log.state("tank_temp_c"), log.flow("supply_setpoint_c")
    draw_kw = log.flow("zone_heat_kw").sum(axis=1)
    predicted, leads = temp_c, _leads(log, len(log))
    scores = {}
    for ahead in range(1, max(leads) + 1):
        inputs = setpoint_c[ahead - 1 :], draw_kw[ahead - 1 :]
        predicted, _ = model.step(predicted[:-1], *inputs, most_kw)
        if hours := leads.get(ahead):
            scores[f"tank_fit_{hours}h"] = float(fit_percent(temp_c[ahead:], predicted))
            error_k = np.sqrt(np.mean((temp_c[ahead:] - predicted) ** 2))
            scores[f"tank_rmse_{hours}h_k"] = float(error_k)
    return scores, [_trace("tank", ahead, log, temp_c[ahead:], predicted)]


def _leads(log: Log, rows: int) -> dict[int, int]:
    """LEAD_HOURS by their number of steps, as far as `rows` allow."""
    leads = {max(round(hours / log.step_h), 1): hours for hours in LEAD_HOURS}
    return {steps: hours for steps, hours in leads.items() if steps < rows}


def _trace(name: str, ahead: int, log: Log, measured: Floats, predicted: Floats) -> Trace:
    return Trace(
        name=name,
        lead_h=round(ahead * log.step_h),
        hours=((ahead + np.arange(len(measured))) * log.step_h).round(4),
        measured=measured.round(3),
        predicted=predicted.round(3),
    )
