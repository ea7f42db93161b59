"""A case's levers in its model: the loops that they touch, and how they are commanded."""

from collections.abc import Iterable, Mapping

import pandas as pd

from buildings.arrays import Floats
from buildings.errors import InputError, RunError, suggest
from buildings.points.levers import AirHandler, HvacLoops, Lever, LeverTable, Source, WaterLoop
from idf.engine import IdfEngine
from idf.protocol import Actuator, IdfWiring
from idf.user.document import Document, Row, escaped, unescaped
from idf.user.loops.finding import cannot_set, is_modelled, leading_manager, sets_temperature
from idf.user.loops.override import NodeOverride
from idf.user.loops.topology import Loop, Topology, is_a, of_kind
from idf.user.model import UserModel

SAME_K = 0.01


class LeverLoops:
    """The loops of `model` that its case's levers act on. `layout` is what controllers are told.

    `air` and `water` hold those loops in the order of `layout`. An air loop without a lever is
    among them if a water lever feeds it, and so is a water loop that feeds any of those.
    """

    def __init__(self, model: UserModel) -> None:
        self.topology, self._origin = Topology(model.document), model.source.file
        self.zone_at = {zone.key.upper(): at for at, zone in enumerate(model.zones)}
        tables = model.source.levers
        self.of_lever = {name: self._loop(name, table) for name, table in tables.items()}
        self._require_distinct()
        water = [loop for loop in self.of_lever.values() if not loop.terminals]
        fed = (air for loop in water for air in self.topology.served_air_loops(loop))
        set_air = (loop for loop in self.of_lever.values() if loop.terminals)
        self.air = _each_once([*set_air, *filter(self._is_modelled, fed)])
        coils = (row for air in self.air for row in (*air.supply, *self._reheat_coils(air)))
        self.water = _each_once([*water, *filter(None, map(self.topology.feeding, coils))])
        levers = (
            Lever(name, table.kind, table.range, self._position(self.of_lever[name]))
            for name, table in tables.items()
        )
        self.layout = HvacLoops(
            tuple(levers), tuple(map(self._air, self.air)), tuple(map(self._water, self.water))
        )

    def _loop(self, name: str, table: LeverTable) -> Loop:
        topology, place = self.topology, f"{self._origin}: idf.levers.{name}"
        is_air = table.kind == "supply_air"
        loops = topology.air_loops if is_air else topology.water_loops
        loop = next((e for e in loops if e.name.upper() == escaped(table.loop).upper()), None)
        if loop is None:
            hint = suggest(table.loop, [unescaped(each.name) for each in loops])
            kind = "air" if is_air else "plant"
            raise InputError(f"{place}: there is no {kind} loop {table.loop!r}. {hint}")
        reason = cannot_set(topology, loop, table.kind)
        if is_air and not reason and not self._is_modelled(loop):
            reason = "it serves no zone, or one that has no thermostat"
        if reason:
            raise InputError(f"{place}: {table.loop!r} cannot be a lever, as {reason}. Remove it.")
        return loop

    def _require_distinct(self) -> None:
        first: dict[int, str] = {}
        for name, loop in self.of_lever.items():
            if (other := first.setdefault(id(loop), name)) != name:
                raise InputError(
                    f"{self._origin}: the levers {other} and {name} set the same loop. Remove one."
                )

    def _is_modelled(self, air: Loop) -> bool:
        zones = [terminal.zone for terminal in air.terminals]
        known = all(is_modelled(t.row) and t.zone in self.zone_at for t in air.terminals)
        return bool(zones) and known and len(set(zones)) == len(zones)

    def _position(self, loop: Loop) -> int:
        return list(map(id, self.air if loop.terminals else self.water)).index(id(loop))

    @staticmethod
    def _reheat_coils(air: Loop) -> list[Row]:
        return [coil for each in air.terminals for coil in of_kind(each.parts, "Coil:Heating:")]

    def _source(self, rows: list[Row], family: str) -> Source | None:
        coils = of_kind(rows, family)
        if not coils:
            return None
        if water := self.topology.feeding(coils[-1]):
            return self._position(water)
        return "gas" if is_a(coils[-1], "Coil:Heating:Fuel", "Coil:Heating:Gas") else "electricity"

    def _air(self, loop: Loop) -> AirHandler:
        return AirHandler(
            unescaped(loop.name),
            zones=tuple(self.zone_at[terminal.zone] for terminal in loop.terminals),
            reheat=tuple(self._source(each.parts, "Coil:Heating:") for each in loop.terminals),
            cooling=self._source(loop.supply, "Coil:Cooling:"),
            heating=self._source(loop.supply, "Coil:Heating:"),
        )

    def _water(self, loop: Loop) -> WaterLoop:
        served = self.topology.served_zones(loop)
        zones = tuple(at for zone, at in self.zone_at.items() if zone in served)
        return WaterLoop(unescaped(loop.name), bool(of_kind(loop.demand, "Coil:Cooling:")), zones)


class LeverCommands:
    """Adds a program for each lever of `loops` to `document`, and commands them."""

    def __init__(self, document: Document, loops: LeverLoops) -> None:
        self._loops = loops
        self._commands: dict[str, Actuator] = {}
        built_in = []
        for number, (name, loop) in enumerate(loops.of_lever.items()):
            override = NodeOverride(document, f"lever{number}")
            if loop.terminals:
                own = self._move_nodes(override, loop)
            else:
                own = self._take_over_managers(document, override, loop)
            built_in.append(override.keep(own))
            override.finish()
            self._commands[name] = override.command
        self._built_in = tuple(built_in)
        self._in_force = tuple(
            ("System Node Setpoint Temperature", loop.setpoint_node)
            for loop in loops.of_lever.values()
        )
        self.wiring = IdfWiring(
            flows=self._built_in + self._in_force, actuators=tuple(self._commands.values())
        )

    def actuator_values(self, commands: Mapping[str, float]) -> dict[Actuator, float]:
        """Return the actuators' values for those of `commands` that name levers, in °C."""
        return {self._commands[n]: value for n, value in commands.items() if n in self._commands}

    def built_in_c(self, engine: IdfEngine) -> Floats:
        """Return what the built-in control asked of each lever in the last step of `engine`."""
        return engine.read(self._built_in)

    def in_force_c(self, engine: IdfEngine) -> dict[str, float]:
        """Return the set-point that each lever had in the last step of `engine`."""
        return dict(zip(self._commands, engine.read(self._in_force).tolist(), strict=True))

    def require_used(
        self, engine: IdfEngine, commands: Mapping[str, float], time: pd.Timestamp
    ) -> None:
        """Raise RunError if the engine's last step, from `time`, ignored one of `commands`."""
        for name, used_c in self.in_force_c(engine).items():
            if name in commands and not abs(used_c - commands[name]) <= SAME_K:
                raise RunError(
                    f"At {time} the lever {name} was set to {commands[name]:g} °C, but the model's"
                    f" own EMS made it {used_c:g} °C. Remove that lever from the case."
                )

    def _led(self, loop: Loop) -> list[tuple[Row, str]]:
        """The outlet's manager first, and all that do the same, each with a node that it sets."""
        leader = leading_manager(self._loops.topology, loop)
        assert leader
        led = [
            each for each in self._loops.topology.managers(loop) if _rule(each[0]) == _rule(leader)
        ]
        return sorted(led, key=lambda each: each[0] is not leader)

    def _take_over_managers(self, document: Document, override: NodeOverride, loop: Loop) -> str:
        """Return the EMS variable with a water loop's built-in set-point.

        The engine works out a plant loop's load from what the managers gave, before any program
        can change it. So new managers take the place of the old, and pass the command on.
        """
        led, copies = self._led(loop), document.named("SetpointManager:")
        document.remove(copies[row["name"].upper()] for row, _ in led)
        leader, sized = led[0][0], self._loops.topology.find("Sizing:Plant", loop.name)
        if leader["schedule_name"]:
            released = [override.sensor(leader["schedule_name"], "Schedule Value")]
        else:
            outdoor = override.sensor("Environment", "Site Outdoor Air Drybulb Temperature")
            released = _outdoor_reset(leader, outdoor)
        first_c = sized.number("design_loop_exit_temperature", 20) if sized else 20
        return override.manage(dict.fromkeys(node for _, node in led), released, first_c)

    def _move_nodes(self, override: NodeOverride, loop: Loop) -> str:
        """Return the EMS variable with an air loop's built-in set-point.

        The set-points of its coils and its economiser move by as much as the outlet's.
        """
        own = override.sensor(loop.setpoint_node)
        topology, shift = self._loops.topology, f"({override.value} - {own})"
        managed = [(row, node) for row, node in topology.managers(loop) if sets_temperature(row)]
        moved = {node for _, node in self._led(loop)}
        moved |= {
            node
            for row, node in managed
            if is_a(row, "SetpointManager:MixedAir")
            and row["reference_setpoint_node_name"].upper() in moved
        }
        override.set(loop.setpoint_node, override.value)
        for node in sorted(moved - {loop.setpoint_node}):
            override.set(node, f"{override.sensor(node)} + {shift}")
        for row, node in managed:
            pretreats = is_a(row, "SetpointManager:OutdoorAirPretreat")
            if pretreats and row["reference_setpoint_node_name"].upper() in moved:
                # Heat recovery works on the outdoor air alone, so it must move that much further.
                mixed, outdoor = (
                    override.sensor(
                        row[f"{side}_air_stream_node_name"], "System Node Mass Flow Rate"
                    )
                    for side in ("mixed", "outdoor")
                )
                gain = f"(({mixed} + 0.001) / ({outdoor} + 0.001))"
                override.set(node, f"{override.sensor(node)} + ({shift} * {gain})")
        return own


def _outdoor_reset(manager: Row, outdoor: str) -> list[str]:
    """The EMS expressions for a `SetpointManager:OutdoorAirReset` at the temperature `outdoor`."""
    low_c, high_c, at_low_c, at_high_c = (
        manager.number(f"{prefix}outdoor_{side}_temperature", 0)
        for prefix in ("", "setpoint_at_")
        for side in ("low", "high")
    )
    if low_c >= high_c:
        return [_number((at_low_c + at_high_c) / 2)]
    share = f"({outdoor} - {_number(low_c)}) / {_number(high_c - low_c)}"
    setpoint_c = f"{_number(at_low_c)} + ({{}} * {_number(at_high_c - at_low_c)})"
    return [share, "@Max {} 0", "@Min {} 1", setpoint_c]


def _number(value: float) -> str:
    """EMS refuses a minus sign after another operator."""
    return f"{value:f}" if value >= 0 else f"(0 - {-value:f})"


def _rule(manager: Row) -> list[str]:
    """What a manager does, without its name and the nodes that it does it to."""
    target = manager["setpoint_node_or_nodelist_name"].upper()
    fields = (field.upper() for field in manager.fields[1:])
    return [manager.kind.upper(), *(field for field in fields if field and field != target)]


def _each_once(loops: Iterable[Loop]) -> list[Loop]:
    return list({id(loop): loop for loop in loops}.values())
