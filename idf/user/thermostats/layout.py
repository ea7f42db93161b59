"""The zones that have a thermostat: their uses, multipliers and neighbours."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from buildings.errors import InputError
from idf.user.document import Document, unescaped
from idf.user.thermostats.description import ZoneThermostat, read_thermostats, zone_members

MAX_USES = 5  # a plan has a group for each use, and its time grows with the cube of the groups
OTHER_USE = "other"


@dataclass(frozen=True)
class ControlledZone:
    """A zone that has a thermostat."""

    key: str  #: Its name in the IDF.
    multiplier: float  #: That of the zone times that of any ZoneGroup.
    thermostat: ZoneThermostat
    use: str  #: Zones with the same set-point schedules share one.
    neighbours: tuple[int, ...]  #: The positions of the controlled zones that it touches.
    air_variable: str  #: The output variable of the air temperature at its thermostat.


def controlled_zones(document: Document, origin: str) -> list[ControlledZone]:
    """Return the zones of `document` that have a thermostat. `origin` names the file."""
    zones, thermostats = document.named("Zone"), read_thermostats(document, origin)
    if not thermostats:
        raise InputError(
            f"{origin}: no zone has a ZoneControl:Thermostat, so there is no set-point to drive."
            " Add thermostats and HVAC, such as HVACTemplate:Zone:IdealLoadsAirSystem."
        )
    multipliers = {name: row.number("multiplier", 1) for name, row in zones.items()}
    for row in document.all("ZoneGroup"):
        for name in zone_members(document, row, "zone_list_name", origin):
            multipliers[name] *= row.number("zone_list_multiplier", 1)

    position = {name: at for at, name in enumerate(n for n in zones if n in thermostats)}
    labels = {n: unescaped(" / ".join(thermostats[n].schedules)) or OTHER_USE for n in position}
    uses = [label for label, _ in Counter(labels.values()).most_common()]
    uses = uses if len(uses) <= MAX_USES else uses[: MAX_USES - 1]
    touching = _touching(document)
    stratified = {row["zone_name"].upper() for row in document.all("RoomAirModelType")}
    return [
        ControlledZone(
            key=zones[name]["name"],
            multiplier=multipliers[name],
            thermostat=thermostats[name],
            use=labels[name] if labels[name] in uses else OTHER_USE,
            neighbours=tuple(sorted(position[n] for n in touching[name] - {name} if n in position)),
            air_variable=f"Zone {'Thermostat ' * (name in stratified)}Air Temperature",
        )
        for name in position
    ]


def _touching(document: Document) -> dict[str, set[str]]:
    """The zones behind each zone's walls, floors and ceilings."""
    kinds = ("BuildingSurface:", "Wall:", "Floor:", "Ceiling:", "RoofCeiling:")
    surfaces = document.named(*kinds)
    behind = {
        kind: {name: row["zone_name"].upper() for name, row in rows.items()}
        for kind, rows in (("surface", surfaces), ("space", document.named("Space")))
    }
    touching = defaultdict(set)
    for row in surfaces.values():
        other = row["outside_boundary_condition_object"].upper()
        # The simple Wall:Interzone and its like name a surface or a zone without saying which.
        other = behind.get(row["outside_boundary_condition"].lower() or "surface", {}).get(
            other, other
        )
        touching[row["zone_name"].upper()].add(other)
        touching[other].add(row["zone_name"].upper())
    return touching
