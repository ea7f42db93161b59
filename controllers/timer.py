"""The baseline for a building with storage: a clock and a threshold, as an installer sets them."""

import dataclasses
import functools
import importlib.metadata
import math
from typing import Any, Literal

import numpy as np

from buildings.arrays import Flags, Ints
from buildings.contracts import Action, Observation
from buildings.errors import InputError, suggest
from buildings.forecast import Forecast
from buildings.schema.case import Case
from buildings.schema.loading import validated
from buildings.tables import ClockWindow, Days, key
from buildings.tariff.charges import DemandCharge
from buildings.tariff.running import RunningBill
from buildings.tariff.tariff_table import Tariff
from buildings.timeline import on_days, within
from controllers.base import BaseController, Briefing
from controllers.baselines import Baseline, BaselineOptions

ROOM_C = 20.0  # where a heating curve ends


class TimerOptions(BaselineOptions):
    zones: str | None = key(None, "The baseline that controls the zones. Default: the best.")
    zone_options: dict[str, Any] = key({}, "Further options of that baseline. Default: tuned.")
    charge_hours: tuple[ClockWindow, ...] | None = key(
        None, "Clock windows in which the stores are filled. Default: tuned."
    )
    discharge_hours: tuple[ClockWindow, ...] | None = key(
        None, "Clock windows in which the battery covers the load. Default: tuned."
    )
    days: Days | None = key(None, "The days on which those windows hold. Default: tuned.")
    charge_soc: float | None = key(
        None, "The state of charge to which the grid fills the battery. Default: tuned.", ge=0, le=1
    )
    reserve_soc: float | None = key(
        None, "The state of charge that is kept for peaks alone. Default: tuned.", ge=0, le=1
    )
    tank_temp_c: float | None = key(
        None, "The heat pump's set-point at the end of the charge hours. Default: tuned."
    )
    coast_temp_c: float | None = key(
        None, "Its set-point from the discharge hours to the next charge hours. Default: tuned."
    )
    design_outdoor_c: float | None = key(
        None,
        "The outdoor temperature at which `coast_temp_c` holds. A straight heating curve runs from"
        " there to 20 °C at 20 °C. Default: the mean of the trial days.",
        lt=ROOM_C,
    )
    threshold_kw: float | None = key(
        None, "The import to hold under a flat demand charge. Default: tuned.", ge=0
    )
    peak_hours_threshold_kw: float | None = key(
        None, "The same, in the hours of the dearest time-of-use demand charge.", ge=0
    )
    lasting_hours: float = key(
        1.5, "In a peak, the battery gives no more than it could keep up for this long.", ge=0
    )
    heats_water: bool | None = key(
        None, "Whether the water heater is filled in the charge hours. Default: tuned."
    )
    car_hours: Literal["any", "not discharge", "charge"] | None = key(
        None, "The hours in which the car may charge. Default: tuned."
    )


@functools.cache
def zone_rules() -> dict[str, type[Baseline]]:
    """Return the project's baselines that control zones, by name."""
    entries = importlib.metadata.entry_points(group="cosim.controllers")
    own = {e.name: e.load() for e in entries if e.module.startswith("controllers.")}
    return {name: kind for name, kind in own.items() if issubclass(kind, Baseline)}


def zone_rule(case: Case, options: TimerOptions) -> tuple[type[Baseline], BaselineOptions]:
    """Return the class of the timer's zone control, and its options.

    Those are its own table's, overridden by the timer's. Raises InputError for a bad name or key.
    """
    name, rules = options.zones or "pi", zone_rules()
    if name not in rules:
        raise InputError(f"{case.name}: controllers.timer.zones: {name!r}. {suggest(name, rules)}")
    shared = options.model_dump(
        include=set(BaselineOptions.model_fields), exclude_unset=True, exclude_none=True
    )
    keys = case.controllers.get(name, {}) | options.zone_options | shared
    own = validated(rules[name].Options, keys, case.name, "controllers.timer.zone_options.")
    assert isinstance(own, BaselineOptions)
    return rules[name], own


def demand_charges(tariff: Tariff) -> tuple[DemandCharge, ...]:
    """Return the tariff's demand charges, with `demand_charge_per_kw` as a flat one."""
    once = [DemandCharge(price_per_kw=price) for price in [tariff.demand_charge_per_kw] if price]
    return (*tariff.charges.demand_charges, *once)


def dearest_by_time(charges: tuple[DemandCharge, ...], month: int) -> DemandCharge | None:
    """Return the time-of-use charge among `charges` with the highest price in `month`, if any."""
    in_season = (charge for charge in charges if not charge.is_flat and charge.as_in(month))
    return max(in_season, key=lambda charge: charge.term(0)[1], default=None)


class Timer(BaseController):
    """The best rule for the zones, with storage on a clock and peak shaving above a threshold.

    In the charge hours it fills the battery at an even rate, and ramps the tank's set-point up. In
    the discharge hours the battery covers the load, and the tank coasts until it is next
    filled. At other times the battery takes surplus PV alone.

    Under a demand charge the battery holds the import at the threshold, or at the month's peak so
    far if that is higher, and gives way as it runs low. It then refills its reserve at once, and
    spreads the rest of its energy evenly over the discharge hours. Of the forecast it takes only
    the present weather.
    """

    Options = TimerOptions
    needs_model = True  # for baseline tuning
    every_plant_step = True
    is_baseline = True
    suits = ("building",)

    def __init__(self, briefing: Briefing, options: TimerOptions | None = None) -> None:
        super().__init__(briefing, options)
        case, timeline, options = briefing.case, briefing.timeline, self.options
        kind, own = zone_rule(case, options)
        self._zones = kind(briefing, own)
        time = timeline.edges(86400 // case.step_s)[:-1]
        active = on_days(time, options.days or "all")
        self._charging = active & within(time, options.charge_hours or ())
        self._discharging = active & within(time, options.discharge_hours or ()) & ~self._charging
        self._charge_left, self._discharge_left = map(_left, (self._charging, self._discharging))
        self._charge_done = _left(self._charging[::-1])[::-1]
        last = [
            np.maximum.accumulate(np.where(inside, np.arange(len(time)), -1))
            for inside in (self._charging, self._discharging)
        ]
        self._keeps_full = last[0] >= last[1]  # from the charge hours to the next discharge hours
        self._demand = demand_charges(case.tariff)
        self._dearest = {month: dearest_by_time(self._demand, month) for month in range(1, 13)}
        self._bill, self._lasting_steps = None, math.ceil(options.lasting_hours / timeline.step_h)
        if self._demand and case.battery:
            watched = Tariff(
                demand_charges=self._demand,
                ratchet=case.tariff.charges.ratchet,
                peak_window_minutes=case.tariff.window_minutes,
            )
            self._bill = RunningBill(watched, timeline, self._lasting_steps)

    @classmethod
    def is_called_for(cls, case: Case) -> bool:
        """Return whether `case` has a store for it, so that its `compare` should run it."""
        return bool(case.battery or case.tank or case.water_heater)

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        case, options = self.briefing.case, self.options
        action = self._zones.act(observation, forecast)
        elapsed = self.briefing.timeline.elapsed_s(observation.time) / case.step_s
        step, changes = int(elapsed), dict[str, Any]()
        if case.tank and options.tank_temp_c and (base_c := action.supply_setpoint_c):
            low_c = options.coast_temp_c or base_c
            if options.coast_temp_c and options.design_outdoor_c is not None:
                need = (ROOM_C - forecast.outdoor_c[0]) / (ROOM_C - options.design_outdoor_c)
                low_c = min(ROOM_C + need * (low_c - ROOM_C), options.tank_temp_c)
            rise_k = self._tank_share(elapsed) * (options.tank_temp_c - low_c)
            changes["supply_setpoint_c"] = low_c + rise_k
        if self._charging[step]:
            if case.water_heater and options.heats_water:
                changes["water_heater_kw"] = case.water_heater.power_kw
        elif case.car and (
            options.car_hours == "charge"
            or (options.car_hours == "not discharge" and self._discharging[step])
        ):
            changes["car_kw"] = 0.0
        if case.battery:
            changes |= self._battery_commands(observation, elapsed)
        return dataclasses.replace(action, **changes)

    def _tank_share(self, elapsed: float) -> float:
        """How full the tank is to be, from 0 to 1, at `elapsed` control steps into the run."""
        case, step = self.briefing.case, int(elapsed)
        if not self._charging[step]:
            return float(self._keeps_full[step])
        done = self._charge_done[step] - 1 + elapsed % 1 + case.plant.step_s / case.step_s
        return float(done / (self._charge_done[step] + self._charge_left[step] - 1))

    def _battery_commands(self, now: Observation, elapsed: float) -> dict[str, Any]:
        """`elapsed` is the time since the run's start, in control steps."""
        battery, step_h = self.briefing.case.battery, self.briefing.timeline.step_h
        step = int(elapsed)
        assert battery
        assert now.battery_soc is not None
        surplus_kw = now.battery_charge_kw - now.battery_discharge_kw - now.grid_kw
        surplus_kw += now.pv_available_kw - now.pv_kw
        reserve_soc, cap_kw = max(self.options.reserve_soc or 0.0, battery.min_soc), None
        if self._bill:
            cap_kw = self._cap_kw(now, elapsed)

        def even_kw(soc: float, steps_left: int) -> float:
            """The power that brings the battery to `soc` as the window ends."""
            kwh = (min(soc, battery.max_soc) - (now.battery_soc or 0.0)) * battery.capacity_kwh
            kwh *= 1 / battery.efficiency if kwh > 0 else battery.efficiency
            return kwh / ((steps_left - elapsed % 1) * step_h)

        power_kw: float | None = 0.0
        if self._charging[step]:
            wanted_soc = max(self.options.charge_soc or 0.0, reserve_soc)
            power_kw = max(even_kw(wanted_soc, self._charge_left[step]), 0.0)
        elif self._discharging[step] and self._bill:
            power_kw = min(even_kw(reserve_soc, self._discharge_left[step]), 0.0)
        elif self._discharging[step] and now.battery_soc > reserve_soc:
            power_kw = None
        elif self._bill:
            power_kw = max(even_kw(reserve_soc, 1), 0.0)
        if power_kw is not None and surplus_kw > power_kw:  # it would export, or waste the sun
            power_kw = None
        return {"battery_kw": power_kw, "grid_target_kw": 0.0, "grid_cap_kw": cap_kw}

    def _cap_kw(self, now: Observation, elapsed: float) -> float | None:
        """The import to hold. It rises as the battery runs low, so that a hard day cannot empty it
        before the peak is over."""
        battery, step_h = self.briefing.case.battery, self.briefing.timeline.step_h
        assert self._bill and battery and now.battery_soc is not None
        self._bill.observe(now.time, now.grid_kw)
        load_kw = now.grid_kw - now.battery_charge_kw + now.battery_discharge_kw
        left_kwh = (
            max(now.battery_soc - battery.min_soc, 0) * battery.capacity_kwh * battery.efficiency
        )
        caps_kw = []
        for term in self._bill.peak_terms(
            int(elapsed), self._lasting_steps + 1, self._threshold_kw
        ):
            if term.steps[0]:
                left_h = (np.append(term.steps, False).argmin() - elapsed % 1) * step_h
                hours = max(min(left_h, self.options.lasting_hours), 1e-6)
                caps_kw.append(max(term.floor_kw, load_kw - left_kwh / hours))
        return min(caps_kw, default=None)

    def _threshold_kw(self, charge: DemandCharge, month: int) -> float:
        threshold_kw = self.options.threshold_kw if charge.is_flat else None
        if charge is self._dearest[month]:
            threshold_kw = self.options.peak_hours_threshold_kw
        return np.inf if threshold_kw is None else threshold_kw


def _left(inside: Flags) -> Ints:
    """Return for each step how many steps are left of its window, with itself; outside one, 0."""
    steps = np.arange(len(inside))
    return np.minimum.accumulate(np.where(inside, len(inside), steps)[::-1])[::-1] - steps
