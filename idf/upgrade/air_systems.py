"""Rewrites of air terminals, zone equipment, fans and heat recovery."""

import itertools

from idf.objects import Row
from idf.upgrade.rules import NoRule, Step, number

UNCONTROLLED = "AirTerminal:SingleDuct:Uncontrolled"
NO_REHEAT = "AirTerminal:SingleDuct:ConstantVolume:NoReheat"
HEAT_EXCHANGER = "HeatExchanger:AirToAir:SensibleAndLatent"


def schedule_fractions(step: Step) -> None:
    """From 9.2 on, the share of a zone's load that a unit serves is a schedule."""
    for old, new in step.all("ZoneHVAC:EquipmentList"):
        for mode in ("cooling", "heating"):
            places = new.positions(f"zone_equipment_sequential_{mode}_fraction_schedule_name")
            for count, at in enumerate(places, start=1):
                if share := new.fields[at]:
                    name = f"{old['name']} {mode.title()}Frac{count}"
                    new.fields[at] = step.add("Schedule:Constant", name, "", share)["name"]


def replace_uncontrolled_terminals(step: Step) -> None:
    """From 9.3 on, direct air is a terminal with two nodes inside a distribution unit."""
    inlets, units = {}, {}
    for old, new in step.all(UNCONTROLLED):
        outlet = old["zone_supply_air_node_name"]
        inlets[outlet.upper()] = step.unused(f"{outlet} ATInlet")
        new.kind = NO_REHEAT
        new.fields = [*old.fields[:2], inlets[outlet.upper()], *old.fields[2:6]]
        unit = step.add(
            "ZoneHVAC:AirDistributionUnit", f"{old['name']} ADU", outlet, NO_REHEAT, old["name"]
        )
        if sizing := old["design_specification_air_terminal_sizing_object_name"]:
            unit["design_specification_air_terminal_sizing_object_name"] = sizing
        units[old["name"].upper()] = unit["name"]
    if not inlets:
        return
    for old, _ in step.all("AirflowNetwork:Distribution:Node"):
        if old["component_name_or_node_name"].upper() in inlets:
            raise NoRule(old, f"lies on an {UNCONTROLLED}, whose successor needs another duct")
    for _, new in step.all("ZoneHVAC:EquipmentList"):
        for at in new.positions("zone_equipment_name"):
            if new.fields[at - 1].lower() == UNCONTROLLED.lower():
                name = units.get(new.fields[at].upper(), new.fields[at])
                new.fields[at - 1 : at + 1] = "ZoneHVAC:AirDistributionUnit", name
    _feed_inlets(step, inlets)


def _feed_inlets(step: Step, inlets: dict[str, str]) -> None:
    """What supplied a zone's node now supplies the terminal's inlet before it."""
    lists = {old["name"].upper(): old for old, _ in step.all("NodeList")}

    def upstream(name: str) -> str:
        nodes = lists[name.upper()].fields[1:] if name.upper() in lists else []
        if any(node.upper() in inlets for node in nodes):
            # The zone may have the same list as its inlets.
            moved = [inlets.get(node.upper(), node) for node in nodes]
            return step.add("NodeList", f"{name} ATInlet", *moved)["name"]
        return inlets.get(name.upper(), name)

    for _, new in step.all("AirLoopHVAC:ZoneSplitter", "AirLoopHVAC:SupplyPlenum"):
        for at in new.positions("outlet_node_name"):
            new.fields[at] = upstream(new.fields[at])
    for _, new in step.all("AirLoopHVAC"):
        new["demand_side_inlet_node_names"] = upstream(new["demand_side_inlet_node_names"])


def keep_no_load_flow(step: Step) -> None:
    """24.1 lets any unit idle at its lowest speed, as only variable-speed DX coils had done."""
    for old, new in step.all(
        "AirLoopHVAC:UnitarySystem",
        "ZoneHVAC:PackagedTerminalAirConditioner",
        "ZoneHVAC:PackagedTerminalHeatPump",
        "ZoneHVAC:WaterToAirHeatPump",
    ):
        coils = (old[f"{side}_coil_object_type"].lower() for side in ("cooling", "heating"))
        low = any(coil.endswith(":dx:variablespeed") for coil in coils)
        new["no_load_supply_air_flow_rate_control_set_to_low_speed"] = "Yes" if low else "No"


def effectiveness_to_tables(step: Step) -> None:
    """From 24.1 on, a curve gives the line through the effectiveness at 75 and at 100 % flow."""
    flows = ""
    for (old, new), mode, heat in itertools.product(
        step.all(HEAT_EXCHANGER), ("heating", "cooling"), ("sensible", "latent")
    ):
        part, full = (
            number(old, old[f"{heat}_effectiveness_at_{percent}_{mode}_air_flow"], default=0)
            for percent in (75, 100)
        )
        if part == full:
            continue
        if not full:
            raise NoRule(old, f"has a {heat} effectiveness in {mode} at 75 % flow but not at 100 %")
        if not flows:
            header = ("Linear", "Linear", 0, 10, "", "Dimensionless", "", "", "")
            ratio = step.add("Table:IndependentVariable", "Air Flow Ratio", *header, 0.75, 1)
            flows = step.add("Table:IndependentVariableList", "Air Flows", ratio["name"])["name"]
        table = step.add(
            "Table:Lookup",
            f"{old['name']} {heat.title()} {mode.title()} Effectiveness",
            *(flows, "DivisorOnly", full, 0, 10, "Dimensionless", "", "", "", part, full),
        )
        new[f"{heat}_effectiveness_of_{mode}_air_flow_curve_name"] = table["name"]


def replace_vrf_fans(step: Step) -> None:
    """From 24.2 on, a VRF terminal's variable-volume fan is a Fan:SystemModel."""
    names = set()
    for old, new in step.all("ZoneHVAC:TerminalUnit:VariableRefrigerantFlow"):
        if old["supply_air_fan_object_type"].lower() == "fan:variablevolume":
            new["supply_air_fan_object_type"] = "Fan:SystemModel"
            names.add(old["supply_air_fan_object_name"].upper())
    for old, new in step.all("Fan:VariableVolume"):
        if old["name"].upper() not in names:
            continue
        coefficients = (old[f"fan_power_coefficient_{n}"] or "0" for n in range(1, 6))
        curve = step.add("Curve:Quartic", f"{old['name']}_curve", *coefficients, 0, 1, 0, 5)
        new.kind, new.fields = "Fan:SystemModel", []
        for name in (
            *("name", "availability_schedule_name", "air_inlet_node_name", "air_outlet_node_name"),
            *("fan_total_efficiency", "motor_efficiency", "end_use_subcategory"),
        ):
            new[name] = old[name]
        new["design_maximum_air_flow_rate"] = old["maximum_flow_rate"]
        new["speed_control_method"] = "Continuous"
        new["electric_power_minimum_flow_rate_fraction"] = _min_flow_fraction(old)
        new["design_pressure_rise"] = old["pressure_rise"]
        new["motor_in_air_stream_fraction"] = old["motor_in_airstream_fraction"]
        new["design_electric_power_consumption"] = "Autosize"
        new["design_power_sizing_method"] = "TotalEfficiencyAndPressure"
        new["electric_power_function_of_flow_fraction_curve_name"] = curve["name"]


def _min_flow_fraction(fan: Row) -> float:
    if fan["fan_power_minimum_flow_rate_input_method"].lower() != "fixedflowrate":
        return number(fan, fan["fan_power_minimum_flow_fraction"], default=0.25)
    if not (min_flow := number(fan, fan["fan_power_minimum_air_flow_rate"], default=0)):
        return 0.0
    if not (max_flow := fan.number("maximum_flow_rate", 0)):
        raise NoRule(fan, "has a fixed minimum flow, which is no known share of its sized flow")
    return min_flow / max_flow
