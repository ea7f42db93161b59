"""What an MPC expects of a monthly bill. All of it is learnt from the past."""

import dataclasses

import numpy as np

from buildings.arrays import Floats, Ints
from buildings.contracts import Observation
from buildings.forecast import Forecast
from buildings.tariff.charges import DemandCharge
from buildings.tariff.running import RunningBill
from controllers.base import Briefing
from controllers.blocks.device import Plan, Situation
from controllers.mpc.branch import Branch
from controllers.peak_shaving import lowest_peak_kw

MEMORY_DAYS = 7
#: Of the last days' unavoidable peak. Too high an estimate is paid for in full, while too low a one
#: only costs some arbitrage, so it stays well below.
ESTIMATE_SHARE = 0.8
ERROR_HOURS = 2.0  # over which the present error of the planned load fades
ERROR_DAYS = 3  # like days, whose errors at the same time of day are averaged
USUAL_DAYS = 5  # like days, whose loads at the same time of day give the usual load
USUAL_ERROR = 0.03  # of the usual load: its least error, however alike those days were


class BillOutlook:
    """Adds the monthly charges' terms to the situations of a plan.

    A demand charge gets its floor, and a tiered charge its marginal price. A peak is set by one
    step, so under a demand charge the load is also corrected by the errors of earlier plans.
    """

    def __init__(self, briefing: Briefing) -> None:
        self._case, self._timeline = briefing.case, briefing.timeline
        self._bill = RunningBill(self._case.tariff, self._timeline, self._case.horizon_steps)
        self._time = self._timeline.edges(self._case.horizon_steps)
        self._weekend = np.asarray(self._time.day_of_week >= 5)
        self._day, self._step = 86400 // self._case.step_s, 0
        self._corrects = bool(self._case.tariff.charges.demand_charges)
        # A forecast that is made from the last days already holds what they had in store.
        self._errors_recur = self._case.forecast.kind in ("perfect", "noisy")
        #: By step: the measured load without the battery, and the part of it that could wait.
        self._load_kw, self._movable_kw = np.zeros((2, len(self._time)))
        self._base_kw = np.full(len(self._time), np.nan)
        self._error_kw = np.full(len(self._time), np.nan)  #: measured minus planned
        self._correction_kw: Floats = np.zeros(self._case.horizon_steps)
        self._estimates_kw: dict[tuple[DemandCharge, int, int], float] = {}

    def observe(self, observation: Observation, plan: Plan | None) -> None:
        """Take in the step just ended, and the `plan` that it followed."""
        self._bill.observe(observation.time, observation.grid_kw)
        self._step = step = self._timeline.index(observation.time)
        if not step:
            return
        battery_kw = observation.battery_charge_kw - observation.battery_discharge_kw
        self._load_kw[step - 1] = load_kw = observation.grid_kw - battery_kw
        self._base_kw[step - 1] = observation.base_load_kw
        self._movable_kw[step - 1] = observation.flexible_kw
        self._movable_kw[step - 1] += observation.hvac_kw * bool(
            self._case.tank or self._case.house
        )
        if self._corrects and plan and plan.situation.observation.time == self._time[step - 1]:
            assert isinstance(plan.branch, Branch)
            planned_kw = plan.grid_kw[0] - self._correction_kw[0]
            if battery := plan.branch.battery:
                planned_kw -= battery.power_kw(plan.solution, 0)
            self._error_kw[step - 1] = load_kw - planned_kw
            self._correction_kw = self._expected_error_kw()

    def priced(self, situation: Situation) -> Situation:
        """Return `situation` with the terms of the present step."""
        forecast, step = situation.forecast, self._step
        past_kw = self._load_kw[max(step - MEMORY_DAYS * self._day, 0) : step]
        expected_kw = past_kw.mean() if step >= self._day else forecast.base_load_kw.mean()
        more = self._bill.tier_surcharge(step, len(forecast), float(expected_kw))
        netted = self._case.tariff.charges.net_metering  # a spot export bears no tier's surcharge
        netted = netted and np.array_equal(forecast.price, forecast.export_price)
        forecast = dataclasses.replace(
            forecast,
            price=forecast.price + more,
            export_price=forecast.export_price + netted * more,
            base_load_kw=self._expected_base_kw(forecast) + self._correction_kw,
        )
        terms = self._bill.peak_terms(step, len(forecast), self._unavoidable_kw)
        return dataclasses.replace(situation, forecast=forecast, peak_terms=terms)

    def _unavoidable_kw(self, charge: DemandCharge, month: int) -> float:
        """The peak that no control could have avoided in the last whole days, less a margin."""
        days = self._step // self._day
        if days and (charge, month, days) not in self._estimates_kw:
            rows = slice(max(days - MEMORY_DAYS, 0) * self._day, days * self._day)
            movable_kw = self._movable_kw[rows]
            load_kw = self._load_kw[rows] - movable_kw
            if charge.is_flat:  # at best it is spread evenly; other hours it could avoid
                load_kw = _filled(load_kw.reshape(-1, self._day), movable_kw.reshape(-1, self._day))
            held, step_h = charge.holds(self._time[rows], month), self._timeline.step_h
            lowest_kw = lowest_peak_kw(load_kw.ravel(), held, step_h, self._case.battery)
            self._estimates_kw[charge, month, days] = ESTIMATE_SHARE * lowest_kw
        return self._estimates_kw.get((charge, month, days), 0.0)

    def _expected_error_kw(self) -> Floats:
        """The error at the same time of the last like days, and what is left of the present one."""
        rows = self._step - 1 + np.arange(self._case.horizon_steps + 1)
        errors_kw = self._on_like_days(self._error_kw, rows, ERROR_DAYS * self._errors_recur)
        usual_kw = errors_kw.mean(axis=0).filled(0)
        fading = np.exp(-np.arange(1, len(rows)) * self._timeline.step_h / ERROR_HOURS)
        return usual_kw[1:] + (self._error_kw[rows[0]] - usual_kw[0]) * fading

    def _expected_base_kw(self, forecast: Forecast) -> Floats:
        """The forecast's base load, drawn toward the usual one where that is the surer."""
        spread = forecast.uncertainty.get("gains")
        if spread is None or not (self._corrects and self._errors_recur):
            return forecast.base_load_kw
        rows = self._step + np.arange(len(forecast))
        past_kw = self._on_like_days(self._base_kw, rows, USUAL_DAYS)
        return weighed_kw(forecast.base_load_kw, spread.sd[: len(forecast)], past_kw)

    def _on_like_days(self, series: Floats, rows: Ints, days: int) -> np.ma.MaskedArray:
        """The known values of `series` at the times of `rows` on up to so many like days."""
        earlier = rows - self._day * np.arange(1, 2 * MEMORY_DAYS)[:, None]
        values = np.where(earlier >= 0, series[np.maximum(earlier, 0)], np.nan)
        alike = ~np.isnan(values) & (self._weekend[np.maximum(earlier, 0)] == self._weekend[rows])
        alike &= alike.cumsum(axis=0) <= days
        return np.ma.masked_array(np.nan_to_num(values), ~alike)


def weighed_kw(forecast_kw: Floats, relative_sd: Floats, past_kw: np.ma.MaskedArray) -> Floats:
    """Return the mean of a forecast and of earlier days' loads, weighted by their precisions.

    `past_kw` is (days, steps). A step with fewer than two days keeps the forecast.
    """
    days, usual_kw = past_kw.count(axis=0), past_kw.mean(axis=0).filled(0)
    scatter = past_kw.var(axis=0).filled(0) * (days + 1) / np.maximum(days - 1, 1)
    of_usual, of_forecast = scatter + (USUAL_ERROR * usual_kw) ** 2, (relative_sd * usual_kw) ** 2
    trust = (days > 1) * of_forecast / np.maximum(of_forecast + of_usual, 1e-12)
    return forecast_kw + trust * (usual_kw - forecast_kw)


def _filled(fixed_kw: Floats, movable_kw: Floats) -> Floats:
    """Return each day's fixed load, as (days, steps), with its movable load in the valleys."""
    ordered_kw = np.sort(fixed_kw, axis=1)
    poured_kw = ordered_kw.cumsum(axis=1) + movable_kw.sum(axis=1, keepdims=True)
    level_kw = (poured_kw / np.arange(1, fixed_kw.shape[1] + 1)).min(axis=1, keepdims=True)
    return np.maximum(fixed_kw, level_kw)
