"""The zones that have a thermostat: their schedules, multipliers and neighbours."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from buildings.errors import InputError, suggest
from idf.user.document import Document, Row, unescaped

MAX_USES = 5  # a plan has a group for each use, and its time grows with the cube of the groups
OTHER_USE = "other"

#: By the value of a thermostat's control type schedule: the object, and which of its fields hold
#: the heating and the cooling schedule.
_CONTROLS = {
    1: ("ThermostatSetpoint:SingleHeating", 1, None),
    2: ("ThermostatSetpoint:SingleCooling", None, 1),
    3: ("ThermostatSetpoint:SingleHeatingOrCooling", 1, 1),
    4: ("ThermostatSetpoint:DualSetpoint", 1, 2),
}


@dataclass(frozen=True)
class ZoneThermostat:
    control_schedule: str
    #: The heating and the cooling schedule by control type. Empty where it has no such side.
    setpoints: dict[int, tuple[str, str]]

    @property
    def schedules(self) -> list[str]:
        names = (name for pair in self.setpoints.values() for name in pair if name)
        return list(dict.fromkeys(names))


@dataclass(frozen=True)
class ControlledZone:
    key: str  #: its name in the IDF
    multiplier: float
    thermostat: ZoneThermostat
    use: str
    neighbours: tuple[int, ...]


def controlled_zones(document: Document, origin: str) -> list[ControlledZone]:
    zones, lists = document.named("Zone"), document.named("ZoneList")

    def members(row: Row, name: str) -> list[str]:
        names = lists[name.upper()].fields[1:] if name.upper() in lists else [name]
        for unknown in (each for each in names if each and each.upper() not in zones):
            raise InputError(
                f"{origin}: {row.kind} {row['name']!r} names the zone {unknown!r}, which does not"
                f" exist. {suggest(unknown, [zone['name'] for zone in zones.values()])}"
            )
        return [each.upper() for each in names if each]

    setpoints = {kind: document.named(kind) for kind, _, _ in _CONTROLS.values()}
    thermostats = {
        name: _thermostat(row, setpoints, origin)
        for row in document.all("ZoneControl:Thermostat")
        for name in members(row, row["zone_or_zonelist_name"])
    }
    if not thermostats:
        raise InputError(
            f"{origin}: no zone has a ZoneControl:Thermostat, so there is no set-point to drive."
            " Add thermostats and HVAC, such as HVACTemplate:Zone:IdealLoadsAirSystem."
        )
    multipliers = {name: row.number("multiplier", 1) for name, row in zones.items()}
    for row in document.all("ZoneGroup"):
        for name in members(row, row["zone_list_name"]):
            multipliers[name] *= row.number("zone_list_multiplier", 1)

    position = {name: at for at, name in enumerate(n for n in zones if n in thermostats)}
    labels = {name: unescaped(" / ".join(thermostats[name].schedules)) for name in position}
    uses = [label for label, _ in Counter(labels.values()).most_common()]
    uses = uses if len(uses) <= MAX_USES else uses[: MAX_USES - 1]
    touching = _touching(document)
    return [
        ControlledZone(
            key=zones[name]["name"],
            multiplier=multipliers[name],
            thermostat=thermostats[name],
            use=labels[name] if labels[name] in uses else OTHER_USE,
            neighbours=tuple(sorted(position[n] for n in touching[name] - {name} if n in position)),
        )
        for name in position
    ]


def _thermostat(row: Row, objects: dict[str, dict[str, Row]], origin: str) -> ZoneThermostat:
    setpoints = {}
    chosen = {
        row[f"control_{n}_object_type"].lower(): row[f"control_{n}_name"] for n in range(1, 5)
    }
    for control, (kind, *places) in _CONTROLS.items():
        if (name := chosen.get(kind.lower())) is None:
            continue
        if name.upper() not in objects[kind]:
            raise InputError(
                f"{origin}: {row.kind} {row['name']!r} names the {kind} {name!r}, which does not"
                f" exist. {suggest(name, [each['name'] for each in objects[kind].values()])}"
            )
        fields = [*objects[kind][name.upper()].fields, "", ""]
        heating, cooling = (fields[place].upper() if place else "" for place in places)
        setpoints[control] = heating, cooling
    return ZoneThermostat(row["control_type_schedule_name"].upper(), setpoints)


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
