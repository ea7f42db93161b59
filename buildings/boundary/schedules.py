"""Comfort bounds and internal gains of a building's zones over time."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats, Ints
from buildings.contracts import Site
from buildings.errors import InputError, suggest
from buildings.schema.case import Comfort
from buildings.timeline import within

UNBOUNDED_C = 40.0  # a bound this far from 0 °C on its own side stands for none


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
        by_zone = self.profiles[steps].take(self.profile_of_zone, axis=-1)
        return (
            by_zone if isinstance(self.scale, float) and self.scale == 1 else by_zone * self.scale
        )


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

    def widened(self, flex_k: float, step_s: int) -> Self:
        """Return these with each zone's tightest bounds and set-points `flex_k` further out.

        The tightest are those within half a week, at steps of `step_s`. A set-back that is already
        wider than the result stays as it is.
        """

        def both(lower_c: ZoneSeries, upper_c: ZoneSeries) -> tuple[ZoneSeries, ZoneSeries]:
            week = 7 * 86400 // step_s
            return _eased(lower_c, -1, flex_k, week), _eased(upper_c, 1, flex_k, week)

        lower_c, upper_c = both(self.lower_c, self.upper_c)
        own_c = both(*self.own_setpoints_c) if self.own_setpoints_c else None
        return dataclasses.replace(self, lower_c=lower_c, upper_c=upper_c, own_setpoints_c=own_c)

    @classmethod
    def without_zones(cls, steps: int) -> "Schedules":
        """Return empty schedules of `steps` control steps, for a plant with no thermal zones."""
        nothing = ZoneSeries(np.zeros((steps, 0)), np.zeros(0, dtype=np.int64))
        return cls(nothing, nothing, nothing, np.zeros(steps))


def _eased(bound_c: ZoneSeries, outwards: int, flex_k: float, steps: int) -> ZoneSeries:
    far_c = outwards * bound_c.profiles
    tightest_c = pd.DataFrame(far_c).rolling(steps, center=True, min_periods=1).min().to_numpy()
    eased_c = np.where(far_c < UNBOUNDED_C, np.maximum(far_c, tightest_c + flex_k), far_c)
    return dataclasses.replace(bound_c, profiles=outwards * eased_c)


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
