"""Objects added to a model so that a command takes the place of a thermostat's set-points.

The engine's `Zone Temperature Control` actuators are enough for a plain dual thermostat. They set
an air temperature, cannot change the control type, give way to the model's own EMS, and are
ignored by on/off and staged thermostats. Any other zone therefore gets a short EMS program, which
passes a command on to where it acts, and without one passes on what the model itself would do.
"""

import itertools
from dataclasses import dataclass

from idf.protocol import Actuator, Variable
from idf.user.document import Document, Row
from idf.user.thermostats.description import (
    COMFORT,
    DUAL,
    HEATING_OR_COOLING,
    SETPOINT_OBJECTS,
    SIDES,
    STAGED,
    STAGED_SCHEDULES,
    THERMOSTAT,
    Quantity,
    ZoneThermostat,
    by_zone,
    complete_overcooling,
    ems_actuators,
    setpoint_actuator,
    setpoint_names,
    split_by_zone,
)

_EMS = "EnergyManagementSystem"
_MANAGER = f"{_EMS}:ProgramCallingManager"
_SCHEDULES = ("Schedule:Constant", "Schedule:Compact", "Schedule:Year", "Schedule:File")


@dataclass(frozen=True)
class CommandPoints:
    """Where one zone's command is written. Releasing them all restores the built-in control."""

    heating: Actuator  #: It takes °C of what the thermostat senses, and so does `cooling`.
    cooling: Actuator
    control_type: Actuator | None = None
    #: The mean radiant temperature in °C as it was when the set-points were worked out.
    radiant_temp: Variable | None = None


def add_overrides(
    document: Document, thermostats: dict[str, ZoneThermostat], always_dual: set[str], origin: str
) -> list[CommandPoints]:
    """Change `document` so that its zones can be commanded, and return each zone's points.

    `thermostats` are by zone name, `always_dual` names the zones that both heat and cool at all
    times of the run, and `origin` names the file in messages.
    """
    special = {
        zone: thermostat
        for zone, thermostat in thermostats.items()
        if zone not in always_dual or not _is_plain(thermostat)
    }
    programs = {}
    if special:
        split_by_zone(document, origin)
        editor = _Editor(document)
        programs = {zone: _ZoneProgram(editor, zone, each).points for zone, each in special.items()}
        editor.add_calling_managers()
        complete_overcooling(document, origin)  # a comfort thermostat's zone has got a plain one
    return [
        programs.get(zone)
        or CommandPoints(setpoint_actuator(zone, "Heating"), setpoint_actuator(zone, "Cooling"))
        for zone in thermostats
    ]


def add_schedule_probes(document: Document) -> dict[str, Variable]:
    """Change `document` to report its EMS-driven schedules as the thermostats get them.

    Return the variables by schedule name in upper case. `Schedule Value` would be a step late.
    """
    editor, probes, lines = _Editor(document), {}, []
    driven = [name for kind, _, name in editor.built_in if kind.startswith("SCHEDULE:")]
    if not (driven := [name for name in driven if name in editor.schedules]):
        return {}
    for name in driven:
        kept, probes[name] = editor.reported_variable()
        lines.append(f"SET {kept} = {editor.sensor(name)}")
    # The set-points are taken once, just before the first of the step's predictions.
    due = editor.add(f"{_EMS}:GlobalVariable").fields[0]
    editor.call_first("BeginTimestepBeforePredictor", f"SET {due} = 1")
    lines = [f"IF {due} == 1", *lines, f"SET {due} = 0", "ENDIF"]
    editor.call_first("AfterPredictorBeforeHVACManagers", *lines)
    return probes


def _is_plain(thermostat: ZoneThermostat) -> bool:
    modified = thermostat.radiant_share or thermostat.offset.kelvin or thermostat.is_computed
    return not (
        modified or _needs_schedules(thermostat) or HEATING_OR_COOLING in thermostat.setpoints
    )


def _needs_schedules(thermostat: ZoneThermostat) -> bool:
    """Whether it has a logic of its own that starts from its schedules, and that must go on."""
    return bool(thermostat.cutout_k or thermostat.throttling_k or thermostat.overcool_k)


class _Editor:
    """Adds objects to a model under names that are numbered in turn."""

    def __init__(self, document: Document) -> None:
        self.document, taken = document, {"".join(row.fields[:1]).lower() for row in document.rows}
        self._names = (name for n in itertools.count(1) if (name := f"cosim_{n}") not in taken)
        self.thermostats = [by_zone(document, kind) for kind in (THERMOSTAT, COMFORT, STAGED)]
        self.schedules = document.named(*_SCHEDULES)
        self.setpoints = {n: document.named(kind) for n, (kind, *_) in SETPOINT_OBJECTS.items()}
        self.built_in = ems_actuators(document)
        self.programs: list[str] = []
        self.passed_on: dict[str, None] = {}  #: The model's own actuators that programs read.

    def add(self, kind: str, *fields: object) -> Row:
        """Return a new object, whose name comes before `fields`."""
        name = next(self._names)
        self.document.rows.append(Row(kind, [name, *map(str, fields)], self.document.version))
        return self.document.rows[-1]

    def constant(self, value: float) -> str:
        """Return the name of a new schedule of that value."""
        row = self.add("Schedule:Constant", "", value)
        self.schedules[row["name"].upper()] = row
        return row["name"]

    def sensor(self, quantity: Quantity) -> str:
        """Return the name of an EMS variable that holds `quantity`."""
        schedule = quantity if isinstance(quantity, str) else self.constant(quantity)
        return self.add(f"{_EMS}:Sensor", schedule, "Schedule Value")["name"]

    def actuator(self, target: Actuator) -> str:
        """Return the name of a new EMS variable that sets `target`."""
        return self.add(f"{_EMS}:Actuator", target[2], *target[:2])["name"]

    def built_in_actuators(self, target: Actuator) -> list[Row]:
        return self.built_in.get(tuple(part.upper() for part in target), [])

    def reported_variable(self) -> tuple[str, Variable]:
        """Return the name of a new EMS variable, and the output variable that reports it."""
        name = self.add(f"{_EMS}:GlobalVariable").fields[0]
        output = self.add(f"{_EMS}:OutputVariable", name, "Averaged", "ZoneTimestep")
        return name, (output["name"], "EMS")

    def call_first(self, calling_point: str, *lines: str) -> None:
        """Add a program that runs before the model's own at that calling point."""
        self.add(_MANAGER, calling_point, self.add(f"{_EMS}:Program", *lines)["name"])
        self.document.rows.insert(0, self.document.rows.pop())

    def add_calling_managers(self) -> None:
        """The programs run after the model's own, just before the engine takes the set-points."""
        self.add(_MANAGER, "BeginTimestepBeforePredictor", *self.programs)
        if self.passed_on:  # reading a variable that has never been set is fatal
            self.call_first("BeginNewEnvironment", *(f"SET {n} = Null" for n in self.passed_on))


class _ZoneProgram:
    """Adds one zone's program. A control type above 0 tells it that there is a command."""

    def __init__(self, editor: _Editor, zone: str, thermostat: ZoneThermostat) -> None:
        self._editor, self._zone, self._thermostat = editor, zone, thermostat
        self._always: list[str] = []
        self._commanded: list[str] = []
        self._released: list[str] = []
        inputs = [editor.constant(0) for _ in range(3)]
        *commands, control_type = map(editor.sensor, inputs)
        plain, comfort, staged = (rows.get(zone.upper()) for rows in editor.thermostats)
        radiant_temp, reported = self._radiant_temp() if thermostat.radiant_share else ("", None)

        if staged:
            for field, command in zip(STAGED_SCHEDULES, commands, strict=True):
                staged[field] = self._own_copy(staged[field], command)
        else:
            plain = plain or editor.add(THERMOSTAT, zone, editor.constant(0))
            field = "control_type_schedule_name"
            plain[field] = self._own_copy(plain[field], control_type)
            by_schedule = _needs_schedules(thermostat)
            self._complete_setpoints(plain, commands if by_schedule else None)
            for side, command in zip(SIDES, commands, strict=True):
                air_c = "Null" if by_schedule else self._air_setpoint(command, radiant_temp)
                self._take_over(setpoint_actuator(zone, side), air_c)
        if comfort:
            field = "thermal_comfort_control_type_schedule_name"
            comfort[field] = self._own_copy(comfort[field], "0")

        branches = [f"IF {control_type} > 0", *self._commanded, "ELSE", *self._released, "ENDIF"]
        editor.programs.append(editor.add(f"{_EMS}:Program", *self._always, *branches)["name"])
        heating, cooling, mode = (("Schedule:Constant", "Schedule Value", name) for name in inputs)
        self.points = CommandPoints(heating, cooling, mode, reported)

    def _set(self, target: Actuator, commanded: str, built_in: list[Row]) -> None:
        """Of several actuators on one target, the engine follows the last."""
        variable, released = self._editor.actuator(target), "Null"
        if built_in:
            released = built_in[-1]["name"]
            self._editor.passed_on[released] = None
        self._commanded.append(f"SET {variable} = {commanded}")
        self._released.append(f"SET {variable} = {released}")

    def _take_over(self, target: Actuator, commanded: str) -> None:
        """The model's own actuators on `target` are turned to a schedule that nothing uses."""
        built_in = self._editor.built_in_actuators(target)
        for row in built_in:
            row.fields[1:] = [self._editor.constant(0), "Schedule:Constant", "Schedule Value"]
        self._set(target, commanded, built_in)

    def _own_copy(self, schedule: str, commanded: str) -> str:
        """Return the name of this zone's copy of a schedule, which other zones may share."""
        editor, original = self._editor, self._editor.schedules[schedule.upper()]
        copy = editor.add(original.kind, *original.fields[1:])["name"]
        built_in = editor.built_in_actuators((original.kind, "Schedule Value", schedule))
        self._set((original.kind, "Schedule Value", copy), commanded, built_in)
        return copy

    def _complete_setpoints(self, thermostat: Row, commands: list[str] | None) -> None:
        """Give it a dual set-point, and with `commands` schedules of its own that follow them."""
        editor, names = self._editor, setpoint_names(thermostat)
        if not self._thermostat.cutout_k:  # the engine ignored any so far, and must go on so
            thermostat["temperature_difference_between_cutout_and_setpoint"] = 0
        for slot, control in enumerate(sorted({*names, DUAL}), 1):
            kind, *places = SETPOINT_OBJECTS[control]
            if control in names:
                fields = editor.setpoints[control][names[control].upper()].fields[1:]
            else:
                fields = [editor.constant(0), editor.constant(50)]
            setpoint = editor.add(kind, *fields)
            for place, command in zip(places, commands or (), strict=False):
                if place and control != HEATING_OR_COOLING:
                    setpoint.fields[place] = self._own_copy(setpoint.fields[place], command)
            thermostat[f"control_{slot}_object_type"] = kind
            thermostat[f"control_{slot}_name"] = setpoint["name"]

    def _radiant_temp(self) -> tuple[str, Variable]:
        """Radiant equipment changes it later in the step, so the program keeps what it saw."""
        sensor = self._editor.add(f"{_EMS}:Sensor", self._zone, "Zone Mean Radiant Temperature")
        kept, reported = self._editor.reported_variable()
        self._always.append(f"SET {kept} = {sensor['name']}")
        return kept, reported

    def _air_setpoint(self, command: str, radiant_temp: str) -> str:
        """Return the expression for the air temperature at which the sensor reads `command`."""
        sensor, offset, air_c = self._editor.sensor, self._thermostat.offset, command
        if radiant_temp:
            share = sensor(self._thermostat.radiant_share)
            air_c = f"({command} - ({share} * {radiant_temp})) / (1 - {share})"
        if offset.kelvin:
            size = f"{sensor(offset.kelvin)} * {sensor(offset.severity)}"
            air_c = f"({air_c}) - ({size} * ({sensor(offset.available)} > 0))"
        return air_c
