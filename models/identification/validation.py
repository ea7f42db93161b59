"""How well the models predict days that they were not fitted on."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from buildings.arrays import Floats
from buildings.data.series import runs
from models.data.experiment_log import ExperimentLog
from models.data.measurements import Measurements
from models.equipment.hydronic import TankModel
from models.serialisation import Array, Serialisable
from models.zone_model import ZoneModel

LEAD_HOURS = (1, 6, 12)
_DENSE_STATES = 150  # up to here a sparse product is mostly overhead, paid at every step


class Trace(Serialisable):
    """One signal over the validation days, for a plot."""

    name: str
    lead_h: int
    hours: Array  #: since the validation days began
    measured: Array
    predicted: Array


class Validation(Serialisable):
    """How well a model predicts the validation days."""

    scores: dict[str, float]  #: FIT in % and RMSE in K, as in a summary's `identification`
    zone_fit: dict[int, Array]  #: each zone's FIT, by lead in hours
    rmse_k: Array  #: (steps ahead, zones)
    traces: tuple[Trace, ...] = ()
    main_fuels: tuple[str, ...] = ()  #: Those that gave much of the experiment's energy.

    def poor_fits(self, min_percent: float) -> dict[str, float]:
        """Return the FIT of each part of the model that matters and is below `min_percent`."""
        names = {"the zones at 6 h": "fit_6h"}
        names |= {f"the {fuel} use": f"{fuel}_fit" for fuel in self.main_fuels}
        fits = {part: self.scores.get(name, 100.0) for part, name in names.items()}
        return {part: fit for part, fit in fits.items() if fit < min_percent}


def fit_percent(measured: Floats, predicted: Floats) -> Floats:
    """Ljung's FIT, 100·(1 - ‖y - ŷ‖ / ‖y - mean y‖), for each column."""
    return 100 * (1 - rmse(measured, predicted) / np.maximum(np.nanstd(measured, axis=0), 1e-9))


def rmse(measured: Floats, predicted: Floats) -> Floats:
    """Return each column's root-mean-square error, over the rows that were measured."""
    return np.sqrt(np.mean((measured - predicted) ** 2, axis=0, where=~np.isnan(measured)))


def validate_zones(
    model: ZoneModel, log: ExperimentLog, first: int, names: list[str]
) -> Validation:
    """Predict from every row of `log` from `first` on. The rows before only settle the state."""
    return validate(model, Measurements.of(log), first, names)


def validate(model: ZoneModel, data: Measurements, first: int, names: list[str]) -> Validation:
    """Validate `model` of the zones `names` on `data`, from the step `first` on.

    It predicts over gaps too, and as far ahead as every zone can be scored.
    """
    leads = _leads(data.step_h, len(data) - first)
    scores: dict[str, float] = {}
    zone_fit, rmse_k, traces = {}, [], []
    for ahead, (measured, predicted) in enumerate(predictions(model, data, first, max(leads)), 1):
        rmse_k.append(rmse(measured, predicted))
        if (hours := leads.get(ahead)) is None:
            continue
        zone_fit[hours] = fit = fit_percent(measured, predicted)
        scores |= {f"fit_{hours}h": fit.mean(), f"rmse_{hours}h_k": rmse_k[-1].mean()}
        scores[f"worst_zone_fit_{hours}h"] = fit.min()
        if hours <= 6:
            order = np.argsort(fit)
            traces = [
                _trace(
                    names[z] + f" ({rank} zone)" * (len(fit) > 1),
                    ahead,
                    data.step_h,
                    measured[:, z],
                    predicted[:, z],
                )
                for z, rank in {order[len(fit) // 2]: "median", order[0]: "worst"}.items()
            ]
    return Validation(scores=scores, zone_fit=zone_fit, rmse_k=np.array(rmse_k), traces=traces)


def predictions(
    model: ZoneModel, data: Measurements, first: int, steps: int
) -> Iterator[tuple[Floats, Floats]]:
    """Measured and predicted temperatures, (starts, zones), from 1 to `steps` steps ahead.

    Both are NaN unless the zone was read at the start and at the end, and the heat and weather
    between are known. That does not depend on the model, so all are scored on the same cases.
    """
    states, scored = _observed(model, data, first), np.isfinite(data.temp_c[first:-1])
    for ahead in range(1, min(steps, len(data) - first) + 1):
        rows = slice(first + ahead - 1, len(data))
        starts = rows.stop - rows.start
        drift = model.drift(states[:, :starts], data.heat_kw[rows].T, data.disturbances[rows].T)
        predicted, measured = drift[: model.zones].T, data.temp_c[first + ahead :]
        states = model.settle(drift, predicted.T)
        scored = scored[:starts] & data.driven[rows, None]
        counts = scored & np.isfinite(measured)
        if counts.sum(axis=0).min() < 2:
            return
        yield np.where(counts, measured, np.nan), np.where(counts, predicted, np.nan)


def _observed(model: ZoneModel, data: Measurements, first: int) -> Floats:
    """The state at the start of each row from `first` on, as columns, from the past alone."""
    states = np.zeros((model.a.shape[0], len(data)))
    if len(states) <= _DENSE_STATES:
        model = model.model_copy(update={name: getattr(model, name).toarray() for name in "abek"})
    read = np.isfinite(data.temp_c)
    for start, end in zip(*runs(data.driven), strict=True):
        temp_c = np.where(read[start], data.temp_c[start], model.typical_temp_c)
        state = model.start(temp_c, data.disturbances[start])
        for row in range(start, end if end > first else start):
            states[:, row] = state
            drift = model.drift(state, data.heat_kw[row], data.disturbances[row])
            temp_c = np.where(read[row + 1], data.temp_c[row + 1], drift[: model.zones])
            state = model.settle(drift, temp_c)
    return states[:, first:]


def persistence(data: Measurements) -> ZoneModel:
    """Return the model to beat, in which every temperature stays as it is."""
    same = sparse.eye_array(data.zones)
    inputs = sparse.csr_array((data.zones, data.disturbances.shape[1]))
    return ZoneModel(
        layers=1,
        a=same,
        b=0 * same,
        e=inputs,
        k=0 * same,
        start_from_temp=same,
        start_from_disturbance=inputs,
        typical_temp_c=np.nanmean(data.temp_c, axis=0),
    )


def validate_tank(
    model: TankModel, log: ExperimentLog, max_kw: float
) -> tuple[dict[str, float], list[Trace]]:
    """Return the tank model's validation scores and trace on `log`.

    It predicts from the set-point and the fan coils' heat, as in eq. 13, and not from the heat
    pump's meter. `max_kw` is the heat pump's thermal capacity.
    """
    temp_c, setpoint_c = log.state("tank_temp_c"), log.flow("supply_setpoint_c")
    draw_kw = log.flow("zone_heat_kw").sum(axis=1)
    predicted, leads = temp_c, _leads(log.step_h, len(log))
    scores = {}
    for ahead in range(1, max(leads) + 1):
        inputs = setpoint_c[ahead - 1 :], draw_kw[ahead - 1 :]
        predicted, _ = model.step(predicted[:-1], *inputs, max_kw)
        if hours := leads.get(ahead):
            scores[f"tank_fit_{hours}h"] = float(fit_percent(temp_c[ahead:], predicted))
            scores[f"tank_rmse_{hours}h_k"] = float(rmse(temp_c[ahead:], predicted))
    return scores, [_trace("tank", ahead, log.step_h, temp_c[ahead:], predicted)]


def _leads(step_h: float, rows: int) -> dict[int, int]:
    """LEAD_HOURS by their number of steps, as far as `rows` allow."""
    leads = {max(round(hours / step_h), 1): hours for hours in LEAD_HOURS}
    return {steps: hours for steps, hours in leads.items() if steps < rows}


def _trace(name: str, ahead: int, step_h: float, measured: Floats, predicted: Floats) -> Trace:
    rows = np.flatnonzero(~np.isnan(measured))
    return Trace(
        name=name,
        lead_h=round(ahead * step_h),
        hours=((ahead + rows) * step_h).round(4),
        measured=measured[rows].round(3),
        predicted=predicted[rows].round(3),
    )
