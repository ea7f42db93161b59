"""Which coils, fans, terminals and plant each loop of a model holds."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from idf.user.document import Document, Row

_NOT_EQUIPMENT = ("schedule", "curve", "table", "controller", "availabilitymanager", "designspec")


def is_a(row: Row, *kinds: str) -> bool:
    """Return whether the type of `row` starts with any of `kinds`, in any letter case."""
    return row.kind.lower().startswith(tuple(kind.lower() for kind in kinds))


def of_kind(rows: Iterable[Row], *kinds: str) -> list[Row]:
    """Return those of `rows` whose type starts with any of `kinds`."""
    return [row for row in rows if is_a(row, *kinds)]


@dataclass(frozen=True)
class Terminal:
    """Where an air loop enters a zone."""

    zone: str  #: The zone's name in upper case.
    row: Row
    inlet_node: str
    parts: list[Row]  #: Its coil and its fan, if it has them.


@dataclass(frozen=True)
class Loop:
    """An air loop or a plant loop."""

    row: Row
    setpoint_node: str
    supply: list[Row]  #: The equipment of its supply side, with all that each piece holds.
    nodes: frozenset[str]  #: The nodes between that equipment, in upper case.
    demand: list[Row]  #: The equipment that a plant loop serves.
    terminals: list[Terminal]

    @property
    def name(self) -> str:
        return self.row["name"]


class Topology:
    """The loops of `document`. What is missing or misnamed is left for the engine to refuse."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._rows = {(r.kind.lower(), r.fields[0].upper()): r for r in document.rows if r.fields}

    @functools.cached_property
    def air_loops(self) -> list[Loop]:
        """Each `AirLoopHVAC`."""
        loops = []
        for row in self.document.all("AirLoopHVAC"):
            supply, nodes = self._side(row["branch_list_name"])
            outlet = next(iter(self.nodes(row["supply_side_outlet_node_names"])), "")
            for mixer in of_kind(supply, "OutdoorAir:Mixer"):
                nodes |= {mixer["outdoor_air_stream_node_name"].upper()}
            terminals = list(self._terminals(self.nodes(row["demand_side_inlet_node_names"])))
            loops.append(Loop(row, outlet, supply, nodes, [], terminals))
        return loops

    @functools.cached_property
    def water_loops(self) -> list[Loop]:
        """Each `PlantLoop` and `CondenserLoop`."""
        loops = []
        for row in self.document.all("PlantLoop", "CondenserLoop"):
            plant = is_a(row, "PlantLoop")
            side, of = ("plant", "") if plant else ("condenser", "condenser_")
            supply, nodes = self._side(row[f"{side}_side_branch_list_name"])
            demand, _ = self._side(row[f"{of}demand_side_branch_list_name"])
            node = row[f"{of}loop_temperature_setpoint_node_name"].upper()
            loops.append(Loop(row, node, supply, nodes, demand, []))
        return loops

    @functools.cached_property
    def zone_equipment(self) -> dict[str, list[Row]]:
        """All equipment of each zone, with what each piece holds, by the zone's upper-case name."""
        return {
            row["zone_name"].upper(): self._within(
                self.find("ZoneHVAC:EquipmentList", row["zone_conditioning_equipment_list_name"])
            )
            for row in self.document.all("ZoneHVAC:EquipmentConnections")
        }

    @functools.cached_property
    def outdoor_air_controllers(self) -> dict[str, Row]:
        """Each `Controller:OutdoorAir`, by the upper-case name of its mixed-air node."""
        rows = self.document.all("Controller:OutdoorAir")
        return {row["mixed_air_node_name"].upper(): row for row in rows}

    def find(self, kind: str, name: str) -> Row | None:
        """Return the object of this type and name."""
        return self._rows.get((kind.lower(), name.upper()))

    def nodes(self, name: str) -> list[str]:
        """Return the nodes that a node's or a `NodeList`'s name stands for, in upper case."""
        listed = self.find("NodeList", name)
        return [node.upper() for node in (listed.fields[1:] if listed else [name]) if node]

    def managers(self, loop: Loop) -> Iterator[tuple[Row, str]]:
        """Yield each set-point manager on the supply side of `loop`, with a node that it sets."""
        for row in self.document.all("SetpointManager:"):
            target = row["setpoint_node_or_nodelist_name"] or row["setpoint_node_name"]
            for node in self.nodes(target):
                if node in loop.nodes or node == loop.setpoint_node:
                    yield row, node

    def feeding(self, equipment: Row) -> Loop | None:
        """Return the water loop that has `equipment` on its demand side."""
        loops = (loop for loop in self.water_loops if any(r is equipment for r in loop.demand))
        return next(loops, None)

    def plant(self, loop: Loop) -> list[Row]:
        """Return the equipment of a water loop, and of the condenser or primary loops behind it."""
        loops = [loop]
        for each in loops:
            for behind in map(self.feeding, each.supply):
                if behind and not any(behind is known for known in loops):
                    loops.append(behind)
        pumps = (pump for each in loops for pump in of_kind(each.demand, "Pump:", "HeaderedPumps:"))
        rows = [*(row for each in loops for row in each.supply), *pumps]
        return list({id(row): row for row in rows}.values())

    def served_air_loops(self, loop: Loop) -> list[Loop]:
        """Return the air loops that have a coil on the water loop `loop`, or terminals that do."""
        served = set(map(id, loop.demand))
        return [
            air
            for air in self.air_loops
            if served & {*map(id, air.supply), *(id(r) for t in air.terminals for r in t.parts)}
        ]

    def served_zones(self, loop: Loop) -> set[str]:
        """Return the upper-case names of the zones that depend on the water loop `loop`."""
        served = set(map(id, loop.demand))
        zones = {t.zone for air in self.served_air_loops(loop) for t in air.terminals}
        return zones | {z for z, rows in self.zone_equipment.items() if served & set(map(id, rows))}

    def _side(self, branch_list: str) -> tuple[list[Row], frozenset[str]]:
        listed, equipment, nodes = self.find("BranchList", branch_list), [], set[str]()
        for name in listed.fields[1:] if listed else ():
            if branch := self.find("Branch", name):
                equipment += self._within(branch)
                nodes |= {node.upper() for node in branch.fields[4::4] + branch.fields[5::4]}
        return equipment, frozenset(nodes)

    def _within(self, row: Row | None) -> list[Row]:
        """Equipment names its parts by a type and then a name, whatever its own type."""
        found = [row] if row else []
        for holder in found:
            pairs = list(itertools.pairwise(holder.fields[1:]))
            if is_a(holder, "AirLoopHVAC:OutdoorAirSystem") and not is_a(
                holder, "AirLoopHVAC:OutdoorAirSystem:"
            ):
                name = holder["outdoor_air_equipment_list_name"]
                pairs = [("AirLoopHVAC:OutdoorAirSystem:EquipmentList", name)]
            elif is_a(holder, "Coil:", "Chiller", "Boiler", "WaterHeater"):
                continue
            for part in filter(None, itertools.starmap(self.find, pairs)):
                if not is_a(part, *_NOT_EQUIPMENT) and not any(part is known for known in found):
                    found.append(part)
        return found[1:]

    def _terminals(self, inlets: list[str]) -> Iterator[Terminal]:
        reached: set[str] = set(inlets)
        for path in self.document.all("AirLoopHVAC:SupplyPath"):
            if path["supply_air_path_inlet_node_name"].upper() in inlets:
                reached |= {f.upper() for part in self._within(path) for f in part.fields[1:] if f}
        for zone, equipment in self.zone_equipment.items():
            for row in of_kind(equipment, "AirTerminal:"):
                if node := next((f for f in row.fields[1:] if f.upper() in reached), None):
                    yield Terminal(zone, row, node.upper(), self._within(row))
