"""What an intraday case must not hold, beyond what its own table can tell."""

import math
import operator

from buildings.boundary.conditions import BoundaryConditions
from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.schema.unused_keys import (
    FORMS_OF_NOISE,
    LEARNED_ERRORS,
    WITHOUT_ONE_METER,
    WITHOUT_ZONES,
    refuse_changed,
)

SHORTEST_PERIOD_MINUTES = 5
MAX_LOTS, MAX_RECORDED_PRICES = 5000, 200_000_000
_NEVER_USED = {
    "each building has its own": ("battery", "pv"),
    "its forecasts are of load and PV alone": FORMS_OF_NOISE,
}
_OF_THE_GRID = ("prices", "carbon", "tariff.periods", "tariff.adder_per_kwh", "tariff.export_price")


def refuse_unused_keys(case: Case) -> None:
    """Raise InputError for a key of `case` that an intraday market cannot honour."""
    market = case.intraday
    assert market

    def refuse(key: str, cause: str) -> None:
        raise InputError(f"{case.name}: {key}: {cause}")

    refuse_changed(case, WITHOUT_ZONES, WITHOUT_ONE_METER, _NEVER_USED)
    if case.plant.kind != "model":
        refuse("plant.kind", 'an intraday case has no engine. Set it to "model".')
    if case.step_minutes < SHORTEST_PERIOD_MINUTES:
        refuse("step_minutes", f"a market period is {SHORTEST_PERIOD_MINUTES} minutes or more.")
    if case.forecast.kind == "persistence":
        refuse("forecast", "persistence gives no intervals. Use learned, noisy or perfect.")
    if case.forecast.kind == "learned":
        refuse_changed(case, LEARNED_ERRORS)
    if market.islanded:
        for key in (key for key in _OF_THE_GRID if operator.attrgetter(key)(case)):
            refuse(key, "an island has no grid. Remove it, or see the case intraday-island.")
    elif not case.tariff.exports:
        refuse("tariff.export_price", "the market needs a feed-in tariff. Give one, or 0.")
    for name, building in market.buildings.items():
        if building.load_column and not case.load:
            refuse(f"intraday.buildings.{name}.load_column", "there is no file. Add --load FILE.")


def checked_lots(boundary: BoundaryConditions, load_or_pv_kw: float) -> int:
    """The largest trade that a building could deliver, in multiples of the resolution."""
    market = boundary.case.intraday
    assert market
    reach_kw = load_or_pv_kw + max(each.battery.power_kw for each in market.buildings.values())
    lots = math.ceil(reach_kw / market.resolution_kw)
    prices = 2 * lots * len(market.buildings) * boundary.timeline.steps
    if lots > MAX_LOTS or prices > MAX_RECORDED_PRICES:
        raise InputError(
            f"{boundary.case.name}: intraday.resolution_kw: load, PV and batteries allow trades"
            f" of up to {reach_kw:.6g} kW, so the price curves are too long to keep for this run."
            " Raise the resolution, shorten the run, or check the sizes and the load's unit."
        )
    return lots


def crossing_prices(boundary: BoundaryConditions) -> list[str]:
    """Return a note if the feed-in tariff is at times above the grid's price. Refuse always."""
    timeline = boundary.timeline
    scored = slice(timeline.index(timeline.scored_start), timeline.steps)
    crossed = boundary.export_price[scored] > boundary.price[scored]
    if crossed.all():
        raise InputError(
            f"{boundary.case.name}: tariff.export_price: the market's limits cross: the feed-in"
            " tariff is always above the grid's price, which is at most"
            f" {boundary.price[scored].max():.4g}. Lower it, or raise tariff.adder_per_kwh."
        )
    note = (
        f"In {crossed.sum()} periods the feed-in tariff is above the grid's price, so neighbours"
        " have no reason to trade."
    )
    return [note] if crossed.any() else []
