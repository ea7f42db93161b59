"""The case's variable map, checked against the FMU."""

import math
from dataclasses import dataclass
from typing import Any, NoReturn

from buildings.errors import InputError, suggest
from buildings.schema.case import MAX_ZONES
from buildings.schema.fmu_table import UNKNOWN, EnergyReading, FmuTable, FmuZone
from fmu.description import Description, Variable
from fmu.mapping.units import FmuUnit, Kind, names_of, unit_named

TEMPERATURES = ("outdoor_temperature", "dew_point")


@dataclass(frozen=True)
class Signal:
    """A variable with a physical unit."""

    variable: Variable
    unit: FmuUnit
    sign: float = 1.0
    reading: EnergyReading | None = None  #: How it counts, if it is an energy.

    def __str__(self) -> str:
        return "-" * (self.sign < 0) + self.variable.name


@dataclass(frozen=True)
class Command:
    """An input that one side of a zone drives: a set-point, or an output from `off` to `full`."""

    zone: int
    side: int  #: +1 heats and -1 cools
    variable: Variable
    unit: FmuUnit | None
    span: tuple[float, float] | None  #: None for a set-point
    readback: Variable | None = None  #: It shows the value that the FMU uses.


@dataclass(frozen=True)
class Wiring:
    """The variables of the FMU that a run reads and writes."""

    temperatures: list[Signal]
    heats: list[list[Signal]]  #: by zone
    electric: list[Signal]
    gas: list[Signal]
    electric_total: list[Signal]
    gas_total: list[Signal]
    commands: list[Command]
    weather: dict[str, Signal]  #: by the keys of `[fmu.weather]`
    gains: dict[int, Signal]  #: inputs, by zone
    values: list[tuple[Variable, Any]]
    switches: list[Variable]  #: BOPTEST's `_activate` inputs of the commands and constant inputs
    own_control: bool

    @property
    def flows(self) -> list[Signal]:
        """The powers and energies that are billed, and those of the zones' heat."""
        return [*self.electric, *self.gas, *(signal for heat in self.heats for signal in heat)]

    @property
    def disturbances(self) -> list[Variable]:
        """The inputs for the weather, then those for the gains."""
        return [signal.variable for signal in (*self.weather.values(), *self.gains.values())]

    @property
    def by_setpoint(self) -> bool:
        """Whether the zones take set-points, and not outputs."""
        return self.commands[0].span is None

    @property
    def sign(self) -> float:
        """It is +1 if the commands only heat, -1 if they only cool, and 0 if they do both."""
        return float(sum({command.side for command in self.commands}))


def switch_of(description: Description, variable: Variable) -> Variable | None:
    """Return the input `X_activate`, by which BOPTEST turns on the override `variable`, `X_u`."""
    if not variable.name.endswith("_u"):
        return None
    switch = description.variables.get(variable.name.removesuffix("_u") + "_activate")
    return switch if switch and switch.causality == "input" else None


def idle_inputs(description: Description, driven: set[str]) -> str | None:
    """Return a sentence on the inputs that are neither `driven` nor under built-in control."""
    inputs = [v for v in description.variables.values() if v.causality == "input"]
    switches = {v.name: switch.name for v in inputs if (switch := switch_of(description, v))}
    taken = {*driven, *switches, *switches.values()}
    idle = [variable.name for variable in inputs if variable.name not in taken]
    names = ", ".join(idle[:8]) + ", ..." * (len(idle) > 8)
    return f"These inputs of the FMU stay at their start values: {names}." if idle else None


def default_span(variable: Variable, side: int) -> tuple[float, float] | None:
    """Return the values for off and full by the limits of `variable`. `side` is +1 to heat."""
    if side < 0 and -math.inf < variable.minimum < 0:
        return 0.0, variable.minimum
    if 0 < variable.maximum < math.inf:
        return max(variable.minimum, 0.0), variable.maximum
    return (0.0, 1.0) if variable.address.type == "Boolean" else None


def wire(table: FmuTable, description: Description) -> Wiring:
    """Check the map in `table` against the FMU, or raise InputError with the key at fault."""
    return _Wirer(table, description).wiring()


class _Wirer:
    def __init__(self, table: FmuTable, description: Description) -> None:
        self._table, self._description = table, description
        self._driven: dict[Any, str] = {}  # who writes each input

    def wiring(self) -> Wiring:
        table = self._table
        self._require_complete()
        for name in table.units:
            self._variable(name, "fmu.units")
        for name in table.energy:
            self._unit(self._variable(name, "fmu.energy"), "fmu.energy", "energy")
        commands = [c for i, zone in enumerate(table.zones) for c in self._commands(i, zone)]
        if len({command.span is None for command in commands}) != 1:
            self._refuse(
                "fmu.zones",
                "give the zones either `heating` and `cooling` inputs or `heating_setpoint` and"
                f" `cooling_setpoint` inputs, {'not both kinds' if commands else 'at least one'}.",
            )
        weather = {}
        for what, name in table.weather.model_dump(exclude_none=True).items():
            place = f"fmu.weather.{what}"
            kind: Kind = "temperature" if what in TEMPERATURES else "irradiance"
            variable = self._input(name, place, place)
            weather[what] = Signal(variable, self._unit(variable, place, kind))
        gains = {}
        for index, zone in enumerate(table.zones):
            if zone.gains_input:
                place = f"{_place(zone)}gains_input"
                variable = self._input(zone.gains_input, place, place)
                gains[index] = Signal(variable, self._unit(variable, place, "power"))
        values = [self._value(name, value) for name, value in table.values.items()]
        of_commands = [switch_of(self._description, command.variable) for command in commands]
        if table.own_control and not all(of_commands):
            self._refuse("fmu.own_control", "needs an `_activate` input beside each command.")
        for command, switch in zip(commands, of_commands, strict=True):
            if switch and not table.values.get(switch.name, True):
                self._refuse(
                    "fmu.values",
                    f"with {switch.name!r} off, no command to {command.variable.name!r} would have"
                    " any effect. Remove it.",
                )
        of_values = [switch_of(self._description, variable) for variable, _ in values]
        switches = [s for s in of_commands + of_values if s and s.name not in table.values]
        # Weather and gains override the model's own, whoever controls it.
        values += [
            (switch, True)
            for signal in (*weather.values(), *gains.values())
            if (switch := switch_of(self._description, signal.variable))
        ]
        return Wiring(
            temperatures=[self._temperature(zone) for zone in table.zones],
            heats=[self._heat(zone) for zone in table.zones],
            electric=self._flows(table.electric_power, "fmu.electric_power"),
            gas=self._flows(table.gas_power, "fmu.gas_power"),
            electric_total=self._flows(table.electric_total, "fmu.electric_total"),
            gas_total=self._flows(table.gas_total, "fmu.gas_total"),
            commands=commands,
            weather=weather,
            gains=gains,
            values=values,
            switches=list(dict.fromkeys(switches)),
            own_control=all(of_commands) if table.own_control is None else table.own_control,
        )

    def _require_complete(self) -> None:
        table = self._table
        if not 0 < len(table.zones) <= MAX_ZONES:
            self._refuse(
                "fmu.zones", f"needs 1 to {MAX_ZONES} zones. `cosim init FILE.fmu` proposes them."
            )
        tables = [("fmu.", table), ("fmu.weather.", table.weather)]
        tables += [(_place(zone), zone) for zone in table.zones]
        open_keys = [
            f"{place}{name}"
            for place, each in tables
            for name, value in vars(each).items()
            if value == UNKNOWN or (isinstance(value, tuple) and UNKNOWN in value)
        ]
        open_keys += [f"fmu.units.{name}" for name, unit in table.units.items() if unit == UNKNOWN]
        if open_keys:
            raise InputError(
                f'{self._description.label}: its case still has "{UNKNOWN}" for '
                + "; ".join(open_keys)
                + ". Fill in each; the comments at the top of the case list candidates."
            )
        if not (table.electric_power or table.gas_power or table.cop):
            self._refuse("fmu", "nothing would cost. Give electric_power, gas_power or cop.")

    def _commands(self, index: int, zone: FmuZone) -> list[Command]:
        commands = []
        for side, word in ((1, "heating"), (-1, "cooling")):
            if name := getattr(zone, f"{word}_setpoint"):
                place = f"{_place(zone)}{word}_setpoint"
                variable = self._input(name, place, place)
                unit = self._unit(variable, place, "temperature")
                shown = self._readback(zone, word, variable)
                commands.append(Command(index, side, variable, unit, None, shown))
            if name := getattr(zone, word):
                place = f"{_place(zone)}{word}"
                variable = self._input(name, place, f"the zone {zone.name!r}")
                span = getattr(zone, f"{word}_range") or default_span(variable, side)
                declared, shown = self._declared(variable), self._readback(zone, word, variable)
                commands.append(Command(index, side, variable, declared, span, shown))
                self._check_span(span, variable, f"{place}_range")
        if len(commands) == 2 and commands[0].variable == commands[1].variable:
            (off, heats), (cooling_off, cools) = (c.span or (0, 0) for c in commands)
            if off != cooling_off or (heats - off) * (cools - off) > 0:
                self._refuse(
                    f"{_place(zone)}cooling_range",
                    "one input heats and cools, so the two ranges must leave the same value for"
                    " off in opposite directions.",
                )
        return commands

    def _readback(self, zone: FmuZone, word: str, command: Variable) -> Variable | None:
        name = getattr(zone, f"{word}_readback")
        if name is None and switch_of(self._description, command):
            return self._description.variables.get(command.name.removesuffix("_u") + "_y")
        return self._varying(name, f"{_place(zone)}{word}_readback") if name else None

    def _check_span(self, span: tuple[float, float] | None, variable: Variable, place: str) -> None:
        if span is None or span[0] == span[1]:
            self._refuse(
                place,
                f"the FMU does not say how far {variable.name!r} goes. Give its values for off"
                " and for full output, such as [0, 1] or [0, 5000].",
            )
        if min(span) < variable.minimum or max(span) > variable.maximum:
            limits = f"{variable.minimum:g} to {variable.maximum:g}"
            self._refuse(place, f"{variable.name!r} takes only {limits}. Stay within that.")

    def _temperature(self, zone: FmuZone) -> Signal:
        place = f"{_place(zone)}temperature"
        variable = self._varying(zone.temperature, place)
        return Signal(variable, self._unit(variable, place, "temperature"))

    def _heat(self, zone: FmuZone) -> list[Signal]:
        # One counter may hold a zone's heating less its cooling.
        is_net = len(zone.heat) == 1 and bool(zone.cooling or zone.cooling_setpoint)
        return self._flows(zone.heat, f"{_place(zone)}heat", "net_counter" if is_net else "counter")

    def _flows(
        self, names: tuple[str, ...], place: str, default: EnergyReading = "counter"
    ) -> list[Signal]:
        default = "step" if self._description.is_from_energyplus else default
        signals = []
        for name in names:
            if names.count(name) > 1:
                self._refuse(place, f"{name!r} would count twice. List it once.")
            variable = self._variable(name.removeprefix("-"), place)
            unit = self._unit(variable, place, "power", "energy")
            reading = self._table.energy.get(variable.name, default)
            sign = -1.0 if name.startswith("-") else 1.0
            signals.append(Signal(variable, unit, sign, reading if unit.kind == "energy" else None))
        return signals

    def _value(self, name: str, value: Any) -> tuple[Variable, Any]:
        variable = self._variable(name, "fmu.values", any_type=True)
        if not variable.settable:
            self._refuse("fmu.values", f"{name!r} is neither an input nor a free parameter.")
        if isinstance(value, str) != (variable.address.type == "String"):
            self._refuse("fmu.values", f"{name!r} is of type {variable.address.type}: {value!r}.")
        if variable.is_number and not variable.minimum <= value <= variable.maximum:
            limits = f"{variable.minimum:g} to {variable.maximum:g}"
            self._refuse("fmu.values", f"{name!r} takes only {limits}, not {value:g}.")
        self._claim(variable, "fmu.values", f"fmu.values.{name}")
        return variable, value

    def _variable(self, name: str, place: str, any_type: bool = False) -> Variable:
        variables = self._description.variables
        if name not in variables:
            ports = sorted(
                variables, key=lambda n: variables[n].causality not in ("input", "output")
            )
            self._refuse(place, f"it has no variable {name!r}. {suggest(name, ports)}")
        if not (any_type or variables[name].is_number):
            self._refuse(place, f"{name!r} is not a number. Name another variable.")
        return variables[name]

    def _varying(self, name: str, place: str) -> Variable:
        variable = self._variable(name, place)
        if not variable.varies or variable.causality == "input":
            self._refuse(place, f"{name!r} is not computed in the run. Name an output.")
        return variable

    def _input(self, name: str, place: str, driver: str) -> Variable:
        variable = self._variable(name, place)
        if variable.causality != "input":
            inputs = [n for n, v in self._description.variables.items() if v.causality == "input"]
            self._refuse(place, f"{name!r} is not an input. {suggest(name, inputs)}")
        self._claim(variable, place, driver)
        return variable

    def _claim(self, variable: Variable, place: str, driver: str) -> None:
        if (first := self._driven.setdefault(variable.address, driver)) != driver:
            self._refuse(
                place,
                f"{variable.name!r} is already driven by {first}. Map an input once; where zones"
                " share one, give it to the zone that matters most.",
            )

    def _declared(self, variable: Variable) -> FmuUnit | None:
        return unit_named(self._table.units.get(variable.name, variable.unit))

    def _unit(self, variable: Variable, place: str, *kinds: Kind) -> FmuUnit:
        unit = self._declared(variable)
        if unit is None or unit.kind not in kinds:
            name = self._table.units.get(variable.name, variable.unit)
            has = f"the unit {name!r}, which is no known {kinds[0]} unit" if name else "no unit"
            self._refuse(
                place,
                f"{variable.name!r} has {has}. Name another variable, or give it one of"
                f" {', '.join(names_of(*kinds))} in fmu.units.",
            )
        return unit

    def _refuse(self, place: str, problem: str) -> NoReturn:
        raise InputError(f"{self._description.label}: {place}: {problem}")


def _place(zone: FmuZone) -> str:
    return f"fmu.zones[{zone.name}]."
