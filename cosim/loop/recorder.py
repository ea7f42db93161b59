"""The record of a run: one `xarray.Dataset`, from which every KPI and plot comes."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, replaced
from buildings.forecast import PLANES, Forecast
from cosim.loop import named_points

FORMAT_VERSION = 1
FORECAST_LEAD_S = 3 * 3600
HELD_PLANT_STEPS = 300

COMMANDS = ("zone_output", "heating_setpoint_c", "cooling_setpoint_c", "supply_setpoint_c")


class Recorder:
    """Keeps one row a control step, and the meter at every plant step.

    Violations are integrated at the plant's step too, so no KPI depends on the control step. Steps
    are held as they come, and turned into rows many at a time.
    """

    _states: list[str]
    _declared: Mapping[str, Mapping[str, Any]]
    _labels: Mapping[str, Sequence[Any]]

    def __init__(self, boundary: BoundaryConditions) -> None:
        self._boundary = boundary
        self._rows: dict[str, np.ndarray] = {}
        self._meter_kw = np.zeros((boundary.timeline.steps, boundary.substeps))
        self._states, self._declared, self._labels = [], {}, {}
        self._lead = min(FORECAST_LEAD_S // boundary.case.step_s, boundary.case.horizon_steps - 1)
        self._devices = list(boundary.case.devices.values())
        #: What is not yet in rows. The observations begin with the one before the first action.
        self._seen: list[Observation] = []
        self._actions: list[Action] = []
        self._decisions: list[tuple[float, bool]] = []
        self._plan_s, self._fallback = 0.0, False
        #: The observations at the start of the last control step and after each of its plant steps.
        self.last_seen: list[Observation] = []
        self.steps = 0

    def begin(self, observation: Observation, labels: Mapping[str, Sequence[Any]]) -> None:
        """Start from the plant's first observation.

        Its class says which signals there are, and `labels` names their rows.
        """
        declared = {f.name: f.metadata for f in dataclasses.fields(observation) if f.metadata}
        self._states = [name for name, about in declared.items() if about["kind"] == "state"]
        self._flows = [name for name, about in declared.items() if about["kind"] == "flow"]
        of_devices = {s.name: {"unit": s.unit} for each in self._devices for s in each.signals}
        self._declared = of_devices | declared | named_points.DECLARED
        self._labels, self._seen = labels, [observation]

    def add_forecast(self, forecast: Forecast) -> None:
        """Keep what `forecast` says of one later step, to hold against the outcome."""
        ahead = self.steps + self._lead
        if ahead >= self._boundary.timeline.steps:
            return
        signals = vars(forecast) | {"horizontal_w_m2": forecast.sun_w_m2[:, 0]}
        for name, values in signals.items():
            if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind == "f":
                self._column(f"forecast_{name}", ())[ahead] = values[self._lead]

    def add_decision(self, action: Action, seconds: float) -> None:
        """Book the `seconds` that the controller took, and whether `action` was a fallback."""
        self._plan_s += seconds
        self._fallback |= action.fallback

    def add_plant_step(self, action: Action, observation: Observation) -> None:
        """Keep one plant step: the `action` held in it, and the `observation` at its end."""
        self._actions.append(action)
        self._seen.append(observation)

    def end_step(self) -> None:
        """Close the control step."""
        self.last_seen = self._seen[-self._boundary.substeps - 1 :]
        self._decisions.append((self._plan_s, self._fallback))
        self._plan_s, self._fallback, self.steps = 0.0, False, self.steps + 1
        if len(self._actions) >= HELD_PLANT_STEPS:
            self._write_rows()

    def over_step(self) -> Observation:
        """Return the present states, with the flows' means over the last control step."""
        _, *seen = self.last_seen
        if len(seen) == 1 and not self._boundary.site.sensors:
            return seen[0]
        means: dict[str, Any] = {"points": named_points.readings(self._boundary.site, seen)}
        if len(seen) > 1:
            means |= {name: _mean([getattr(each, name) for each in seen]) for name in self._flows}
            means["device_kw"] = {
                name: _mean([each.device_kw[name] for each in seen]) for name in seen[0].device_kw
            }
        return replaced(seen[-1], means)

    def dataset(self) -> xr.Dataset:
        """The finished steps. Stamps are in UTC; the attribute `timezone` names the clock."""
        self._write_rows()
        boundary, rows = self._boundary, slice(self.steps)
        timeline, schedules = boundary.timeline, boundary.schedules
        meter_kw = self._meter_kw[rows]
        by_step = {name: values[rows] for name, values in self._rows.items()}
        by_step |= {
            "grid_kw": meter_kw.mean(axis=1),
            "scored": boundary.time[rows] >= timeline.scored_start,
        }
        by_step["horizontal_w_m2"] = boundary.sun_w_m2[rows, 0]
        for name in ("outdoor_c", "dew_point_c", "price", "export_price", "price_estimated"):
            by_step[name] = getattr(boundary, name)[rows]
        for name in ("lower_c", "upper_c", "gains_kw"):
            by_step[name] = getattr(schedules, name)[rows].astype(np.float32)
        variables: dict[str, Any] = {
            name: self._variable(name, values, "time") for name, values in by_step.items()
        }
        variables["sun_w_m2"] = (("time", "plane"), boundary.sun_w_m2[rows])
        for name, value in self._states_of(self.last_seen[-1]).items() if self.steps else ():
            if value is not None:
                variables[f"end_{name}"] = self._variable(name, value)
        variables["meter_kw"] = ("meter_time", meter_kw.ravel())
        for name in ("meter_price", "meter_export_price", "meter_carbon_kg_kwh"):
            if (values := getattr(boundary, name)) is not None:
                variables[name] = ("meter_time", values[: meter_kw.size])
        meter_time = timeline.edges(step_s=boundary.case.plant.step_s)[: meter_kw.size]
        coords = {
            "time": _utc(boundary.time[rows]),
            "meter_time": _utc(meter_time),
            "zone": boundary.site.zone_names,
            "plane": list(PLANES),
            "area_m2": ("zone", [zone.area_m2 for zone in boundary.site.zones]),
            "use": ("zone", [zone.use for zone in boundary.site.zones]),
            **{name: of for device in self._devices for name, of in device.labels().items()},
            **named_points.coordinates(boundary.site),
            **{name: list(labels) for name, labels in self._labels.items()},
        }
        attrs = {
            "format_version": FORMAT_VERSION,
            "timezone": boundary.inputs.clock,
            "step_s": timeline.step_s,
            "plant_step_s": boundary.case.plant.step_s,
            "forecast_lead_s": self._lead * timeline.step_s,
            "complete": int(self.steps == timeline.steps),
        }
        dataset = xr.Dataset(variables, coords, attrs)
        return dataset if boundary.site.zones else dataset.drop_dims("zone")

    def _states_of(self, observation: Observation) -> dict[str, Any]:
        states = {name: getattr(observation, name) for name in self._states}
        return {**states, **observation.device_states}

    def _variable(self, name: str, values: Any, *leading: str) -> xr.Variable:
        about = self._declared.get(name, {})
        dims = (*leading, *about.get("dims", ("zone",)))[: np.ndim(values)]
        return xr.Variable(dims, values, {"units": about["unit"]} if about else {})

    def _write_rows(self) -> None:
        """Turn the closed steps that are held into rows."""
        boundary, count, substeps = self._boundary, len(self._decisions), self._boundary.substeps
        if not count:
            return
        rows, taken = slice(self.steps - count, self.steps), count * substeps
        borders, actions = self._seen[: taken + 1], self._actions[:taken]
        starts, seen = [self._states_of(each) for each in borders[:-1:substeps]], borders[1:]

        def by_step(values: Any) -> Floats:
            return np.reshape(values, (count, substeps, *np.shape(values)[1:]))

        def trapezoid(at_starts: Floats, at_ends: Floats) -> Floats:
            return (at_starts + at_ends).mean(axis=1) / 2

        columns = {name: _stacked([each[name] for each in starts]) for name in starts[0]}
        series = {name: [getattr(each, name) for each in seen] for name in self._flows}
        series |= {name: [each.device_kw[name] for each in seen] for name in seen[0].device_kw}
        series |= {name: [getattr(each, name) for each in actions] for name in COMMANDS}
        for name, values in series.items():
            if (stacked := _stacked(values)) is not None:
                columns[name] = by_step(stacked).mean(axis=1)
        columns |= named_points.rows(boundary.site, seen, actions, substeps)
        temp_c = np.array([each.zone_temp_c for each in borders])
        bounds_c = [
            b[rows][:, None] for b in (boundary.schedules.lower_c, boundary.schedules.upper_c)
        ]
        columns["violation_k"] = trapezoid(
            *(violation_k(by_step(ends_c), *bounds_c) for ends_c in (temp_c[:-1], temp_c[1:]))
        )
        columns["plan_s"], columns["fallback"] = np.transpose(self._decisions)
        for device in self._devices:
            for name, by in device.violations(borders).items():
                columns[name] = trapezoid(by_step(by[:-1]), by_step(by[1:]))
        for name, column in columns.items():
            if column is not None:
                self._column(name, column.shape[1:])[rows] = column
        self._meter_kw[rows] = by_step([each.grid_kw for each in seen])
        del self._seen[:taken], self._actions[:taken], self._decisions[:]

    def _column(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        if name not in self._rows:
            whole = (self._boundary.timeline.steps, *shape)
            self._rows[name] = np.full(whole, np.nan, np.float32 if shape else float)
        return self._rows[name]


def violation_k(temp_c: Floats, lower_c: Floats, upper_c: Floats) -> Floats:
    """Return by how much `temp_c` lies outside its bounds."""
    return np.maximum(np.maximum(lower_c - temp_c, temp_c - upper_c), 0)


def clock_time(record: xr.Dataset, dimension: str = "time") -> pd.DatetimeIndex:
    """A record's stamps on the building's clock."""
    return pd.DatetimeIndex(record[dimension], tz="UTC").tz_convert(record.attrs["timezone"])


def _utc(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return stamps.tz_convert("UTC").tz_localize(None).as_unit("ns")


def _mean(values: list[Any]) -> Any:
    return None if any(value is None for value in values) else sum(values) / len(values)


def _stacked(values: list[Any]) -> Floats | None:
    """The values as one array, with NaN for each None. It is None if all are."""
    given = [value for value in values if value is not None]
    if not given:
        return None
    if len(given) < len(values):
        missing = np.full(np.shape(given[0]), np.nan)
        given = [missing if value is None else value for value in values]
    return np.array(given, dtype=float)
