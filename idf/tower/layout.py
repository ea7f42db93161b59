"""The tower's rooms, which of them touch, and their timetable."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.schedules import Schedules, ZoneSeries, comfort_bounds, occupancy
from buildings.contracts import Site, Zone
from buildings.errors import InputError
from buildings.schema.case import Case, Tower
from idf import engine

PERSON_W = 120.0
SENSIBLE_SHARE = 0.6
#: People, lights and appliances outside the occupied hours, as shares of their full values.
IDLE_SHARES = {"shop": (0.0, 0.05, 0.3), "office": (0.0, 0.05, 0.3), "flat": (0.5, 0.05, 0.3)}


@dataclass(frozen=True)
class Box:
    """A rectangle in plan, in metres east and north."""

    x0: float
    y0: float
    x1: float
    y1: float

    @property
    def area_m2(self) -> float:
        return (self.x1 - self.x0) * (self.y1 - self.y0)

    def overlap(self, other: "Box") -> "Box | None":
        """The shared rectangle, or shared edge; None if they meet in a point at most."""
        x0, y0 = max(self.x0, other.x0), max(self.y0, other.y0)
        x1, y1 = min(self.x1, other.x1), min(self.y1, other.y1)
        return Box(x0, y0, x1, y1) if x0 <= x1 and y0 <= y1 and (x0 < x1 or y0 < y1) else None


@dataclass(frozen=True)
class Room:
    """One zone of the tower. The ground floor is floor 0."""

    name: str
    use: str
    floor: int
    box: Box


def rooms(tower: Tower) -> list[Room]:
    """Return the rooms of `tower` from the ground up, which is the order of its zones."""
    found = []
    for floor, (use, (along, across)) in enumerate(tower.storeys()):
        xs = np.linspace(0, tower.length_m, along + 1).round(4).tolist()
        ys = np.linspace(0, tower.width_m, across + 1).round(4).tolist()
        for number, (j, i) in enumerate(itertools.product(range(across), range(along)), 1):
            box = Box(xs[i], ys[j], xs[i + 1], ys[j + 1])
            found.append(Room(f"{use}-{floor + 1}-{number:02}", use, floor, box))
    return found


def contacts(all_rooms: list[Room]) -> list[list[tuple[int, Box]]]:
    """For each room, the rooms that it shares a wall, floor or ceiling with, and where."""
    on_floor: dict[int, list[int]] = {}
    for index, room in enumerate(all_rooms):
        on_floor.setdefault(room.floor, []).append(index)
    return [
        [
            (other, shared)
            for floor in (room.floor - 1, room.floor, room.floor + 1)
            for other in on_floor.get(floor, [])
            if other != index
            and (shared := room.box.overlap(all_rooms[other].box))
            and (floor == room.floor or shared.area_m2 > 0)
        ]
        for index, room in enumerate(all_rooms)
    ]


def site_of(case: Case) -> Site:
    """Return the tower's zones and commands. Equipment that does not fit is an InputError."""
    if case.heat_pump is None or (case.heat_pump.mode == "heating") != (case.tank is not None):
        raise InputError(
            f"{case.name}: the generated tower needs a [heat_pump], with a [tank] in heating and"
            ' none in cooling. Start from extends = "tower" or "tower-summer".'
        )
    all_rooms = rooms(case.building)
    zones = tuple(
        Zone(room.name, room.box.area_m2, room.use, tuple(other for other, _ in touching))
        for room, touching in zip(all_rooms, contacts(all_rooms), strict=True)
    )
    return Site(zones, "output", engine.NAME, case.heat_pump.sign)


def uses(site: Site) -> list[str]:
    """Return the uses of the zones, each once and in the order in which they first occur."""
    return list(dict.fromkeys(zone.use for zone in site.zones))


def load_shares(case: Case, site: Site, stamps: pd.DatetimeIndex) -> Floats:
    """People, lights and appliances as shares of their full values: (steps, uses, 3)."""
    occupied, _ = occupancy(case.comfort, site, stamps)
    return np.where(occupied[:, :, None], 1.0, [IDLE_SHARES[use] for use in uses(site)])


def schedules(case: Case, site: Site, stamps: pd.DatetimeIndex) -> Schedules:
    """Return the tower's comfort bounds, gains and base load in the steps from `stamps`."""
    tower = case.building
    lower, upper = comfort_bounds(case.comfort, site, stamps)
    use_of_zone = lower.profile_of_zone
    areas = np.array([zone.area_m2 for zone in site.zones])
    people_w_m2 = PERSON_W * SENSIBLE_SHARE / tower.area_per_person_m2
    full_w_m2 = np.array([people_w_m2, tower.lighting_w_m2, tower.equipment_w_m2])
    kw_m2 = load_shares(case, site, stamps) * full_w_m2 / 1000
    base_load_kw = kw_m2[:, :, 1:].sum(axis=2) @ np.bincount(use_of_zone, areas)
    return Schedules(lower, upper, ZoneSeries(kw_m2.sum(axis=2), use_of_zone, areas), base_load_kw)
