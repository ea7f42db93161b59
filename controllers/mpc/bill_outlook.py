"""What an MPC expects of a monthly bill. All of it is learnt from the past."""

import dataclasses

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Observation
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
            base_load_kw=forecast.base_load_kw + self._correction_kw,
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
        earlier = rows - self._day * np.arange(1, 2 * MEMORY_DAYS)[:, None]
        errors_kw = np.where(earlier >= 0, self._error_kw[np.maximum(earlier, 0)], np.nan)
        alike = ~np.isnan(errors_kw) & (
            self._weekend[np.maximum(earlier, 0)] == self._weekend[rows]
        )
        alike &= alike.cumsum(axis=0) <= ERROR_DAYS * self._errors_recur
        usual_kw = np.where(alike, errors_kw, 0).sum(axis=0) / np.maximum(alike.sum(axis=0), 1)
        fading = np.exp(-np.arange(1, len(rows)) * self._timeline.step_h / ERROR_HOURS)
        return usual_kw[1:] + (self._error_kw[rows[0]] - usual_kw[0]) * fading


def _filled(fixed_kw: Floats, movable_kw: Floats) -> Floats:
    """Return each day's fixed load, as (days, steps), with its movable load in the valleys."""
    ordered_kw = np.sort(fixed_kw, axis=1)
    poured_kw = ordered_kw.cumsum(axis=1) + movable_kw.sum(axis=1, keepdims=True)
    level_kw = (poured_kw / np.arange(1, fixed_kw.shape[1] + 1)).min(axis=1, keepdims=True)
    return np.maximum(fixed_kw, level_kw)
