"""A variable map proposed from an FMU's names, units and `kpis.json`."""

import re
from collections.abc import Sequence
from typing import Any

from buildings.schema.fmu_table import UNKNOWN
from fmu.description import Description
from fmu.mapping import words
from fmu.mapping.direct import machine_commands, replaces
from fmu.mapping.meters import fuel_groups
from fmu.mapping.wiring import default_span, idle_inputs, switch_of
from fmu.mapping.words import Clues, distinct, summed
from fmu.resources.boptest import FUELS, Resources

_ZONE_KPI = re.compile(r"(?:Air|Operative)ZoneTemperature(?:\[(.+)\])?")


class Guess:
    """A map proposed for the FMU of `description`, which has BOPTEST's `resources` or none.

    `table` is the case's `[fmu]`, with UNKNOWN wherever no single variable fits, and `assumptions`
    are sentences on what the user should check.
    """

    def __init__(self, description: Description, resources: Resources) -> None:
        self._description, self._kpis = description, resources.kpis
        numbers = [v for v in description.variables.values() if v.is_number]
        units = {variable.address: variable.unit for variable in numbers if variable.unit}
        in_kpis = {name for names in self._kpis.values() for name in names}
        self._clues = {
            v.name: Clues.of(v, units.get(v.address))
            for v in numbers
            if v.causality in ("input", "output") or v.name.count(".") <= 1 or v.name in in_kpis
        }
        clues = self._clues.values()
        self.inputs = [
            c for c in clues if c.variable.causality == "input" and not c.name.endswith("_activate")
        ]
        self.outputs = [c for c in clues if c.variable.causality == "output"]
        #: The model's own variables near its top level, for FMUs that declare few outputs.
        self.inner = [c for c in clues if c.variable.causality == "local" and c.variable.varies]
        self.assumptions: list[str] = []
        self._units: dict[str, str] = {}
        self._energy: dict[str, str] = {}

        weather = self._weather()
        self._free = [c for c in self.inputs if c.name not in weather.values()]
        temperatures = self._temperatures()
        self._marks = _marks(temperatures)
        zones = self._zones(temperatures)
        self.table: dict[str, Any] = self._power(zones)
        self.table |= {
            "energy": self._energy,
            "units": self._units,
            "weather": weather,
            "zones": zones,
        }
        taken = {*weather.values(), *(v for z in zones for v in z.values() if isinstance(v, str))}
        if idle := idle_inputs(description, taken):
            self.assumptions.append(f"{idle} Give others in fmu.values.")

    def _take(self, clue: Clues) -> str:
        """Its name, having noted the unit that the FMU leaves out, and how an energy counts."""
        if clue.kind == "energy":
            by_step = self._description.is_from_energyplus or clue.says(words.STEP)
            self._energy[clue.name] = "step" if by_step else "counter"
        if not clue.variable.unit:
            self._units[clue.name] = clue.unit or UNKNOWN
        return clue.name

    def _of_kpi(self, *kpis: str) -> list[Clues]:
        return [self._clues[n] for k in kpis for n in self._kpis.get(k, ()) if n in self._clues]

    def _weather(self) -> dict[str, str]:
        found: dict[str, list[Clues]] = {}
        for clue in self.inputs:
            if switch_of(self._description, clue.variable) or clue.says(words.SETPOINT):
                continue
            if clue.kind == "temperature" and clue.says(frozenset({"dew"})):
                found.setdefault("dew_point", []).append(clue)
            elif clue.kind == "temperature" and clue.says(words.OUTDOOR):
                found.setdefault("outdoor_temperature", []).append(clue)
            elif clue.kind == "irradiance":
                planes = {
                    "south": {"south", "sou"},
                    "direct_normal": {"dir", "direct", "dni", "beam"},
                    "diffuse_horizontal": {"dif", "diff", "diffuse", "dhi"},
                }
                named = (plane for plane, said in planes.items() if clue.says(frozenset(said)))
                found.setdefault(next(named, "global_horizontal"), []).append(clue)
        return {what: self._take(c[0]) if len(c) == 1 else UNKNOWN for what, c in found.items()}

    def _temperatures(self) -> dict[str, Clues]:
        """By the name of the zone, if the FMU gives one, and else by their own."""
        listed: dict[str, Clues] = {}
        for kpi in self._kpis:
            if match := _ZONE_KPI.fullmatch(kpi):
                clues = self._of_kpi(kpi)
                listed |= {match[1] if match[1] and len(clues) == 1 else c.name: c for c in clues}
        if listed:
            return listed
        outputs, inner = (
            [
                clue
                for clue in clues
                if clue.kind == "temperature"
                and not (clue.is_elsewhere or clue.says(words.SETPOINT))
            ]
            for clues in (self.outputs, self.inner)
        )
        inner = distinct([clue for clue in inner if clue.named & words.ZONE])
        in_zones = [clue for clue in outputs if clue.says(words.ZONE)]
        if len(inner) == 1 and len(in_zones) <= 1 and not any(clue.unit for clue in in_zones):
            in_zones = inner  # which, unlike the output, has a unit
        chosen = in_zones or [clue for clue in outputs if clue.says(words.AIR)] or outputs
        return {clue.name: clue for clue in distinct(chosen)}

    def _of_zone(self, zone: str, clues: Sequence[Clues]) -> list[Clues]:
        marks = self._marks.get(zone, frozenset())
        return [clue for clue in clues if all(_has(clue.named, mark) for mark in marks)]

    def _zones(self, temperatures: dict[str, Clues]) -> list[dict[str, Any]]:
        setpoints = [
            clue
            for clue in self._free
            if clue.kind == "temperature" and clue.says(words.SETPOINT) and not clue.is_elsewhere
        ]
        others = [clue for clue in self._free if clue.kind not in ("temperature", "irradiance")]
        outputs = [
            clue
            for clue in others
            if clue.says(words.HEATING | words.COOLING) and not clue.says(words.NOT_HVAC)
        ]
        outputs = outputs or [clue for clue in others if not clue.says(words.NOT_HVAC)]
        heats = [
            clue
            for clue in self.outputs
            if clue.kind == "power"
            and clue.says(words.THERMAL)
            and not clue.says(words.ELECTRIC | words.GAS | words.NOT_HVAC)
            and clue not in self._of_kpi("ElectricPower", *FUELS)
        ]
        if setpoints and (machines := machine_commands(others)):
            direct = all(
                replaces(self._description, *(self._of_zone(z, c) for c in (machines, setpoints)))
                for z in temperatures or ["zone"]
            )
            self.assumptions.append(_choice_of_commands(direct, machines, setpoints))
            setpoints, outputs = ([], machines) if direct else (setpoints, outputs)
        zones = []
        for name, clue in temperatures.items() or [("zone", None)]:
            zone: dict[str, Any] = {"name": name}
            if len(temperatures) == 1 and name in self._clues:
                zone["name"] = "zone"
            zone["temperature"] = self._take(clue) if clue else UNKNOWN
            zone |= self._commands(self._of_zone(name, setpoints or outputs), bool(setpoints))
            setpoint = self._clues.get(zone.get("heating_setpoint", ""))
            if self._units.get(zone["temperature"]) == UNKNOWN and setpoint and setpoint.unit:
                self._units[zone["temperature"]] = setpoint.unit
            sides = [[c for c in self._of_zone(name, heats) if c.cools == s] for s in (False, True)]
            if any(sides) and all(len(side) <= 1 for side in sides):
                zone["heat"] = ["-" * c.cools + self._take(c) for side in sides for c in side]
            zones.append(zone | self._readbacks(zone))
        idle = [z for z in zones if not any(key.startswith(("heating", "cooling")) for key in z)]
        for zone in idle:
            if len(idle) == len(zones):
                zone["heating_setpoint" if setpoints else "heating"] = UNKNOWN
            else:
                self.assumptions.append(f"No command was found for the zone {zone['name']}.")
        return zones

    def _commands(self, clues: list[Clues], by_setpoint: bool) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for side, word in ((1, "heating"), (-1, "cooling")):
            fitting = [clue for clue in clues if clue.cools == (side < 0)]
            if side < 0 and not (fitting or by_setpoint) and len(clues) == 1:
                fitting = [
                    c for c in clues if default_span(c.variable, -1) == (0, c.variable.minimum)
                ]
            key = f"{word}_setpoint" if by_setpoint else word
            if len(fitting) > 1:
                keys[key] = UNKNOWN
            elif fitting and by_setpoint:
                keys[key] = self._take(fitting[0])
            elif fitting:
                clue = fitting[0]
                keys[key] = self._take(clue) if clue.unit and clue.kind else clue.name
                span = default_span(clue.variable, side)
                if span is None and clue.unit in (None, "1") and clue.kind is None:
                    span = (0.0, 1.0)
                    self.assumptions.append(f"{clue.name} is taken to go from 0 (off) to 1 (full).")
                keys[f"{word}_range"] = span or UNKNOWN
        return keys

    def _readbacks(self, zone: dict[str, Any]) -> dict[str, str]:
        """Outputs that are named as a command's input is, with a word such as `out` added."""
        keys = {}
        for word in ("heating", "cooling"):
            if name := zone.get(word) or zone.get(f"{word}_setpoint"):
                endings = {
                    c.name: words.split(c.name.removeprefix(name))
                    for c in self.outputs
                    if c.name.startswith(name)
                }
                shown = [n for n, added in endings.items() if added and set(added) <= words.IN_USE]
                if len(shown) == 1:
                    keys[f"{word}_readback"] = shown[0]
        return keys

    def _power(self, zones: list[dict[str, Any]]) -> dict[str, Any]:
        electric, gas = self._of_kpi("ElectricPower"), self._of_kpi(*FUELS)
        for name in (n for kpi in ("ElectricPower", *FUELS) for n in self._kpis.get(kpi, ())):
            if name not in self._clues:
                self.assumptions.append(f"kpis.json names the meter {name}, which the FMU lacks.")
        if not (electric or gas):
            heats = {name.lstrip("-") for zone in zones for name in zone.get("heat", ())}
            flows = [c for c in self.outputs if c.name not in heats and not c.says(words.NOT_HVAC)]
            gas = [clue for group in fuel_groups(flows) for clue in summed(group)]
            electric = summed(
                [
                    clue
                    for clue in flows
                    if not clue.says(words.GAS)
                    and (clue.says(words.ELECTRIC) or clue.named & {"p", "power"})
                ]
            )
        if not (electric or gas):  # Modelica's machines call their electric power P
            electric = distinct([c for c in self.inner if c.name.endswith(".P") and c.unit == "W"])
        if not (electric or gas):
            if all(self._heat_is_known(zone) for zone in zones):
                self.assumptions.append(
                    "No power was found; heat is bought as electricity, 1 to 1."
                )
                return {"cop": 1.0}
            return {"electric_power": [UNKNOWN]}
        zone = zones[0]
        if len(zones) == 1 and not {"heat", "cooling", "cooling_setpoint"} & zone.keys():
            # Beside P, Modelica's heat pumps have their condenser's heat, which tells their COP.
            names = (
                c.name.removesuffix("P") + "QCon_flow" for c in electric if c.name[-2:] == ".P"
            )
            if not gas and (made := [name for name in names if name in self._clues]):
                zone["heat"] = made
        if len(zones) == 1 and "heat" not in zone and "cooling_setpoint" in zone:
            # A total of power cannot tell heating from cooling; its parts can.
            parts = [c for c in electric + gas if c.says(words.HEATING | words.COOLING)]
            if len({clue.cools for clue in parts}) == 2:
                zone["heat"] = ["-" * clue.cools + clue.name for clue in parts]
        totals = [
            clue
            for clue in distinct(self.outputs)
            if clue.unit
            and clue.kind in ("power", "energy")
            and clue.is_hvac_total
            and clue not in electric
            and not clue.says(words.GAS | words.THERMAL)
            and (not gas or clue.says(words.ELECTRIC - {"hvac"}))
        ]
        fuels = {"electric_power": electric, "gas_power": gas}
        fuels["electric_total"] = totals if electric and len(totals) == 1 else []
        return {key: [self._take(c) for c in clues] for key, clues in fuels.items() if clues}

    def _heat_is_known(self, zone: dict[str, Any]) -> bool:
        commands = [self._clues.get(zone[key]) for key in ("heating", "cooling") if key in zone]
        in_kw = all(clue and clue.unit and clue.kind == "power" for clue in commands)
        return "heat" in zone or (bool(commands) and in_kw)


def _choice_of_commands(direct: bool, machines: list[Clues], setpoints: list[Clues]) -> str:
    outputs, aims = (", ".join(c.name for c in clues[:4]) for clues in (machines, setpoints))
    if direct:
        return (
            f"Controllers command {outputs} directly, so that a plan can choose the load. To go"
            f" through the FMU's own loop, map {aims} as the set-point in its place."
        )
    return (
        f"Controllers command the set-point {aims}. The FMU also takes {outputs}; map that in its"
        " place if it alone can serve each zone."
    )


def _marks(temperatures: dict[str, Clues]) -> dict[str, frozenset[str]]:
    """The words that tell each zone's variables from the other zones'."""
    names = [clue.named for clue in temperatures.values()]
    common = frozenset.intersection(*names) if names else frozenset()
    marks = {}
    for zone, clue in temperatures.items():
        own = frozenset(words.split(zone))  # such as Liv, where kpis.json names the zone
        in_name = own and zone != clue.name and all(_has(clue.named, word) for word in own)
        marks[zone] = own if in_name and len(names) > 1 else clue.named - common
    return marks


def _has(named: frozenset[str], mark: str) -> bool:
    """`nor` and `north` are the same word."""
    return any(
        word == mark
        or (mark.isalpha() and len(min(word, mark, key=len)) == 3 and word[:3] == mark[:3])
        for word in named
    )
