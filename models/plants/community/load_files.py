"""The user's loads: each file of `[load]` is a home, or each of its columns."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from buildings.boundary import conditions
from buildings.boundary.placement import place
from buildings.data import Series, SeriesFile, read_series, read_table
from buildings.data.reader import find_files
from buildings.errors import InputError
from buildings.runtime.cache import digest
from buildings.schema.case import Case
from buildings.timeline import Timeline
from models.forecasting.home_loads import MeasuredLoads

EVERY_COLUMN = "*"
MAX_NOTES = 8


@dataclass(frozen=True)
class CommunityInputs(conditions.Inputs):
    """The inputs of a community, with each load profile that the user's files hold."""

    home_loads: tuple[Series, ...] = ()


def read_inputs(case: Case, call: Callable[..., Any] = operator.call) -> CommunityInputs:
    """Read the files of a community, each through `call`."""
    inputs = conditions.read_inputs(case.model_copy(update={"load": None}), call=call)
    if not case.load:
        return CommunityInputs(**vars(inputs))
    loads = call(_read_homes, case.load, inputs.clock, case.start.year)
    # The loads describe the homes, and so count towards the hash of the building.
    contents = digest(*(a.tobytes() for each in loads for a in (each.edges.asi8, each.values)))
    inputs = replace(inputs, building_files={"loads": contents.encode()})
    return CommunityInputs(**vars(inputs), home_loads=loads)


def _read_homes(spec: SeriesFile, clock: str, year: int) -> tuple[Series, ...]:
    loads = []
    for path in find_files(spec.file):
        own = spec.model_copy(update={"file": str(path)})
        every = spec.column == EVERY_COLUMN
        for column in read_table(own, default_timezone=clock).columns if every else [spec.column]:
            one = own.model_copy(update={"column": column})
            loads.append(read_series(one, "power", default_timezone=clock, year=year))
    return tuple(loads)


def measured_loads(
    loads: Sequence[Series], case: Case, timeline: Timeline
) -> tuple[MeasuredLoads, list[str]]:
    """The homes' loads on `timeline` and a horizon past it, with notes on them."""
    assert case.community
    homes, edges = case.community.homes, timeline.edges(case.horizon_steps)
    placed = [place(series, edges, timeline) for series in loads[:homes]]
    for series, each in zip(loads, placed, strict=False):
        if (below := np.flatnonzero(each.values < 0)).size:
            raise InputError(
                f"{series.label}: is negative at {edges[below[0]]:%Y-%m-%d %H:%M}. Give a home's"
                " consumption alone; its PV comes from the weather."
            )
    use = "Each is one home's."
    if len(loads) < homes:
        use = f"The {homes} homes take them in turn, and repeats run up to about 2 h early or late."
    elif len(loads) > homes:
        use = f"Only the first {homes} are used; raise community.homes for more."
    notes = [note for each in placed for note in each.notes]
    if len(notes) > MAX_NOTES:
        notes[MAX_NOTES:] = [f"`cosim inspect` shows {len(notes) - MAX_NOTES} more on the loads."]
    profiles = np.column_stack([each.values for each in placed])
    dealt = MeasuredLoads.deal(profiles, case.step_minutes, homes, case.seed)
    return dealt, [f"Read {len(loads)} load profile{'s' * (len(loads) > 1)}. {use}", *notes]
