"""The levers that a model offers, and why its other loops are left alone."""

import re
from collections.abc import Iterator, Set

from buildings.points.levers import LeverKind, LeverTable
from idf.user.document import Document, Row, unescaped
from idf.user.loops.topology import Loop, Topology, is_a, of_kind

#: ASHRAE Guideline 36 resets supply air up to this, and no lower than the coil is designed for.
MAX_SUPPLY_AIR_C = 18.3
MIN_SUPPLY_AIR_C = 11.0  # colder air needs diffusers and ducts that are made for it
CHILLED_WATER_SPAN_K = 5.0
HOT_WATER_SPAN_K = 22.0
MIN_BOILER_C = 60.0  # below this, the flue gas of a boiler that is designed hotter would condense
MIN_SPAN_K = 1.0

#: Terminals whose zone is held by the flow of the supplied air and by reheat.
TERMINALS = tuple(
    f"AirTerminal:SingleDuct:{kind}"
    for kind in ("VAV:Reheat", "VAV:NoReheat", "ConstantVolume:Reheat")
)
COOLING_PLANT = ("Chiller:", "DistrictCooling", "HeatPump:PlantLoop:EIR:Cooling")
HEATING_PLANT = ("Boiler:HotWater", "DistrictHeating", "HeatPump:PlantLoop:EIR:Heating")
_COMFORT_LOADS = (
    *("Coil:Cooling:Water", "Coil:Heating:Water", "ZoneHVAC:Baseboard:"),
    *("Pipe:", "Pump:", "HeaderedPumps:"),
)


def find_levers(
    document: Document, controlled: Set[str] | None = None
) -> tuple[dict[str, LeverTable], list[str]]:
    """Return the levers of `document` by name, and a sentence on each loop that is left alone.

    `controlled` holds the upper-case names of the zones with a thermostat, if not all have one.
    """
    topology, levers, remarks = Topology(document), dict[str, LeverTable](), []
    for loop, kind in _candidates(topology):
        range_c = _range_c(topology, loop, kind)
        reason = cannot_set(topology, loop, kind) or _needed_as_it_is(topology, loop, kind)
        if controlled is not None and any(t.zone not in controlled for t in loop.terminals):
            reason = reason or "it serves a zone that has no thermostat"
        if reason or not range_c:
            reason = reason or "its design temperature leaves no range"
            remarks.append(f"The loop {unescaped(loop.name)!r} is left alone: {reason}.")
            continue
        name = re.sub(r"\W+", "_", f"{unescaped(loop.name)} {kind}", flags=re.ASCII).lower()
        while name in levers:
            name += "_"
        levers[name] = LeverTable(kind=kind, loop=unescaped(loop.name), range=range_c)
    return levers, remarks


def cannot_set(topology: Topology, loop: Loop, kind: LeverKind) -> str | None:
    """Return why `loop` cannot have a lever of this `kind` even if a case asks for it, or None."""
    if (leader := leading_manager(topology, loop)) is None:
        return "no set-point manager gives its outlet a single temperature"
    if kind != "supply_air":
        plain = "setpointmanager:" + ("scheduled" if leader["schedule_name"] else "outdoorairreset")
        if leader.kind.lower() != plain:
            return f"a {leader.kind} sets its temperature by a rule that cannot be copied"
        on_loop = {*loop.nodes, loop.setpoint_node}
        for row, _ in topology.managers(loop):
            if not on_loop.issuperset(topology.nodes(row["setpoint_node_or_nodelist_name"])):
                return f"its manager {unescaped(row['name'])!r} also sets nodes elsewhere"
        wanted = "Cooling" if kind == "chilled_water" else "Heating"
        sized = topology.find("Sizing:Plant", loop.name)
        if sized and sized["loop_type"].lower() != wanted.lower():
            return f"it is not a {wanted.lower()} loop"
        return None
    if of_kind(loop.supply, "AirLoopHVAC:Unitary"):
        return "a unitary system controls its coils"
    if other := next((t.row for t in loop.terminals if not is_modelled(t.row)), None):
        return f"it has terminals of the type {other.kind}"
    if len({terminal.zone for terminal in loop.terminals}) < len(loop.terminals):
        return "it enters a zone through several terminals"
    return None


def is_modelled(terminal: Row) -> bool:
    """Return whether `terminal` is of a type whose response to the supply air can be learnt."""
    return terminal.kind.lower() in {kind.lower() for kind in TERMINALS}


def leading_manager(topology: Topology, loop: Loop) -> Row | None:
    """Return the manager that sets the temperature at the outlet of `loop`."""
    found = [
        row
        for row, node in topology.managers(loop)
        if node == loop.setpoint_node and sets_temperature(row)
    ]
    return found[-1] if found else None


def sets_temperature(manager: Row) -> bool:
    """Return whether `manager` gives its nodes one temperature, and not a band or a humidity."""
    other = "humidity" in manager.kind.lower() or "dualsetpoint" in manager.kind.lower()
    return not other and manager["control_variable"].lower() in ("", "temperature")


def _candidates(topology: Topology) -> Iterator[tuple[Loop, LeverKind]]:
    for loop in topology.air_loops:
        if len(loop.terminals) > 1:
            yield loop, "supply_air"
    for loop in topology.water_loops:
        if is_a(loop.row, "PlantLoop") and of_kind(loop.demand, "Coil:", "ZoneHVAC:"):
            plant = topology.plant(loop)
            if of_kind(loop.demand, "Coil:Cooling:Water") and of_kind(plant, *COOLING_PLANT):
                yield loop, "chilled_water"
            elif of_kind(plant, *HEATING_PLANT):
                yield loop, "hot_water"


def _needed_as_it_is(topology: Topology, loop: Loop, kind: LeverKind) -> str | None:
    actuated = {
        row["actuated_component_unique_name"].upper()
        for row in topology.document.all("EnergyManagementSystem:Actuator")
        if row["actuated_component_control_type"].lower().startswith("temperature")
    }
    if actuated & (loop.nodes | {loop.setpoint_node}):
        return "the file's EMS sets its temperatures"
    if kind == "supply_air":
        if _controls_humidity(topology, loop):
            return "it controls humidity"
        cooled = topology.document.all("ElectricEquipment:ITE:AirCooled")
        zones = {row["zone_or_space_name"].upper() for row in cooled}
        if zones & {terminal.zone for terminal in loop.terminals}:
            return "it cools IT equipment"
        return None if of_kind(loop.supply, "Coil:Cooling:") else "it has no cooling coil"
    for row in loop.demand:
        if not is_a(row, *_COMFORT_LOADS) or "heatpump" in row.kind.lower():
            return f"it also serves the {row.kind} {unescaped(row['name'])!r}"
    if not of_kind(loop.supply, *COOLING_PLANT, *HEATING_PLANT):
        return "another loop feeds it through a heat exchanger"
    if of_kind(loop.supply, "ThermalStorage:", "WaterHeater:"):
        return "it charges a store"
    terminals = [each for air in topology.served_air_loops(loop) for each in air.terminals]
    if not any(is_modelled(terminal.row) for terminal in terminals):
        return "it feeds no VAV air loop, whose signals would show the capacity that is left"
    if kind == "chilled_water":
        for air in topology.served_air_loops(loop):
            if _controls_humidity(topology, air):
                return f"the air loop {unescaped(air.name)!r} needs it to control humidity"
    return None


def _controls_humidity(topology: Topology, loop: Loop) -> bool:
    words = (f"{row.kind} {row['control_variable']}" for row, _ in topology.managers(loop))
    humidistats = {r["zone_name"].upper() for r in topology.document.all("ZoneControl:Humidistat")}
    return any("humidity" in each.lower() for each in words) or any(
        terminal.zone in humidistats for terminal in loop.terminals
    )


def _range_c(topology: Topology, loop: Loop, kind: LeverKind) -> tuple[float, float] | None:
    """A lever never asks for more than the equipment is designed to give."""
    if kind == "supply_air":
        sized = topology.find("Sizing:System", loop.name)
        low = sized.number("central_cooling_design_supply_air_temperature", 12.8) if sized else 12.8
        low, high = max(low, MIN_SUPPLY_AIR_C), MAX_SUPPLY_AIR_C
    elif sized := topology.find("Sizing:Plant", loop.name):
        low = high = sized.number("design_loop_exit_temperature", 0)
        if kind == "chilled_water":
            high = low + CHILLED_WATER_SPAN_K
        else:
            low = max(high - HOT_WATER_SPAN_K, MIN_BOILER_C if high > MIN_BOILER_C else 30)
        low = max(low, loop.row.number("minimum_loop_temperature", low))
        high = min(high, loop.row.number("maximum_loop_temperature", high))
    else:
        return None
    low, high = round(low, 1), round(high, 1)
    return (low, high) if high - low >= MIN_SPAN_K and LeverTable.allows(kind, low, high) else None
