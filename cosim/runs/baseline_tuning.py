"""Settings for a baseline, chosen as an engineer would: the cheapest that hold comfort.

The trials run on the identified model, on the experiment's most demanding days. They never see
the weather of the scored days.
"""

import contextlib
import dataclasses
import datetime as dt
import functools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from buildings.boundary.conditions import BoundaryConditions
from buildings.errors import InputError
from buildings.runtime.cache import ALL_CODE, cached, code_digest, digest
from buildings.runtime.progress import Progress, silent
from buildings.schema.forecast_table import ForecastChoice
from buildings.tables import Table
from buildings.tariff.tariff_table import Period
from controllers.baselines import Baseline, BaselineOptions
from cosim.evaluation.by_plant import compute_kpis
from cosim.identification.experiment import experiment_boundary
from cosim.runs.trials import Trials, with_fixed_loads
from models.building import BuildingModel
from models.plants.factory import make_boundary
from models.plants.registry import plant_kind
from models.thermal.reference import min_heat
from models.zone_model import disturbances_of

PREHEAT_MINUTES = (0, 10, 20, 30, 45, 60, 90, 120, 180, 240, 360)
MARGINS_K = (0.0, 0.25, 0.5)
SUPPLY_STEPS = 5
EXPECTED_TRIALS = 25

#: By how much a trial breaks the comfort limit, and its net cost: tuples compare in that order.
TrialResult = tuple[float, float]


class Settings(Table):
    """The options of a baseline that tuning chooses."""

    preheat_minutes: float
    supply_temp_c: float | None
    margin_k: float


def tune_baseline(
    kind: type[Baseline],
    options: BaselineOptions,
    boundary: BoundaryConditions,
    model: BuildingModel,
    use_cache: bool = True,
    progress: Progress = silent,
) -> BaselineOptions:
    """Return `options` with what it leaves open filled in.

    `kind` is the baseline's class, `boundary` is that of the run to come, and the trials run on
    `model`.
    """
    heat_pump = boundary.case.heat_pump
    given = [options.preheat_minutes, options.margin_k, options.supply_temp_c if heat_pump else 0]
    if None not in given or not kind.has_settings(boundary.site):
        return options
    trial = trial_boundary(boundary, model)

    @functools.cache
    def trials() -> Trials:
        return Trials(with_fixed_loads(trial) if kind.act is Baseline.act else trial, model)

    @functools.cache
    def judge(settings: Settings) -> TrialResult:
        progress("tuning", min(judge.cache_info().misses, EXPECTED_TRIALS - 1), EXPECTED_TRIALS)
        record = trials().record(kind, options.model_copy(update=vars(settings)))
        kpis = compute_kpis(record, trials().boundary)
        return max(kpis["worst_zone_violation_k"] - options.max_violation_k, 0.0), kpis["net_cost"]

    key = tuning_key(kind, options, trial, model)
    supplies = (
        np.linspace(*heat_pump.supply_range_c, SUPPLY_STEPS).tolist() if heat_pump else [None]
    )
    best = cached(Settings, key, lambda: search(options, supplies, judge), use_cache)
    return options.model_copy(update=vars(best))


def tuning_key(kind: type, options: Table, trial: BoundaryConditions, model: BuildingModel) -> str:
    """Return a hash of all that the tuned `options` of the baseline `kind` depend on.

    `trial` holds the days of the trials, which run on `model`.
    """
    return digest(
        kind.__module__,  # of a user's file, it holds a hash of the source
        kind.__qualname__,
        options.model_dump(),
        trial.case.model_dump(),
        model.model_dump_json(),
        trial.outdoor_c.tobytes(),
        code_digest(*ALL_CODE),
    )


def search(
    given: BaselineOptions,
    supplies: Sequence[float | None],
    judge: Callable[[Settings], TrialResult],
) -> Settings:
    """Return the cheapest settings that hold comfort, or else those that come closest.

    For each of `supplies`, in °C, it finds the shortest preheat that holds comfort. It then tries
    longer ones for the best, since an early start can be cheaper. A margin is added only if nothing
    else holds. What `given` sets stays, and `judge` runs one trial.
    """
    preheats = PREHEAT_MINUTES if given.preheat_minutes is None else (given.preheat_minutes,)
    supplies = supplies if given.supply_temp_c is None else [given.supply_temp_c]
    tried = []
    for margin_k in MARGINS_K if given.margin_k is None else (given.margin_k,):
        for supply_c in supplies:
            for minutes in preheats:
                settings = Settings(
                    preheat_minutes=minutes, supply_temp_c=supply_c, margin_k=margin_k
                )
                tried.append(settings)
                best = min(tried, key=judge)
                # Once a trial costs more than one that holds, more preheat will not save it.
                if judge(settings)[0] == 0 or (
                    judge(best)[0] == 0 and judge(settings)[1] > judge(best)[1]
                ):
                    break
        if judge(best)[0] == 0:
            break
    longer = [minutes for minutes in preheats if minutes > best.preheat_minutes][1::2]
    return min([best, *(best.model_copy(update={"preheat_minutes": m}) for m in longer)], key=judge)


def _hardest_days(experiment: BoundaryConditions, model: BuildingModel, days: int) -> dt.date:
    """The first of the `days` in a row on which the zones need the most heating or cooling."""
    zones, actual = model.zones, experiment.window(0, experiment.timeline.steps)
    inputs = disturbances_of(actual)
    state = zones.start(zones.typical_temp_c, inputs.mean(axis=0))
    bounds_c, sign = actual.bounds_at_step_ends(), experiment.site.sign
    needed_kw = min_heat(zones, state, np.zeros(zones.zones), inputs, bounds_c, sign).heat_kw
    by_day = pd.Series(abs(needed_kw).sum(axis=1)).groupby(actual.time.date).sum()
    last_day = by_day.iloc[1:].rolling(days).sum().idxmax()
    return last_day - dt.timedelta(days=days - 1)


def trial_boundary(
    boundary: BoundaryConditions,
    model: BuildingModel,
    days: int | None = None,
    with_series: bool = False,
) -> BoundaryConditions:
    """Return the trial days, at the run's mean price for each hour of the day.

    Monthly charges are those of the run's first month. `days` replaces the plant's own number of
    days. `with_series` takes the case's prices, load and PV output from the experiment's days,
    where its files cover them.
    """
    case, inputs = boundary.case, boundary.inputs
    experiment = experiment_boundary(case, inputs)
    on_top = case.tariff.adder_per_kwh + case.tariff.charges.prices_at(boundary.time)[0]
    price = pd.Series(boundary.price - on_top, boundary.time)
    if with_series and inputs.prices:
        edges = experiment.timeline.edges()
        then = pd.Series(inputs.prices.mean_over(edges), edges[:-1]).dropna()
        price = then if len(then) > len(edges) / 2 else price
    by_hour = price.groupby(pd.DatetimeIndex(price.index).hour).mean()
    periods = tuple(
        Period(hours=f"{h}:00-{h + 1}:00", price=by_hour.get(h, by_hour.mean())) for h in range(24)
    )
    days = min(days or plant_kind(case).modelling.tuning_days, experiment.case.days)
    start = _hardest_days(experiment, model, days)
    changes = {"start": start, "days": days, "settling_days": 1}
    changes |= {
        "name": "",
        "seed": 0,
        "controllers": {},
        "demand_response": (),
        "forecast": ForecastChoice(),
    }
    changes |= dict.fromkeys(("prices", "load", "pv_output", "carbon"))
    changes["tariff"] = case.tariff.as_in(case.start.month).model_copy(update={"periods": periods})
    trial, bare = case.model_copy(update=changes), inputs.without_series()
    if with_series and (inputs.load or inputs.pv_output):
        with contextlib.suppress(InputError):
            loads = dataclasses.replace(bare, load=inputs.load, pv_output=inputs.pv_output)
            return make_boundary(trial.model_copy(update={"pv_output": case.pv_output}), loads)
    return make_boundary(trial, bare)
