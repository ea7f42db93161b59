"""Each zone's thermostat, put together from all the objects that make or modify it."""

from collections.abc import Iterator
from dataclasses import dataclass

from buildings.errors import InputError, suggest
from idf.protocol import Actuator
from idf.user.document import Document, Row, unescaped

THERMOSTAT = "ZoneControl:Thermostat"
COMFORT, STAGED = f"{THERMOSTAT}:ThermalComfort", f"{THERMOSTAT}:StagedDualSetpoint"
OPERATIVE, OVERCOOL = f"{THERMOSTAT}:OperativeTemperature", f"{THERMOSTAT}:TemperatureAndHumidity"
DEMAND_MANAGER = "DemandManager:Thermostats"
SIDES = ("Heating", "Cooling")

#: The values of a control type schedule. At 0 the zone is not controlled.
HEATING_ONLY, COOLING_ONLY, HEATING_OR_COOLING, DUAL = 1, 2, 3, 4
#: By control type: the object, and which of its fields hold the heating and the cooling schedule.
SETPOINT_OBJECTS = {
    HEATING_ONLY: ("ThermostatSetpoint:SingleHeating", 1, None),
    COOLING_ONLY: ("ThermostatSetpoint:SingleCooling", None, 1),
    HEATING_OR_COOLING: ("ThermostatSetpoint:SingleHeatingOrCooling", 1, 1),
    DUAL: ("ThermostatSetpoint:DualSetpoint", 1, 2),
}
STAGED_SCHEDULES = (
    "heating_temperature_setpoint_schedule_name",
    "cooling_temperature_setpoint_base_schedule_name",
)

Quantity = float | str  #: A constant, or the name of a schedule in upper case.


@dataclass(frozen=True)
class SensorOffset:
    """A fault by which the sensor reads `kelvin` times `severity` too high while `available`."""

    kelvin: float = 0.0
    severity: Quantity = 1.0
    available: Quantity = 1.0


@dataclass(frozen=True)
class ZoneThermostat:
    """What controls one zone's temperature. Features that the engine ignores there are left out."""

    label: str  #: The object's type and name, for messages.
    control_type: Quantity
    #: The heating and the cooling schedule by control type. A side that it lacks is empty.
    setpoints: dict[int, tuple[str, str]]
    cutout_k: float = 0.0  #: An on/off thermostat runs on until it is this far past the set-point.
    throttling_k: tuple[float, float] | None = None  #: A staged thermostat's range on each side.
    radiant_share: Quantity = 0.0  #: The weight of the mean radiant temperature in what it senses.
    offset: SensorOffset = SensorOffset()
    overcool_k: Quantity = 0.0  #: How far it may cool below the set-point to dry the air.
    adaptive: bool = False  #: An adaptive comfort model raises its cooling set-point.
    follows_pmv: bool = False  #: Fanger's comfort model gives its set-points.
    has_ems: bool = False  #: The model's own EMS has an actuator on its set-points.
    #: The labels of other objects that move its set-points, the one that acts last first.
    supervisors: tuple[str, ...] = ()

    @property
    def schedules(self) -> list[str]:
        """The names of its set-point schedules, each once."""
        names = (name for pair in self.setpoints.values() for name in pair if name)
        return list(dict.fromkeys(names))

    @property
    def is_computed(self) -> bool:
        """Whether the engine works out its set-points, so that no schedule holds them."""
        return self.adaptive or self.follows_pmv or self.has_ems

    @property
    def min_deadband_k(self) -> float:
        """The least gap between heating and cooling that the engine takes as it is given.

        It stops where the bands of an on/off thermostat overlap by over 0.04 K. Without any gap,
        it lowers the heating of a staged one, and overcools to below the heating set-point.
        """
        if self.cutout_k:
            return max(2 * self.cutout_k - 0.03, self.cutout_k + 0.01)
        return 0.001 if self.throttling_k or self.overcool_k else 0.0


def setpoint_actuator(zone: str, side: str, of: str = "Temperature") -> Actuator:
    """Return the engine's actuator on one of SIDES of the thermostat in `zone`."""
    return f"Zone {of} Control", f"{side} Setpoint", zone


def ems_actuators(document: Document) -> dict[tuple[str, ...], list[Row]]:
    """Return the model's own EMS actuators, by the `Actuator` that they set in upper case."""
    found: dict[tuple[str, ...], list[Row]] = {}
    for row in document.all("EnergyManagementSystem:Actuator"):
        parts = ("type", "control_type", "unique_name")
        target = tuple(row[f"actuated_component_{part}"].upper() for part in parts)
        found.setdefault(target, []).append(row)
    return found


def zone_members(document: Document, row: Row, field: str, origin: str) -> list[str]:
    """Return the zones, in upper case, that `field` of `row` names directly or as a ZoneList."""
    zones, lists, name = document.named("Zone"), document.named("ZoneList"), row[field]
    names = lists[name.upper()].fields[1:] if name.upper() in lists else [name]
    for unknown in (each for each in names if each and each.upper() not in zones):
        raise InputError(
            f"{origin}: {label(row)} names the zone {unknown!r}, which does not exist."
            f" {suggest(unknown, [zone['name'] for zone in zones.values()])}"
        )
    return [each.upper() for each in names if each]


def label(row: Row) -> str:
    """Return the type and the name of `row`, for a message."""
    return f"{row.kind} {unescaped(row.fields[0])!r}"


def split_by_zone(document: Document, origin: str) -> None:
    """Give each zone of a thermostat on a ZoneList its own, under the engine's name for it."""
    lists = document.named("ZoneList")
    parts: dict[str, list[str]] = {}
    shared = document.all(THERMOSTAT, COMFORT, STAGED)
    for row in (row for row in shared if row["zone_or_zonelist_name"].upper() in lists):
        zones = zone_members(document, row, "zone_or_zonelist_name", origin)
        names = [f"{zone} {row['name']}" for zone in zones]
        _replace(
            document, row, [[*pair, *row.fields[2:]] for pair in zip(names, zones, strict=True)]
        )
        if row.kind.lower() == THERMOSTAT.lower():
            parts[row["name"].upper()] = names
    for row in document.all(OPERATIVE, OVERCOOL):
        if of_list := parts.get(row["thermostat_name"].upper()):
            _replace(document, row, [[name, *row.fields[1:]] for name in of_list])
    for row in document.all(DEMAND_MANAGER):
        row.fields[9:] = [name for old in row.fields[9:] for name in parts.get(old.upper(), [old])]


def complete_overcooling(document: Document, origin: str) -> None:
    """If any thermostat overcools, let all others do so by 0 K. The engine crashes on a mix."""
    if not (overcooling := document.all(OVERCOOL)):
        return
    humidity = overcooling[0].fields[1:2]
    split_by_zone(document, origin)
    covered = {row["thermostat_name"].upper() for row in document.all(OVERCOOL)}
    document.rows += [
        Row(OVERCOOL, [row["name"], *humidity, "Overcool", "Constant", "0"], document.version)
        for row in document.all(THERMOSTAT)
        if row["name"].upper() not in covered
    ]


def by_zone(document: Document, kind: str) -> dict[str, Row]:
    """Return the thermostats of `kind` in a split `document`, by zone in upper case."""
    return {row["zone_or_zonelist_name"].upper(): row for row in document.all(kind)}


def setpoint_names(thermostat: Row) -> dict[int, str]:
    """Return the names of the set-point objects of a ZoneControl:Thermostat, by control type."""
    slots = range(1, 5)
    given = {thermostat[f"control_{n}_object_type"].lower(): f"control_{n}_name" for n in slots}
    return {
        control: thermostat[given[kind.lower()]]
        for control, (kind, *_) in SETPOINT_OBJECTS.items()
        if kind.lower() in given
    }


def read_thermostats(document: Document, origin: str) -> dict[str, ZoneThermostat]:
    """Return the thermostats of `document` by zone in upper case. `origin` names the file."""
    # A copy of the few types that matter keeps the many look-ups quick in a large model.
    families = ("ZoneControl:", "ThermostatSetpoint:", "FaultModel:", "AvailabilityManager:")
    kinds = ("Version", "Zone", "ZoneList", DEMAND_MANAGER, "EnergyManagementSystem:Actuator")
    controls = Document(([r.kind, *r.fields] for r in document.all(*families, *kinds)), origin)
    split_by_zone(controls, origin)
    zones = {
        zone: None
        for row in controls.all(THERMOSTAT, COMFORT, STAGED)
        for zone in zone_members(controls, row, "zone_or_zonelist_name", origin)
    }
    reader = _Reader(controls, origin)
    return {zone: reader.thermostat(zone) for zone in zones}


class _Reader:
    def __init__(self, document: Document, origin: str) -> None:
        self._origin, self._ems = origin, ems_actuators(document)
        self._of_zone = [by_zone(document, kind) for kind in (THERMOSTAT, COMFORT, STAGED)]
        self._objects = {kind: document.named(kind) for kind, _, _ in SETPOINT_OBJECTS.values()}
        self._modifiers = [
            {row["thermostat_name"].upper(): row for row in reversed(document.all(kind))}
            for kind in (OPERATIVE, OVERCOOL, "FaultModel:ThermostatOffset")
        ]
        self._managers = document.all(DEMAND_MANAGER, "AvailabilityManager:OptimumStart")

    def thermostat(self, zone: str) -> ZoneThermostat:
        # The engine works out staged and on/off set-points last, from the schedules alone.
        plain, comfort, staged = (rows.get(zone) for rows in self._of_zone)
        if staged:
            heating, cooling = (staged[field].upper() for field in STAGED_SCHEDULES)
            ranges = [
                staged.number(f"{s.lower()}_throttling_temperature_range", 1.1) for s in SIDES
            ]
            return ZoneThermostat(
                label(staged), DUAL, {DUAL: (heating, cooling)}, throttling_k=(ranges[0], ranges[1])
            )
        has_ems = any(
            tuple(part.upper() for part in setpoint_actuator(zone, side, of)) in self._ems
            for side in SIDES
            for of in ("Temperature", "Comfort")
        )
        if plain is None:
            assert comfort
            return ZoneThermostat(label(comfort), 0, {}, follows_pmv=True, has_ems=has_ems)
        name, setpoints = plain["name"].upper(), dict(self._setpoints(plain))
        common = label(plain), plain["control_type_schedule_name"].upper(), setpoints
        cutout_k = plain.number("temperature_difference_between_cutout_and_setpoint", 0)
        if cutout_k > 0 and set(setpoints) != {HEATING_OR_COOLING}:
            return ZoneThermostat(*common, cutout_k=cutout_k)
        operative, overcool, fault = (rows.get(name) for rows in self._modifiers)
        model = operative["adaptive_comfort_model_type"].lower() if operative else ""
        adaptive = operative if model not in ("", "none") else None
        return ZoneThermostat(
            *common,
            radiant_share=_radiant_share(operative) if operative else 0.0,
            offset=_offset(fault) if fault else SensorOffset(),
            overcool_k=_overcool_k(overcool) if overcool else 0.0,
            adaptive=bool(adaptive),
            follows_pmv=bool(comfort),
            has_ems=has_ems,
            supervisors=tuple(map(label, [*self._managers_of(name), *filter(None, [adaptive])])),
        )

    def _managers_of(self, name: str) -> list[Row]:
        """An optimum start acts on all zones of its air loop, so any may be the one."""
        limiting = [r for r in self._managers if r.kind.lower() == DEMAND_MANAGER.lower()]
        starting = [row for row in self._managers if row not in limiting]
        return [row for row in limiting if name in map(str.upper, row.fields[9:])] + starting

    def _setpoints(self, row: Row) -> Iterator[tuple[int, tuple[str, str]]]:
        for control, name in setpoint_names(row).items():
            kind, *places = SETPOINT_OBJECTS[control]
            if name.upper() not in (objects := self._objects[kind]):
                raise InputError(
                    f"{self._origin}: {label(row)} names the {kind} {name!r}, which does not"
                    f" exist. {suggest(name, [each['name'] for each in objects.values()])}"
                )
            fields = [*objects[name.upper()].fields, "", ""]
            heating, cooling = (fields[place].upper() if place else "" for place in places)
            yield control, (heating, cooling)


def _radiant_share(row: Row) -> Quantity:
    if row["radiative_fraction_input_mode"].lower() == "scheduled":
        return row["radiative_fraction_schedule_name"].upper()
    return row.number("fixed_radiative_fraction", 0)


def _overcool_k(row: Row) -> Quantity:
    if row["dehumidification_control_type"].lower() == "none":
        return 0.0
    if row["overcool_range_input_method"].lower() == "scheduled":
        return row["overcool_range_schedule_name"].upper()
    return row.number("overcool_constant_range", 1.7)


def _offset(row: Row) -> SensorOffset:
    return SensorOffset(
        row.number("reference_thermostat_offset", 2),
        row["severity_schedule_name"].upper() or 1.0,
        row["availability_schedule_name"].upper() or 1.0,
    )


def _replace(document: Document, row: Row, copies: list[list[str]]) -> None:
    at = next(at for at, each in enumerate(document.rows) if each is row)
    document.rows[at : at + 1] = [Row(row.kind, fields, row.version) for fields in copies]
