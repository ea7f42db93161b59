"""What the house's two plants share: its schedules and its first temperatures."""

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.boundary.schedules import Schedules, ZoneSeries, occupancy
from buildings.contracts import Site, Zone
from buildings.plants.parts import Modelling
from buildings.schema.case import Case
from buildings.schema.house_table import USE
from buildings.schema.unused_keys import UNUSED_BY_HOUSE, refuse_changed
from buildings.timeline import Timeline, on_days, within

#: Its weekends differ from its weekdays, and its trials are quick, so they last a week.
HOUSE_MODELLING = Modelling(hvac_form="air_source", tuning_days=7)


def describe_house(case: Case, timeline: Timeline, engine: str) -> tuple[Site, Schedules]:
    """Return the house's one zone and its schedules. `engine` names what simulates it."""
    house, stamps = case.house, timeline.edges(case.horizon_steps)[:-1]
    assert house
    refuse_changed(case, {"the house has its own table and no engine warm-up": UNUSED_BY_HOUSE})
    if case.forecast.kind == "noisy" and case.forecast.sun_noon_sd_w_m2 is not None:
        refuse_changed(case, {"forecast.sun_noon_sd_w_m2 takes its place": ("forecast.sun_sd",)})
    site = Site((Zone("house", house.floor_area_m2, USE),), "output", engine, 1.0)
    asleep = within(stamps, [house.sleep_hours])
    occupied = occupancy(case.comfort, site, stamps)[0][:, 0]
    occupied |= house.home_at_weekends & on_days(stamps, "weekends") & ~asleep
    bounds_c = np.where(occupied[:, None], case.comfort.occupied_c, case.comfort.unoccupied_c)
    gains_w_m2 = np.select([occupied, asleep, ~occupied], house.gains_w_m2)
    columns = (*bounds_c.T, gains_w_m2 * house.floor_area_m2 / 1000)
    lower_c, upper_c, gains_kw = (ZoneSeries.of(column[:, None]) for column in columns)
    return site, Schedules(lower_c, upper_c, gains_kw, np.zeros(len(stamps)))


def start_temps_c(boundary: BoundaryConditions) -> Floats:
    """Return the first temperatures of air and walls: at rest in the first day's mean weather."""
    house, day = boundary.case.house, slice(86400 // boundary.case.step_s)
    assert house
    weather = boundary.outdoor_c[day].mean(), boundary.sun_w_m2[day, 0].mean() / 1000
    return house.at_rest() @ [house.initial_temp_c, *weather]
