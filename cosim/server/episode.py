"""One run of a served case, from `initialize` on, through the loop that `bench` uses."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.boundary.placement import StepSeries, meter_prices
from buildings.contracts import Action, Observation, Plant
from buildings.errors import InputError, RunError
from buildings.forecast import Forecast
from buildings.schema.loading import validated
from buildings.tariff.usage import window_means
from controllers.base import Briefing
from controllers.baselines import Thermostat, ThermostatOptions
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import Steps, steps_of
from cosim.server.history import SAMPLE_S, History
from cosim.server.limits import DAY_S, MAX_SPAN_S
from cosim.server.offer import Offer, Period
from fmu.kind import PRICE_COLUMNS
from fmu.overwritten import OverwrittenPlant
from fmu.resources.year import YEAR_S
from models.plants.factory import make_forecaster, make_plant

FORECAST_HOURS = 48  #: The case's forecast is made to reach at least this far.
#: A test without an end is laid out for the case's days, or for this many on an FMU, where days
#: that are not reached cost little. When it needs more, it gets GROWTH times that.
FIRST_DAYS, GROWTH = 32, 4
OWN_CONTROL = Action(grid_target_kw=0.0)  #: It is what `thermostat` gives such a building.
TOTALS = ("tdis_tot", "idis_tot", "ener_tot", "cost_tot", "emis_tot")
PEAKS = ("pele_tot", "pgas_tot", "pdih_tot")


class Episode:
    """The case of `offer` over `period`, warmed up under built-in control.

    A run has fixed steps and an end, and a test need have neither. So when a test asks for a step
    that does not fit, or goes past the end, the run is laid out anew and its commands are replayed.
    """

    def __init__(self, offer: Offer, period: Period, step_s: float) -> None:
        self._offer = offer
        self._loop: Steps | None = None
        self._plant: Plant | None = None
        self._given: list[tuple[int, Mapping[str, float]]] = []
        case = offer.case
        grid_s = math.gcd(case.step_s, int(step_s)) if step_s % 60 == 0 else case.step_s
        # A BOPTEST FMU can start at any second, but schedules and engines keep to their steps.
        start_s = _up(period.start_s, 1 if offer.overwrites else grid_s)
        warmup_s = _up(period.warmup_s, grid_s)
        if period.warmup_s <= period.start_s:  # then it must not be rounded into the year before
            warmup_s = min(warmup_s, start_s // grid_s * grid_s)
        length_s = min(period.end_s - period.start_s, max(MAX_SPAN_S, case.days * DAY_S))
        self.period = Period(start_s, warmup_s, start_s + _up(max(length_s, 0), grid_s))
        self.time_s: float = start_s
        days = max(case.days + 1, FIRST_DAYS if case.fmu else 0)
        self._lay_out(grid_s, grid_s, days * DAY_S)

    @property
    def is_over(self) -> bool:
        """Whether the period's end has been reached."""
        return self.time_s >= self.period.end_s

    def advance(self, step_s: int, commands: Mapping[str, float]) -> None:
        """Hold the active inputs `commands`, in SI units, for `step_s` seconds or to the end."""
        if self._loop is None:
            raise RunError("The simulation has failed. Initialize the test again.")
        step_s = int(min(step_s, self.period.end_s - self.time_s))
        timeline, needed_s = self._boundary.timeline, self.time_s + step_s - self.period.start_s
        length_s = (timeline.end - timeline.scored_start).total_seconds()
        if step_s % timeline.step_s or needed_s > length_s:
            wanted_s = GROWTH * needed_s if needed_s > length_s else length_s
            self._lay_out(math.gcd(timeline.step_s, step_s), needed_s, wanted_s)
        self._hold(step_s, commands)
        self._given.append((step_s, commands))

    def kpis(self, price: str) -> dict[str, float | None]:
        """Return BOPTEST's KPIs since the start, with electricity at the scenario's `price`."""
        found: dict[str, Any] = dict.fromkeys((*TOTALS, "pele_tot"), 0.0)
        boundary, timeline = self._boundary, self._boundary.timeline
        if self._recorder.steps > timeline.index(timeline.scored_start):
            end = timeline.start + pd.Timedelta(seconds=self._recorder.steps * timeline.step_s)
            so_far = dataclasses.replace(boundary, timeline=dataclasses.replace(timeline, end=end))
            record = self._recorder.dataset()
            if column := self._offer.forecasts.columns.get(PRICE_COLUMNS[price]):
                stamps = so_far.timeline.edges(step_s=boundary.case.plant.step_s)[:-1]
                middles_s = self._first_s + (np.arange(len(stamps)) + 0.5) * self._plant_s
                spot = StepSeries(column.held(middles_s % YEAR_S), np.zeros(len(stamps), bool))
                bought, sold = meter_prices(boundary.case.tariff, stamps, spot)
                record["meter_price"] = ("meter_time", bought.values)
                record["meter_export_price"] = ("meter_time", sold)
            found = {"idis_tot": 0.0} | compute_kpis(record, so_far)
            if found.get("gas_kwh") and not boundary.case.fmu:  # an FMU's has a peak for each fuel
                found["pgas_tot"] = self._peak_kw("gas_power_y") / float(record["area_m2"].sum())
        return {name: found.get(name) for name in (*TOTALS, *PEAKS)}

    def forecast(self, names: list[str], time_s: Floats) -> dict[str, Floats]:
        """Return the forecast points `names` at `time_s`, which start now.

        Past the reach of the case's forecast, they are the boundary conditions themselves.
        """
        points, told = self._offer.forecasts, self._forecast
        found = {n: points.known_at(n, time_s) for n in names if n not in points.by_field}
        if len(found) < len(names):
            step_s, timeline = self._boundary.timeline.step_s, self._boundary.timeline
            rows = ((time_s - self._first_s) // step_s).astype(int) - timeline.index(told.time[0])
            parts = [(told, rows[rows < len(told)])]
            if len(later_s := time_s[rows >= len(told)]):
                step_s = self._offer.case.step_s
                first_s, last_s = later_s[[0, -1]] // step_s * step_s
                far = self._offer.boundary(Period(first_s, 0, last_s + step_s))
                rows = ((later_s - first_s) // step_s).astype(int)
                parts.append((far.window(0, far.timeline.steps), rows))
            for name in (each for each in names if each not in found):
                found[name] = np.concatenate([points.told_by(name, *part) for part in parts])
        return found

    def close(self) -> None:
        """End the engine's process, if there is one."""
        plant, self._plant, self._loop = self._plant, None, None
        if plant:
            plant.close()

    @property
    def _forecast(self) -> Forecast:
        """It is made only if a client or the built-in control asks for it."""
        return self._forecast_at(min(self._recorder.steps, self._boundary.timeline.steps - 1))

    def _peak_kw(self, point: str) -> float:
        """The highest 15-minute mean of a power since the start."""
        place, first_s = self._offer.points.columns.index(point), self.period.start_s + SAMPLE_S
        _, watts = self.history.between([place], first_s, self.time_s)
        return float(window_means(watts, SAMPLE_S, 900).max()) / 1000

    def _lay_out(self, grid_s: int, needed_s: float, wanted_s: float) -> None:
        try:
            boundary = self._boundary_for(grid_s, wanted_s)
        except InputError:  # the case's files may end sooner
            boundary = self._boundary_for(grid_s, needed_s)
        offer, case = self._offer, boundary.case
        self._fmu = OverwrittenPlant(boundary, offer.overwrites) if offer.overwrites else None
        plant = self._fmu or make_plant(boundary, offer.model)
        self.close()
        given = case.controllers.get("thermostat", {})
        options = validated(ThermostatOptions, given, case.name, "controllers.thermostat.")
        briefing = Briefing(case, boundary.site, boundary.timeline)
        has_own_control = self._fmu or not Thermostat.has_settings(boundary.site)
        self._built_in = None if has_own_control else Thermostat(briefing, options)
        self._boundary, self._recorder = boundary, Recorder(boundary)
        self._plant_s = case.plant.step_s
        self.time_s = self._first_s = self.period.start_s - self.period.warmup_s
        self.history = History(offer.points.is_held)
        if offer.overwrites:
            places = {name: place for place, name in enumerate(offer.points.columns)}
            shown = (*offer.overwrites.measured, *offer.overwrites.inputs)
            self._fmu_columns = np.array([places[each.name] for each in shown])
        self._plant, self._forecast_at = plant, functools.lru_cache(1)(make_forecaster(boundary))
        self._loop = steps_of(boundary, plant, self._forecast_at, self._recorder, True)
        self._send(None)
        self._keep(Action(), {}, boundary.schedules.setpoints_c(0))
        for seconds, commands in [(self.period.warmup_s, {}), *self._given]:
            self._hold(seconds, commands)

    def _boundary_for(self, grid_s: int, length_s: float) -> BoundaryConditions:
        case, period = self._offer.case, self.period
        plant_s = math.gcd(case.plant.step_s, grid_s)
        length_s = max(_up(min(length_s, period.end_s - period.start_s), grid_s), grid_s)
        hours = max(case.horizon_hours, FORECAST_HOURS) + 2
        return self._offer.boundary(
            dataclasses.replace(period, end_s=period.start_s + length_s),
            step_minutes=grid_s // 60,
            plant=case.plant.model_copy(update={"steps_per_hour": 3600 // plant_s}),
            horizon_hours=hours if self._offer.forecasts.by_field else case.horizon_hours,
        )

    def _hold(self, seconds: float, commands: Mapping[str, float]) -> None:
        points, schedules = self._offer.points, self._boundary.schedules
        if self._fmu:
            self._fmu.overwrite(commands)
        for count in range(int(seconds // self._plant_s)):
            if count % self._boundary.substeps == 0:
                setpoints_c = schedules.setpoints_c(self._recorder.steps)
            rule = self._built_in
            built_in = rule.act(self._observation, self._forecast) if rule else OWN_CONTROL
            action = points.action(commands, built_in, setpoints_c)
            self._send((action, 0.0))
            self.time_s += self._plant_s
            self._keep(action, commands, setpoints_c)

    def _send(self, decision: Any) -> None:
        assert self._loop
        self._observation: Observation
        try:
            self._observation = self._loop.send(decision)
        except StopIteration as end:
            self._observation = end.value
            assert self._plant
            self._plant.close()
        except BaseException:
            self.close()
            raise

    def _keep(
        self, action: Action, commands: Mapping[str, float], setpoints_c: tuple[Floats, Floats]
    ) -> None:
        rows = self._offer.points.row(self._observation, action, commands, setpoints_c)[None]
        if self._fmu:
            rows = rows.repeat(len(self._fmu.samples), axis=0)
            rows[:, self._fmu_columns] = self._fmu.samples
        self.history.append(self.time_s, self._plant_s, rows)


def _up(seconds: float, step_s: int) -> int:
    return math.ceil(seconds / step_s) * step_s
