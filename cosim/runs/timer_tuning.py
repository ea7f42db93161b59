"""The settings of `timer`, found by trials on the identified model on the experiment's days."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.runtime.cache import ALL_CODE, cached, code_digest, digest
from buildings.runtime.progress import Progress, silent
from buildings.tariff.charges import ALL_DAY, clock_windows
from controllers.peak_shaving import lowest_peak_kw
from controllers.timer import (
    ROOM_C,
    Timer,
    TimerOptions,
    dearest_by_time,
    demand_charges,
    zone_rule,
    zone_rules,
)
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import clock_time
from cosim.runs.baseline_tuning import (
    PREHEAT_MINUTES,
    SUPPLY_STEPS,
    TrialResult,
    trial_boundary,
    tune_baseline,
)
from cosim.runs.trials import Trials
from models.building import BuildingModel

Changes = dict[str, Any]

#: An hour is placed between the lowest and highest price within so many hours of it. It is cheap
#: up to the first share of that range, and dear from the second.
CLOCKS = tuple(itertools.product((5, 12), (0.1, 0.3), (0.35, 0.65)))
USABLE_SHARE = 0.9  # of the battery, when a threshold is set: the days to come may be harder
MIN_SPAN_K = 5.0  # below the room, for trial days to fix a heating curve
PEAK_TRIAL_DAYS = 7
EXPECTED_TRIALS = 25


def tune_timer(
    options: TimerOptions,
    boundary: BoundaryConditions,
    model: BuildingModel,
    use_cache: bool = True,
    progress: Progress = silent,
) -> TimerOptions:
    """Return `options` with what it leaves open filled in.

    `boundary` is that of the run to come, and the trials run on `model`.
    """
    if options.zone_options and options.model_fields_set >= {"zones", "charge_hours", "days"}:
        return options  # as a study hands them on
    case, rules = boundary.case, zone_rules()
    names = [options.zones] if options.zones else [name for name in case.compare if name in rules]
    starts = []
    for name in names or ["thermostat", "pi"]:
        kind, own = zone_rule(case, options.model_copy(update={"zones": name}))
        tuned = tune_baseline(kind, own, boundary, model, use_cache, progress)
        keys = tuned.model_dump(exclude_none=True)
        shared = {each: value for each, value in keys.items() if each in TimerOptions.model_fields}
        starts.append(shared | {"zones": name, "zone_options": keys})
    shaves = case.battery and not case.tank and demand_charges(case.tariff)
    trial = trial_boundary(boundary, model, PEAK_TRIAL_DAYS if shaves else None, with_series=True)
    key = digest(
        options.model_dump(),
        starts,
        trial.case.model_dump(),
        model.model_dump_json(),
        *(series.tobytes() for series in (trial.outdoor_c, trial.base_load_kw, trial.sun_w_m2)),
        code_digest(*ALL_CODE),
    )
    search = _Search(options, trial, model, progress)
    return cached(TimerOptions, key, lambda: search.best_from(starts), use_cache)


class _Search:
    """Starts from the zone rule's own use of the battery, and improves one setting at a time."""

    def __init__(
        self,
        given: TimerOptions,
        trial: BoundaryConditions,
        model: BuildingModel,
        progress: Progress,
    ) -> None:
        self._trial, self._trials, self._progress = trial, Trials(trial, model), progress
        self._given = given.model_dump(exclude_unset=True, exclude_none=True)
        self._given.pop("zone_options", None)
        self._results: dict[str, TrialResult] = {}
        self._shortfall: float | None = None

    def best_from(self, starts: list[Changes]) -> TimerOptions:
        case, idle = self._trial.case, {"charge_hours": (), "discharge_hours": (), "days": "all"}
        best = min(
            (start | idle | {"discharge_hours": (ALL_DAY,)} for start in starts), key=self._judge
        )
        untimed, timed = best, best | {"charge_soc": 1.0, "reserve_soc": 0.0}
        if case.battery and demand_charges(case.tariff):
            timed |= self._thresholds(best | idle) | {"reserve_soc": 1.0}
        if case.tank and case.heat_pump:
            timed["tank_temp_c"] = case.heat_pump.supply_range_c[1]
            outdoor_c = self._trial.outdoor_c[: self._trial.timeline.steps]  # without the horizon
            if (mean_c := round(float(outdoor_c.mean()), 1)) < ROOM_C - MIN_SPAN_K:
                timed["design_outdoor_c"] = mean_c
        best = min((timed | clock for clock in self._clocks()), key=self._judge)
        for choices in self._choices():
            best = min([best, *(best | change for change in choices(best))], key=self._judge)
        return self._options(min(best, untimed, key=self._judge))

    def _choices(self) -> Iterator[Callable[[Changes], list[Changes]]]:
        """Yield, for each setting in turn, what gives the values to try beside the best so far."""
        case = self._trial.case

        def of(name: str, *values: Any) -> Callable[[Changes], list[Changes]]:
            return lambda best: [{name: value} for value in values]

        if case.water_heater:
            yield of("heats_water", True)
        if case.car:
            yield of("car_hours", "not discharge", "charge")
        if case.tank and case.heat_pump:
            temps_c = np.linspace(*case.heat_pump.supply_range_c, SUPPLY_STEPS).tolist()
            # A cooler tank may need a longer preheat, so the two are tried together.
            yield lambda best: [
                {"coast_temp_c": temp_c, "preheat_minutes": minutes}
                for temp_c in temps_c[1:]
                for minutes in [m for m in PREHEAT_MINUTES if m >= best["preheat_minutes"]][:3]
            ]
            yield lambda best: [
                {"tank_temp_c": temp_c}
                for temp_c in temps_c
                if temp_c >= best.get("coast_temp_c", best["supply_temp_c"])
            ]
        if case.battery and demand_charges(case.tariff):
            yield of("reserve_soc", 0.5, 0.0)
            yield of("peak_hours_threshold_kw", None)
            yield of("threshold_kw", None)
        elif case.battery:
            yield of("charge_soc", 0.5, 0.0)
        yield lambda best: self._clocks()

    def _clocks(self) -> list[Changes]:
        """Return the windows that the trial's prices suggest. A weekend with none is left out."""
        tariff, battery = self._trial.case.tariff, self._trial.case.battery
        week = pd.date_range("2018-01-05", periods=48, freq="h")  # a Friday and a Saturday
        price = np.tile([period.price for period in tariff.periods], 2) + tariff.adder_per_kwh
        weekday, weekend = (price + tariff.charges.prices_at(week)[0]).reshape(2, 24)
        kept = battery.efficiency**2 if battery else 0.95
        peak_hours = np.zeros(24, dtype=bool)
        if dearest := dearest_by_time(demand_charges(tariff), 1):
            peak_hours = dearest.holds(week[:24])
        clocks = []
        for reach, cheap_share, dear_share in CLOCKS:
            cheap, dear = _cheap_and_dear(weekday, reach, cheap_share, dear_share, kept)
            if peak_hours.any():
                dear = peak_hours
                cheap = ~dear & (cheap if cheap.any() else weekday <= weekday.min())
            flat_weekend = weekend.max() * kept <= weekend.min() and cheap.any()
            clocks.append(
                {
                    "charge_hours": clock_windows(cheap),
                    "discharge_hours": clock_windows(dear),
                    "days": "weekdays" if flat_weekend else "all",
                }
            )
        return clocks

    def _thresholds(self, idle: Changes) -> Changes:
        """Return the lowest imports that the battery could have held on the trial's days."""
        case, record = self._trial.case, self._record(TimerOptions(**idle))
        record = record.isel(time=record["scored"].to_numpy())
        battery_kw = record["battery_charge_kw"] - record["battery_discharge_kw"]
        load_kw, charges = (record["grid_kw"] - battery_kw).to_numpy(), demand_charges(case.tariff)
        shaved = {
            "threshold_kw": next((charge for charge in charges if charge.is_flat), None),
            "peak_hours_threshold_kw": dearest_by_time(charges, 1),
        }
        lowest_kw = functools.partial(
            lowest_peak_kw, step_h=case.step_s / 3600, battery=case.battery, usable=USABLE_SHARE
        )
        return {
            name: round(lowest_kw(load_kw, charge.holds(clock_time(record))), 2)
            for name, charge in shaved.items()
            if charge
        }

    def _options(self, changes: Changes) -> TimerOptions:
        return TimerOptions(**changes | self._given)

    def _record(self, options: TimerOptions) -> xr.Dataset:
        self._progress(
            "timer tuning", min(len(self._results), EXPECTED_TRIALS - 1), EXPECTED_TRIALS
        )
        return self._trials.record(Timer, options)

    def _judge(self, changes: Changes) -> TrialResult:
        """Hot water or a car that falls shorter than in the first trial counts like discomfort."""
        options = self._options(changes)
        if (name := options.model_dump_json()) not in self._results:
            kpis = compute_kpis(self._record(options), self._trial)
            short = sum(value for kpi, value in kpis.items() if "_shortfall_k" in kpi)
            self._shortfall = short if self._shortfall is None else self._shortfall
            breach = max(kpis["worst_zone_violation_k"] - options.max_violation_k, 0.0)
            breach += max(short - self._shortfall - 1e-3, 0.0)
            self._results[name] = round(breach, 4), kpis["net_cost"]
        return self._results[name]


def _cheap_and_dear(
    price: Floats, reach: int, cheap_share: float, dear_share: float, kept: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the hours of a day's `price` to charge in, and those to discharge in.

    `kept` is the round trip's efficiency, which a spread must pay for.
    """
    near = np.array([np.roll(price, shift) for shift in range(-reach, reach + 1)])
    low, high = near.min(axis=0), near.max(axis=0)
    cheap = (price <= low + cheap_share * (high - low)) & (high * kept > price)
    return cheap, (price >= low + dear_share * (high - low)) & (price * kept > low) & ~cheap
