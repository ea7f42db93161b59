"""The record of a run: one `xarray.Dataset`, from which every KPI and plot comes."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.forecast import PLANES, Forecast
from cosim.loop import named_points

FORMAT_VERSION = 1
FORECAST_LEAD_S = 3 * 3600

COMMANDS = ("zone_output", "heating_setpoint_c", "cooling_setpoint_c", "supply_setpoint_c")


class Recorder:
    """Keeps one row a control step, and the meter at every plant step.

    Violations are integrated at the plant's step too, so no KPI depends on the control step.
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
        self._labels, self._last = labels, observation
        self._start_step()

    def add_forecast(self, forecast: Forecast) -> None:
        """Keep what `forecast` says of one later step, to hold against the outcome."""
        ahead = self.steps + self._lead
        if self._boundary.case.forecast.kind == "perfect" or ahead >= self._boundary.timeline.steps:
            return
        signals = vars(forecast) | {"horizontal_w_m2": forecast.sun_w_m2[:, 0]}
        for name, values in signals.items():
            if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind == "f":
                self._column(f"forecast_{name}", 0.0)[ahead] = values[self._lead]

    def add_decision(self, action: Action, seconds: float) -> None:
        """Book the `seconds` that the controller took, and whether `action` was a fallback."""
        self._plan_s += seconds
        self._fallback |= action.fallback

    def add_plant_step(self, action: Action, observation: Observation) -> None:
        """Keep one plant step: the `action` held in it, and the `observation` at its end."""
        self._actions.append(action)
        self._seen.append(observation)

    def end_step(self) -> Observation:
        """Close the row. Returns the present states with the flows' means over the control step."""
        boundary, step, seen = self._boundary, self.steps, self._seen[1:]
        flows = {name: _mean([getattr(each, name) for each in seen]) for name in self._flows}
        temp_c = np.array([each.zone_temp_c for each in self._seen])
        lower_c, upper_c = boundary.schedules.lower_c[step], boundary.schedules.upper_c[step]
        device_kw = {n: _mean([each.device_kw[n] for each in seen]) for n in seen[0].device_kw}
        row = self._states_of(self._seen[0]) | flows | device_kw
        row |= {name: _mean([getattr(each, name) for each in self._actions]) for name in COMMANDS}
        points = named_points.readings(boundary.site, seen)
        row |= named_points.row(boundary.site, points, self._actions)
        row["violation_k"] = _trapezoid(
            np.maximum(np.maximum(lower_c - temp_c, temp_c - upper_c), 0)
        )
        row |= {"plan_s": self._plan_s, "fallback": self._fallback}
        for device in self._devices:
            row |= {name: _trapezoid(by) for name, by in device.violations(self._seen).items()}
        for name, value in row.items():
            if value is not None:
                self._column(name, value)[step] = value
        self._meter_kw[step] = [each.grid_kw for each in seen]
        self._last, self.steps = seen[-1], step + 1
        self._start_step()
        return dataclasses.replace(self._last, **flows, device_kw=device_kw, points=points)

    def last_row(self) -> dict[str, Any]:
        """The step just closed, with the meter at each plant step and the states at its end."""
        row = {name: values[self.steps - 1] for name, values in self._rows.items()}
        row |= {f"end_{name}": value for name, value in self._states_of(self._last).items()}
        return row | {"meter_kw": self._meter_kw[self.steps - 1]}

    def dataset(self) -> xr.Dataset:
        """The finished steps. Stamps are in UTC; the attribute `timezone` names the clock."""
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
        for name, value in self._states_of(self._last).items() if self.steps else ():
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

    def _start_step(self) -> None:
        self._seen = [self._last]
        self._actions: list[Action] = []
        self._plan_s, self._fallback = 0.0, False

    def _column(self, name: str, value: Any) -> np.ndarray:
        if name not in self._rows:
            shape = (self._boundary.timeline.steps, *np.shape(value))
            self._rows[name] = np.full(shape, np.nan, np.float32 if np.ndim(value) else float)
        return self._rows[name]


def clock_time(record: xr.Dataset, dimension: str = "time") -> pd.DatetimeIndex:
    """A record's stamps on the building's clock."""
    return pd.DatetimeIndex(record[dimension], tz="UTC").tz_convert(record.attrs["timezone"])


def _utc(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return stamps.tz_convert("UTC").tz_localize(None).as_unit("ns")


def _mean(values: list[Any]) -> Any:
    return None if any(value is None for value in values) else sum(values) / len(values)


def _trapezoid(at_borders: np.ndarray) -> Any:
    return (at_borders[:-1] + at_borders[1:]).mean(axis=0) / 2
