"""Each building's load and PV, over the run and the days that forecasts learn from."""

import dataclasses
import operator
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary import conditions as common
from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.placement import place
from buildings.data import Series, read_series
from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.schema.intraday_table import Intraday
from buildings.synthetic.loads import household_load_kw
from buildings.synthetic.sun import cloud_factor
from buildings.weather import plane_irradiance
from models.plants.intraday.checks import checked_lots, crossing_prices, refuse_unused_keys

LOAD_STREAM, CLOUD_STREAM = 1, 2


@dataclass(frozen=True)
class MarketInputs(Inputs):
    """The inputs of an intraday case, with each building's load."""

    loads: dict[str, Series] = field(default_factory=dict)  #: by building, from the load file


@dataclass(frozen=True)
class MarketBoundary(BoundaryConditions):
    """The boundary conditions of an intraday case.

    The arrays that it adds are (steps, buildings), and start `history_steps` before the run.
    """

    market: Intraday
    history_steps: int
    history_time: pd.DatetimeIndex  #: of all their rows
    load_kw: Floats
    sun_share: Floats  #: PV as a share of `pv_peak_kw`
    pv_peak_kw: Floats  #: (buildings,), past the converter
    max_lots: int  #: of a trade that a building could deliver; recorded curves end there


def read_inputs(case: Case, call: Callable[..., Any] = operator.call) -> MarketInputs:
    """Read the files of an intraday case, each through `call`, and refuse unused keys."""
    assert case.intraday
    refuse_unused_keys(case)
    inputs = common.read_inputs(case.model_copy(update={"load": None}), call=call)
    if case.load is None:
        return MarketInputs(**vars(inputs))
    buildings, read, loads = case.intraday.buildings, {}, {}
    sharing = sum(len(each.residents) for each in buildings.values() if not each.load_column)
    for name, building in buildings.items():
        if (column := building.load_column or case.load.column) not in read:
            spec = case.load.model_copy(update={"column": column})
            options = {"default_timezone": inputs.clock, "year": case.start.year}
            read[column] = call(read_series, spec, "power", **options)
        share = 1 if building.load_column else len(building.residents) / sharing
        loads[name] = dataclasses.replace(read[column], values=read[column].values * share)
    # The results' hashes cover `load` and the building's files, and must cover every column.
    first, *others = read.values()
    files = {f"load-{n}": each.values.tobytes() for n, each in enumerate(others)}
    inputs = dataclasses.replace(inputs, load=first, building_files=files)
    return MarketInputs(**vars(inputs), loads=loads)


def complete(boundary: BoundaryConditions) -> MarketBoundary:
    """Return `boundary` with each building's load and PV, over the run and the training days."""
    case, market = boundary.case, boundary.case.intraday
    assert market
    history_days = market.training_days if case.forecast.kind == "learned" else 0
    history, step = history_days * 86400 // case.step_s, pd.Timedelta(seconds=case.step_s)
    first = boundary.timeline.start - history * step
    edges = pd.date_range(first, periods=history + len(boundary.time) + 1, freq=step)
    load_kw, load_notes = _loads(boundary, market, edges)
    clouds = cloud_factor(market.cloud_sd, (case.seed, CLOUD_STREAM), edges[:-1], case.step_minutes)
    notes = [*boundary.notes, *load_notes]
    if market.cloud_sd:
        notes.append(
            "PV is synthetic: the weather file's sun under passing clouds drawn from the seed."
            " intraday.cloud_sd = 0 leaves the clouds out."
        )
    changes: dict[str, Any] = {"base_load_kw": load_kw[history:].sum(axis=1)}
    if market.islanded:
        notes = [note for note in notes if not note.startswith("Prices are")]
        notes.append(
            "There is no grid. The price that is shown, and that values stored energy, is the cost"
            " of a kWh from the generators at full output."
        )
        for name in ("price", "meter_price"):
            changes[name] = np.full_like(getattr(boundary, name), _island_price(market))
    else:
        notes += crossing_prices(boundary)
    peak_kw = np.array([b.pv.peak_kw * b.converter_efficiency for b in market.buildings.values()])
    return MarketBoundary(
        **vars(dataclasses.replace(boundary, notes=tuple(dict.fromkeys(notes)), **changes)),
        market=market,
        history_steps=history,
        history_time=edges[:-1],
        load_kw=load_kw,
        sun_share=np.minimum(_sun_w_m2(boundary, market, edges) / 1000 * clouds[:, None], 1),
        pv_peak_kw=peak_kw,
        max_lots=checked_lots(boundary, float(max(load_kw.max(), peak_kw.max()))),
    )


def _island_price(market: Intraday) -> float:
    diesels = [each.diesel for each in market.buildings.values()]
    fuel_l_h = sum(diesel.fuel_l_h(diesel.power_kw) for diesel in diesels)
    power_kw = sum(diesel.power_kw for diesel in diesels)
    return market.fuel_price_per_l * fuel_l_h / power_kw if power_kw else market.lost_load_price


def _loads(
    boundary: BoundaryConditions, market: Intraday, edges: pd.DatetimeIndex
) -> tuple[Floats, list[str]]:
    case, inputs, timeline = boundary.case, boundary.inputs, boundary.timeline
    assert isinstance(inputs, MarketInputs)
    if not inputs.loads:
        columns = [
            household_load_kw(
                building.residents,
                (case.seed, LOAD_STREAM, zlib.crc32(name.encode())),
                edges[:-1],
                case.step_minutes,
            )
            for name, building in market.buildings.items()
        ]
        note = "Loads are synthetic, drawn from the seed; --load takes real ones."
        return np.column_stack(columns), [note]
    columns, notes = [], []
    for series in inputs.loads.values():
        placed = place(series, edges, timeline)
        # A gap is filled from a later day if need be, which a forecast must not learn from.
        unknown = placed.estimated & (edges[:-1] < timeline.scored_start)
        if case.forecast.kind == "learned" and unknown.any():
            raise InputError(
                f"{series.label}: has no value at {edges[:-1][unknown][-1]:%Y-%m-%d %H:%M}, and"
                f" forecasts learn from the load since {edges[0]:%Y-%m-%d}. Choose a later"
                " --start, lower intraday.training_days, or use --forecast perfect or noisy."
            )
        if (placed.values < 0).any():
            notes.append(f"{series.label}: negative loads are taken as 0.")
        columns.append(np.maximum(placed.values, 0))
    if shared := [name for name, each in market.buildings.items() if not each.load_column][1:]:
        notes.append(
            f"{len(shared) + 1} buildings share one load, in proportion to their households."
            " intraday.buildings.NAME.load_column gives one a column of its own."
        )
    return np.column_stack(columns), notes


def _sun_w_m2(boundary: BoundaryConditions, market: Intraday, edges: pd.DatetimeIndex) -> Floats:
    """On each building's array. Past the end of the weather file, the run's last day repeats."""
    weather, minutes = boundary.inputs.weather, boundary.case.step_minutes
    try:
        weather.require(edges[0], boundary.timeline.end)
    except InputError as error:
        raise InputError(
            f"{error} The first {market.training_days} days are those that forecasts learn from"
            " (intraday.training_days)."
        ) from None
    end = edges[-1] if weather.covers(edges[0], edges[-1]) else boundary.timeline.end
    sample = weather.sample(pd.date_range(edges[0], end, freq="min"))
    facing = [(each.pv.tilt_deg, each.pv.azimuth_deg) for each in market.buildings.values()]
    by_plane = {
        plane: plane_irradiance(sample, *plane).reshape(-1, minutes).mean(axis=1)
        for plane in set(facing)
    }
    known = np.column_stack([by_plane[plane] for plane in facing])
    last_day = known[-(1440 // minutes) :]
    return np.concatenate([known, last_day[np.arange(len(edges) - 1 - len(known)) % len(last_day)]])
