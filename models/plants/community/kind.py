"""A community as a kind of plant, and the case keys that it refuses."""

from buildings.boundary.conditions import Inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Site
from buildings.errors import InputError
from buildings.plants.parts import (
    BoundaryBuilder,
    InputReader,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.schema.community_table import Community
from buildings.schema.unused_keys import (
    FORMS_OF_NOISE,
    SIZES_OF_NOISE,
    WITHOUT_ONE_METER,
    WITHOUT_ZONES,
    ZONE_KEYS,
    refuse_changed,
)
from buildings.timeline import Timeline
from models.plants.community import conditions, history, load_files
from models.plants.community.forecasts import Expectations
from models.plants.community.plant import CommunityPlant

_NEVER_USED = {"its forecast errors are those of earlier days": (*SIZES_OF_NOISE, *FORMS_OF_NOISE)}


def check(case: Case) -> None:
    """Raise InputError for what is wrong between `[community]` and the rest of `case`."""
    rules = case.community
    assert rules

    def refuse(problem: str) -> InputError:
        return InputError(f"{case.name}: {problem}.")

    refuse_changed(case, WITHOUT_ZONES, WITHOUT_ONE_METER, _NEVER_USED)
    if case.pv and case.pv.loss_per_k:
        raise refuse("pv.loss_per_k: a community's arrays have no cell temperature. Remove it")
    if case.plant.kind != "model":
        raise refuse('plant.kind: a community has no engine. Set it to "model"')
    if case.load and rules.annual_kwh != Community().annual_kwh:
        raise refuse("community.annual_kwh sizes synthetic loads only. Use load.scale instead")
    period = rules.packages.period_minutes
    if period % case.step_minutes:
        raise refuse(
            f"step_minutes = {case.step_minutes} does not divide the market period,"
            f" community.packages.period_minutes = {period}. Choose a step that does"
        )
    if case.horizon_steps * case.step_minutes < 2 * period:
        raise refuse(f"horizon_hours must span two market periods of {period} minutes. Raise it")
    if rules.history_days * 24 < case.horizon_hours:
        raise refuse(
            f"community.history_days = {rules.history_days} is shorter than the horizon of"
            f" {case.horizon_hours:g} h, which each scenario must fill. Raise it"
        )


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Check `case`, and return a site and schedules with no zones."""
    check(case)
    site = Site((), "output", "homes in two peer-to-peer markets", 0)
    return site, Schedules.without_zones(timeline.steps + case.horizon_steps)


PLANT_KIND = PlantKind(
    inputs=InputReader(read_data=load_files.read_inputs, unused_keys=ZONE_KEYS),
    boundary=BoundaryBuilder(
        describe=describe,
        complete=conditions.complete,
        prepare=history.with_scenarios,
        is_seeded=lambda case: True,
        make_forecaster=Expectations,
    ),
    plant=PlantFactory(make=CommunityPlant, make_shared=CommunityPlant),
)
