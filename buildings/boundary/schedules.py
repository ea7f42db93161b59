"""Comfort bounds and internal gains of a building's zones over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats, Ints
from buildings.contracts import Site
from buildings.errors import InputError, suggest
from buildings.schema.case import Comfort
from buildings.timeline import within


@dataclass(frozen=True)
class ZoneSeries:
    """A (steps, zones) table kept as a few shared profiles, so that long runs stay small."""

    profiles: Floats  #: (steps, profiles)
    profile_of_zone: Ints
    scale: Floats | float = 1.0

    @classmethod
    def of(cls, table: Floats) -> "ZoneSeries":
        """Store `table`, of shape (steps, zones), with each distinct column once."""
        profiles, profile_of_zone = np.unique(table, axis=1, return_inverse=True)
        return cls(profiles, profile_of_zone.ravel())

    def __getitem__(self, steps: int | slice) -> Floats:
        return self.profiles[steps][..., self.profile_of_zone] * self.scale


@dataclass(frozen=True)
class Schedules:
    """What the building's timetable fixes in advance, for each control step."""

    lower_c: ZoneSeries
    upper_c: ZoneSeries
    gains_kw: ZoneSeries
    base_load_kw: Floats  #: lights and appliances, billed if `tariff.bill_base_load`
    notes: tuple[str, ...] = ()  #: what the user should know of how the building was read
    #: The built-in control's heating and cooling set-points, where those are not the bounds.
    own_setpoints_c: tuple[ZoneSeries, ZoneSeries] | None = None

    def setpoints_c(self, steps: int | slice) -> tuple[Floats, Floats]:
        """Return the built-in control's heating and cooling set-points at `steps`, in °C."""
        heating_c, cooling_c = self.own_setpoints_c or (self.lower_c, self.upper_c)
        return heating_c[steps], cooling_c[steps]

    @classmethod
    def without_zones(cls, steps: int) -> "Schedules":
        """Return empty schedules of `steps` control steps, for a plant with no thermal zones."""
        nothing = ZoneSeries(np.zeros((steps, 0)), np.zeros(0, dtype=np.int64))
        return cls(nothing, nothing, nothing, np.zeros(steps))


def occupancy(comfort: Comfort, site: Site, stamps: pd.DatetimeIndex) -> tuple[Flags, Ints]:
    """Whether each use is occupied, as (steps, uses), and each zone's use as a column of that."""
    uses = list(dict.fromkeys(zone.use for zone in site.zones))
    windows = Comfort().occupied | comfort.occupied
    for use in uses:
        if use not in windows:
            raise InputError(f"comfort.occupied: no hours for the use {use!r}; add them")
    for use in comfort.occupied.keys() - Comfort().occupied.keys() - set(uses):
        raise InputError(f"comfort.occupied.{use}: no zone has this use. {suggest(use, uses)}")
    occupied = np.column_stack([within(stamps, windows[use]) for use in uses])
    return occupied, np.array([uses.index(zone.use) for zone in site.zones])


def comfort_bounds(
    comfort: Comfort, site: Site, stamps: pd.DatetimeIndex
) -> tuple[ZoneSeries, ZoneSeries]:
    """Return each zone's lower and upper bounds in °C at `stamps`, from the table `comfort`."""
    occupied, use_of_zone = occupancy(comfort, site, stamps)
    lower, upper = (
        ZoneSeries(np.where(occupied, busy, idle), use_of_zone)
        for busy, idle in zip(comfort.occupied_c, comfort.unoccupied_c, strict=True)
    )
    return lower, upper
