"""A community's boundary conditions: its homes, and their loads and sun from earlier days on."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.boundary.conditions import BoundaryConditions, build_boundary
from buildings.boundary.schedules import Schedules
from buildings.errors import InputError
from buildings.forecast import PLANES
from buildings.markets.peers import Scenarios
from buildings.schema.case import Case
from buildings.schema.community_table import Community
from models.forecasting.home_loads import DrawnLoads, HomeLoads
from models.plants.community.load_files import CommunityInputs, measured_loads

DAY = pd.Timedelta(days=1)
MAX_VALUES = 200_000_000  # of loads by control step and home, at 8 bytes each


@dataclass(frozen=True)
class Homes:
    """The sizes of each home's PV array and battery."""

    pv_peak_kw: Floats
    capacity_kwh: Floats
    group: Ints  #: the homes of which each controller gets a copy

    @classmethod
    def draw(cls, case: Case) -> "Homes":
        """Draw the homes (section 6.1). The group is a systematic sample of their kinds."""
        rules, rng = case.community, np.random.default_rng([case.seed, 0])
        assert rules
        with_pv = round(rules.pv_share * rules.homes)
        kinds = np.full(rules.homes, len(rules.pv_sizes))
        kinds[:with_pv] = np.arange(with_pv) * len(rules.pv_sizes) // max(with_pv, 1)
        rank = rng.permutation(rules.homes)
        stride = rules.homes / rules.group_homes
        sampled = ((np.arange(rules.group_homes) + rng.random()) * stride).astype(int)
        return cls(
            np.append(rules.pv_sizes, 0)[kinds[rank]] * (case.pv.peak_kw if case.pv else 0),
            np.append(rules.battery_sizes, 1)[kinds[rank]]
            * (case.battery.capacity_kwh if case.battery else 0),
            np.sort(np.argsort(rank)[sampled]),
        )


@dataclass(frozen=True)
class CommunityBoundary(BoundaryConditions):
    """The boundary conditions of a community.

    `span` holds them by plant step, from `history_days` of 24 hours before the run.
    """

    homes: Homes
    span: BoundaryConditions
    history_days: int
    loads: HomeLoads  #: on the steps of `span`
    load_kw: Floats  #: (control steps of `span`, homes)
    scenarios: Scenarios | None = None  #: of whole days, from when a run starts

    @property
    def community(self) -> Community:
        assert self.case.community
        return self.case.community

    @property
    def history_steps(self) -> int:
        """Control steps of `span` before the run."""
        return self.history_days * 86400 // self.case.step_s

    def by_step(self, values: Floats) -> Floats:
        """Return the means over control steps of `values`, which are by plant step."""
        return _means(values, self.substeps)

    def pv_kw(self, sun_w_m2: Floats, homes: Ints) -> Floats:
        """Return the PV output of `homes` as (steps, homes). Arrays peak at 1000 W/m²."""
        return np.outer(sun_w_m2[:, PLANES.index("pv")] / 1000, self.homes.pv_peak_kw[homes])


def complete(boundary: BoundaryConditions) -> CommunityBoundary:
    """Return `boundary` with the community's homes, their loads and the earlier days."""
    case, inputs, rules = boundary.case, boundary.inputs, boundary.case.community
    assert rules and isinstance(inputs, CommunityInputs)
    days, notes = _history_days(boundary, inputs)
    minutes, horizon_minutes = case.plant.step_s // 60, case.horizon_steps * case.step_minutes
    fine = case.model_copy(update={"step_minutes": minutes, "horizon_hours": horizon_minutes / 60})
    timeline = dataclasses.replace(
        boundary.timeline, start=boundary.timeline.start - days * DAY, step_s=case.plant.step_s
    )
    steps = timeline.steps + fine.horizon_steps
    if steps // boundary.substeps * rules.homes > MAX_VALUES:
        raise InputError(
            f"{case.name}: {rules.homes} homes over {case.days} days are too many to hold in"
            " memory. Lower community.homes or --days, or raise step_minutes."
        )
    span = build_boundary(fine, inputs, boundary.site, timeline, Schedules.without_zones(steps))
    loads: HomeLoads
    if inputs.home_loads:
        loads, load_notes = measured_loads(inputs.home_loads, fine, timeline)
    else:
        loads = DrawnLoads.draw(span.time, minutes, rules.homes, rules.annual_kwh, case.seed)
        load_notes = ["Loads are synthetic, drawn from typical days; --load takes real ones."]
    day = 86400 // case.plant.step_s
    by_day = (loads.kw(slice(first, first + day)) for first in range(0, steps, day))
    load_kw = np.concatenate([_means(each, boundary.substeps) for each in by_day])
    notes = [*span.notes, *load_notes, *notes]
    return CommunityBoundary(
        **vars(dataclasses.replace(boundary, notes=tuple(dict.fromkeys(notes)))),
        homes=Homes.draw(case),
        span=span,
        history_days=days,
        loads=loads,
        load_kw=load_kw,
    )


def _means(values: Floats, steps: int) -> Floats:
    return values.reshape(-1, steps, *values.shape[1:]).mean(axis=1)


def _history_days(boundary: BoundaryConditions, inputs: CommunityInputs) -> tuple[int, list[str]]:
    """As many as are wanted and the files cover. Estimated ones would give the future away."""
    case, start = boundary.case, boundary.timeline.start
    assert case.community
    days = wanted = case.community.history_days
    shortest = ""
    while days and not inputs.weather.covers(start - days * DAY, start):
        days, shortest = days - 1, inputs.weather.name
    for series in inputs.home_loads:
        if (covered := (start - series.edges[0]) // DAY) < days:
            days, shortest = covered, series.label
    # Prices are known ahead, so where a file has none from before the run, its first day stands in.
    priced = (start - inputs.prices.edges[0]) // DAY if inputs.prices else days
    if inputs.prices and case.horizon_hours / 24 <= priced < days:
        days, shortest = priced, inputs.prices.label
    if days * 24 < case.horizon_hours:
        raise InputError(
            f"{shortest}: must begin at least a horizon before the run, which with its warm-up"
            f" period starts at {start:%Y-%m-%d %H:%M}: scenarios and forecasts come from the days"
            " before. Give a later --start, or move a series with its key move_from_year."
        )
    note = (
        f"{shortest} covers only {days} of the {wanted} earlier days, so there are fewer scenarios."
    )
    return days, [note] * (days < wanted)
