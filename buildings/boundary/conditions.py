"""The boundary conditions of one run, which are the same whichever controller runs it."""

import importlib.util
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats
from buildings.boundary.forecast_errors import ErrorStatistics, calibrate
from buildings.boundary.placement import StepSeries, meter_prices, place, place_requests
from buildings.boundary.schedules import Schedules
from buildings.contracts import Site
from buildings.data import Quantity, Series, SeriesFile, read_series
from buildings.errors import InputError, suggest
from buildings.forecast import PLANES, Forecast, Request
from buildings.schema.case import Case
from buildings.tariff.billing import billing_notes
from buildings.timeline import Timeline
from buildings.weather import Weather, plane_irradiance, read_weather

_SAMPLES_AT_ONCE = 7200  # a multiple of any number of plant steps in a control step


@dataclass(frozen=True)
class Inputs:
    """The contents of a case's files. With these, a run needs no disk."""

    weather: Weather
    clock: str
    prices: Series | None = None
    load: Series | None = None
    carbon: Series | None = None
    forecast_errors: dict[str, ErrorStatistics] = field(default_factory=dict)
    building_files: dict[str, bytes] = field(default_factory=dict)  #: an IDF, an FMU, by name
    #: Whether what an engine found in those files before may be taken from the cache.
    use_cache: bool = field(default=True, kw_only=True)
    pv_output: Series | None = None

    def without_series(self) -> "Inputs":
        """Return only the building's files and the weather, without any other series."""
        return Inputs(
            self.weather, self.clock, building_files=self.building_files, use_cache=self.use_cache
        )


@dataclass(frozen=True)
class BoundaryConditions:
    """Everything that happens regardless of control, from the run's start to a horizon past it.

    Arrays hold means over control steps; those named `meter_*` hold means over plant steps.
    """

    case: Case
    inputs: Inputs
    site: Site
    timeline: Timeline
    time: pd.DatetimeIndex
    schedules: Schedules
    outdoor_c: Floats
    dew_point_c: Floats
    sun_w_m2: Floats
    base_load_kw: Floats
    price: Floats
    export_price: Floats
    price_estimated: Flags
    meter_price: Floats
    meter_export_price: Floats
    meter_load_kw: Floats  #: The power of the case's load file.
    meter_carbon_kg_kwh: Floats | None
    requests: tuple[Request, ...]
    notes: tuple[str, ...]

    @property
    def substeps(self) -> int:
        """The number of plant steps in a control step."""
        return self.timeline.step_s // self.case.plant.step_s

    @property
    def currency(self) -> str:
        """The currency of all costs: the tariff's, else the price file's, else EUR."""
        of_file = self.inputs.prices.currency if self.inputs.prices else None
        return self.case.tariff.named_currency or of_file or "EUR"

    def window(self, step: int, steps: int) -> Forecast:
        """Return the perfect forecast of `steps` control steps, from the one numbered `step`.

        Its arrays are copies, so a controller may change them.
        """
        rows = slice(step, step + steps)
        return Forecast(
            time=self.time[rows],
            outdoor_c=self.outdoor_c[rows].copy(),
            dew_point_c=self.dew_point_c[rows].copy(),
            sun_w_m2=self.sun_w_m2[rows].copy(),
            gains_kw=self.schedules.gains_kw[rows],
            base_load_kw=self.base_load_kw[rows].copy(),
            lower_c=self.schedules.lower_c[rows],
            upper_c=self.schedules.upper_c[rows],
            price=self.price[rows].copy(),
            export_price=self.export_price[rows].copy(),
            price_estimated=self.price_estimated[rows].copy(),
            requests=tuple(r for r in self.requests if r.known_from <= self.time[step] < r.end),
            own_setpoints_c=self.schedules.own_setpoints_c and self.schedules.setpoints_c(rows),
        )


def read_inputs(
    case: Case, weather: Weather | None = None, call: Callable[..., Any] = operator.call
) -> Inputs:
    """Read the weather and the series that `case` names.

    `weather` replaces the case's file where the building brings its own. Each reader is run through
    `call`, which lets a study read a file once.
    """
    weather = weather or call(read_weather, weather_path(case.weather))
    assert weather
    clock = case.timezone or weather.clock

    def series(spec: SeriesFile | None, quantity: Quantity) -> Series | None:
        if spec is None:
            return None
        return call(read_series, spec, quantity, default_timezone=clock, year=case.start.year)

    calibration_file = case.forecast.calibration_file
    return Inputs(
        weather,
        clock,
        prices=series(case.prices, "price"),
        load=series(case.load, "power"),
        carbon=series(case.carbon, "carbon"),
        pv_output=series(case.pv_output, "power"),
        forecast_errors=call(calibrate, calibration_file) if calibration_file else {},
    )


def weather_path(name: str) -> Path:
    """Return the path of the file that `name`, a case's `weather` key, means."""
    if Path(name).is_absolute():
        return Path(name)
    package = importlib.util.find_spec("pyenergyplus")
    if package is None or package.origin is None:
        raise InputError(
            f"weather: {name!r} is not a file here, and the EnergyPlus package with its weather"
            " files is not installed (it has no build for Linux on ARM). Give --weather an EPW."
        )
    folder = Path(package.origin).parent / "data" / "weather"
    if not (folder / name).is_file():
        hint = suggest(name, sorted(path.name for path in folder.glob("*.epw")))
        raise InputError(f"weather: {name!r} is no file here or in the engine's package. {hint}")
    return folder / name


def build_boundary(
    case: Case, inputs: Inputs, site: Site, timeline: Timeline, schedules: Schedules
) -> BoundaryConditions:
    """Place weather, prices and requests on `timeline`. `schedules` reach a horizon past it."""
    edges = timeline.edges(case.horizon_steps, case.plant.step_s)
    substeps = timeline.step_s // case.plant.step_s

    def by_step(values: Floats) -> Floats:
        return values.reshape(-1, substeps).mean(axis=1)

    def placed(series: Series | None) -> StepSeries | None:
        return place(series, edges, timeline) if series else None

    tariff = case.tariff
    prices, export_price = meter_prices(tariff, edges[:-1], placed(inputs.prices))
    price = prices.values
    load, carbon = placed(inputs.load), placed(inputs.carbon)
    load_kw = load.values if load else np.zeros_like(price)
    requests = place_requests(case, timeline)
    climate, climate_notes = climate_between(case, inputs.weather, edges, substeps)
    if pv := placed(inputs.pv_output):
        assert inputs.pv_output
        if pv.values.mean() < 0:
            raise InputError(
                f"{inputs.pv_output.label}: the PV output is negative. If the file counts"
                " generation that way, set pv_output.scale = -1."
            )
        climate[:, 2 + PLANES.index("pv")] = pv_irradiance(case, by_step(pv.values))

    notes = [*inputs.weather.notes_for(timeline.start, timeline.end), *climate_notes]
    notes += schedules.notes
    notes += [note for series in (prices, load, pv, carbon) if series for note in series.notes]
    if tariff.is_monthly:
        notes += billing_notes(tariff, timeline.scored_start, timeline.end)
    if tariff.is_monthly and schedules.base_load_kw.any():
        notes.append("The tariff bills the whole meter, with the lights and appliances.")
    if load and case.has_zones and case.forecast.kind == "noisy":
        notes.append(
            "The noisy forecast of the load is its true future times an error, so controllers know"
            " when its peaks come. With --forecast persistence they do not."
        )
    if dropped := len(case.demand_response) - len(requests):
        notes.append(f"{dropped} demand-response request(s) lie outside the scored period.")
    return BoundaryConditions(
        case=case,
        inputs=inputs,
        site=site,
        timeline=timeline,
        time=edges[:-1:substeps],
        schedules=schedules,
        outdoor_c=climate[:, 0],
        dew_point_c=climate[:, 1],
        sun_w_m2=climate[:, 2:],
        base_load_kw=by_step(load_kw) + tariff.bill_base_load * schedules.base_load_kw,
        price=by_step(price),
        export_price=by_step(export_price),
        price_estimated=by_step(prices.estimated.astype(float)) > 0,
        meter_price=price,
        meter_export_price=export_price,
        meter_load_kw=load_kw,
        meter_carbon_kg_kwh=carbon.values if carbon else None,
        requests=requests,
        notes=tuple(notes),
    )


def pv_irradiance(case: Case, output_kw: Floats) -> Floats:
    """Return the irradiance in W/m² at which the case's array gives the measured `output_kw`."""
    assert case.pv
    peak_kw = (case.pv_output and case.pv_output.peak_kw) or case.pv.peak_kw
    return 1000 * np.maximum(output_kw, 0) / peak_kw


def climate_between(
    case: Case, weather: Weather, edges: pd.DatetimeIndex, substeps: int
) -> tuple[Floats, list[str]]:
    """Return the weather by control step, and notes on it.

    `edges` are the borders of the plant steps, `substeps` to a control step. The columns are the
    outdoor temperature and the dew point in °C, and the irradiance on PLANES in W/m².
    """
    notes = []
    steps = (len(edges) - 1) // substeps
    known = steps
    while not weather.covers(edges[0], edges[known * substeps]):
        known -= 1
    edges = edges[: known * substeps + 1]
    pv = (case.pv.tilt_deg, case.pv.azimuth_deg) if case.pv else (0.0, 180.0)
    facing = {"north": (90, 0), "east": (90, 90), "south": (90, 180), "west": (90, 270), "pv": pv}
    parts = []
    for first in range(0, len(edges) - 1, _SAMPLES_AT_ONCE):
        sample = weather.sample(edges[first : first + _SAMPLES_AT_ONCE + 1])
        columns = [sample[name].to_numpy() for name in ("outdoor_c", "dew_point_c", "ghi")]
        columns += [plane_irradiance(sample, *facing[plane]) for plane in PLANES[1:]]
        parts.append(np.column_stack(columns).reshape(-1, substeps, len(columns)).mean(axis=1))
    climate = np.concatenate(parts)
    if known < steps:
        day = min(86400 // case.step_s, known)
        climate = np.concatenate([climate, climate[known - day + np.arange(steps - known) % day]])
        notes.append("The weather file ends within the last horizon; its last day is repeated.")
    return climate, notes
