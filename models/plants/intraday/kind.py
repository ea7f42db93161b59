"""The intraday market as a kind of plant."""

from buildings.boundary.conditions import Inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Site
from buildings.plants.parts import (
    BoundaryBuilder,
    InputReader,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.schema.unused_keys import ZONE_KEYS
from buildings.timeline import Timeline
from models.plants.intraday.conditions import complete, read_inputs
from models.plants.intraday.forecasts import MarketForecaster
from models.plants.intraday.plant import MarketPlant


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Return a site and schedules with no zones."""
    assert case.intraday
    count, market = (
        len(case.intraday.buildings),
        "islanded" if case.intraday.islanded else "intraday",
    )
    site = Site((), "output", f"{count} building{'s' * (count > 1)} in an {market} market", 0)
    return site, Schedules.without_zones(timeline.steps + case.horizon_steps)


def seeded(case: Case) -> bool:
    """Return whether the seed draws the loads or the clouds of `case`."""
    assert case.intraday
    return case.load is None or case.intraday.cloud_sd > 0


PLANT_KIND = PlantKind(
    inputs=InputReader(read_data=read_inputs, unused_keys=ZONE_KEYS),
    boundary=BoundaryBuilder(
        describe=describe, complete=complete, is_seeded=seeded, make_forecaster=MarketForecaster
    ),
    plant=PlantFactory(make=MarketPlant),
)
