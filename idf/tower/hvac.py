"""Fan coils, the heat pump or chiller, the tank, and the water loops between them."""

from idfkit import IDFDocument

from buildings.devices.heat_pump import HeatPump
from buildings.devices.tank import WATER_KWH_PER_M3_K, Tank
from idf.tower.layout import Room
from idf.tower.loops import Component, add_loop

AIR_J_KG_K = 1005.0
DESIGN_AIR_KG_M3 = 0.6  # below any site's: the engine clips air flow at design volume × density
WATER_M3_PER_KG_AIR = 1e-3  # a coil's water warms or cools by a quarter of what its air does
HEAT_PUMP_RISE_K = 10.0  # across the heat pump at full capacity
PLANT_ROOM_C = 15.0
#: With `variable_cop`, electricity for a kWh of heat grows with the lift plus this allowance for
#: the heat exchangers, as it does for a fixed share of Carnot's COP.
APPROACH_K = 15.0
RATED_LIFT_K = 28.0

SUPPLY_SCHEDULE = "supply set-point"
HEAT_PUMP, TANK = "heat pump", "tank"


def fan(room_name: str) -> str:
    """Return the IDF name of a room's fan."""
    return f"{room_name} fan"


def coil(room_name: str, mode: str) -> str:
    """Return the IDF name of a room's coil for `mode`, which is heating or cooling."""
    return f"{room_name} {mode} coil"


def add_hvac(
    doc: IDFDocument,
    flows_kg_s: dict[Room, float],
    heat_pump: HeatPump,
    tank: Tank | None,
) -> None:
    """Add the fan coils, `heat_pump`, any `tank` and their water loops to `doc`.

    `flows_kg_s` holds the full air flow of each room's fan coil.
    """
    mode = heat_pump.mode
    # A set-point that is never reached keeps the water flowing, so that the fan alone sets the
    # heat (Bianchini eq. 5).
    thermostat = f"ThermostatSetpoint:Single{mode.title()}"
    doc.add("Schedule:Constant", "unreachable", hourly_value=90 if mode == "heating" else -40)
    doc.add("Schedule:Constant", "control type", hourly_value=1 if mode == "heating" else 2)
    doc.add("Schedule:Constant", SUPPLY_SCHEDULE, hourly_value=sum(heat_pump.supply_range_c) / 2)
    doc.add(thermostat, "unreachable", setpoint_temperature_schedule_name="unreachable")
    coils: dict[str, list[Component]] = {"heating": [], "cooling": []}
    for room, flow_kg_s in flows_kg_s.items():
        for kind, component in _add_fan_coil(doc, room.name, flow_kg_s, mode).items():
            coils[kind].append(component)
        doc.add(
            "ZoneControl:Thermostat",
            f"{room.name} thermostat",
            zone_or_zonelist_name=room.name,
            control_type_schedule_name="control type",
            control_1_object_type=thermostat,
            control_1_name="unreachable",
        )

    coil_water_m3_s = sum(flows_kg_s.values()) * WATER_M3_PER_KG_AIR
    if tank:
        source_m3_s = heat_pump.capacity_kw / HEAT_PUMP_RISE_K / WATER_KWH_PER_M3_K / 3600
        source, use = _add_tank(doc, tank, source_m3_s, coil_water_m3_s)
        machine = _add_heat_pump(doc, heat_pump, source_m3_s)
        add_loop(doc, "source", machine, [source], source_m3_s, SUPPLY_SCHEDULE, "Heating")
        add_loop(doc, "heating", use, coils["heating"], coil_water_m3_s, "unreachable", "Heating")
    else:
        machine = _add_heat_pump(doc, heat_pump, coil_water_m3_s)
        reheater = _add_reheater(doc)
        add_loop(
            doc, mode, machine, coils[mode], coil_water_m3_s, SUPPLY_SCHEDULE, "Cooling", reheater
        )
    if mode == "heating":
        # A fan coil must have a cooling coil on a loop, though this one never runs.
        idle = ("DistrictCooling", "idle", "idle in", "idle out")
        doc.add(
            idle[0],
            idle[1],
            chilled_water_inlet_node_name=idle[2],
            chilled_water_outlet_node_name=idle[3],
            nominal_capacity=1,
        )
        add_loop(doc, "cooling", idle, coils["cooling"], coil_water_m3_s, "never", "Cooling")


def _add_fan_coil(doc: IDFDocument, room: str, flow_kg_s: float, mode: str) -> dict[str, Component]:
    """Add the unit, and return its water coils."""
    air = [f"{room} air {number}" for number in range(4)]
    air_m3_s, water_m3_s = flow_kg_s / DESIGN_AIR_KG_M3, flow_kg_s * WATER_M3_PER_KG_AIR
    doc.add(
        "Fan:SystemModel",
        fan(room),
        air_inlet_node_name=air[0],
        air_outlet_node_name=air[1],
        design_maximum_air_flow_rate=air_m3_s,
        design_pressure_rise=0.001,  # the paper neither bills the fans nor counts their heat
    )
    coils = {"cooling": _water_coil(room, "cooling")}
    doc.add(
        *coils["cooling"][:2],
        availability_schedule_name="always" if mode == "cooling" else "never",
        design_water_flow_rate=water_m3_s,
        design_air_flow_rate=flow_kg_s / 1.2,
        design_inlet_water_temperature=7,
        design_inlet_air_temperature=26,
        design_outlet_air_temperature=12,
        design_inlet_air_humidity_ratio=0.0105,
        design_outlet_air_humidity_ratio=0.0083,
        water_inlet_node_name=coils["cooling"][2],
        water_outlet_node_name=coils["cooling"][3],
        air_inlet_node_name=air[1],
        air_outlet_node_name=air[2],
    )
    heater = {"air_inlet_node_name": air[2], "air_outlet_node_name": air[3]}
    if mode == "heating":
        heater_type = "Coil:Heating:Water"
        coils["heating"] = _water_coil(room, "heating")
        doc.add(
            *coils["heating"][:2],
            heater,
            u_factor_times_area_value=3 * flow_kg_s * AIR_J_KG_K,
            maximum_water_flow_rate=water_m3_s,
            water_inlet_node_name=coils["heating"][2],
            water_outlet_node_name=coils["heating"][3],
        )
    else:
        heater_type = "Coil:Heating:Electric"  # it must be there, and needs no loop
        doc.add(
            heater_type,
            coil(room, "heating"),
            heater,
            availability_schedule_name="never",
            nominal_capacity=1,
        )
    unit = ("ZoneHVAC:FourPipeFanCoil", f"{room} fan coil")
    doc.add(
        *unit,
        capacity_control_method="ConstantFanVariableFlow",
        maximum_supply_air_flow_rate=air_m3_s,
        maximum_outdoor_air_flow_rate=0,
        air_inlet_node_name=f"{room} return",
        air_outlet_node_name=air[3],
        supply_air_fan_object_type="Fan:SystemModel",
        supply_air_fan_name=fan(room),
        cooling_coil_object_type="Coil:Cooling:Water",
        cooling_coil_name=coil(room, "cooling"),
        maximum_cold_water_flow_rate=water_m3_s,
        heating_coil_object_type=heater_type,
        heating_coil_name=coil(room, "heating"),
        maximum_hot_water_flow_rate=water_m3_s,
        outdoor_air_mixer_object_type="OutdoorAir:Mixer",
        outdoor_air_mixer_name=f"{room} mixer",
    )
    doc.add("OutdoorAir:Node", f"{room} outdoor")
    doc.add(
        "OutdoorAir:Mixer",
        f"{room} mixer",
        mixed_air_node_name=air[0],
        outdoor_air_stream_node_name=f"{room} outdoor",
        relief_air_stream_node_name=f"{room} relief",
        return_air_stream_node_name=f"{room} return",
    )
    equipment = {
        "zone_equipment_object_type": unit[0],
        "zone_equipment_name": unit[1],
        "zone_equipment_cooling_sequence": 1,
        "zone_equipment_heating_or_no_load_sequence": 1,
    }
    doc.add("ZoneHVAC:EquipmentList", f"{room} equipment", equipment=[equipment])
    doc.add(
        "ZoneHVAC:EquipmentConnections",
        zone_name=room,
        zone_conditioning_equipment_list_name=f"{room} equipment",
        zone_air_inlet_node_or_nodelist_name=air[3],
        zone_air_exhaust_node_or_nodelist_name=f"{room} return",
        zone_air_node_name=f"{room} air",
    )
    return coils


def _water_coil(room: str, mode: str) -> Component:
    name = coil(room, mode)
    return f"Coil:{mode.title()}:Water", name, f"{name} in", f"{name} out"


def _add_heat_pump(doc: IDFDocument, heat_pump: HeatPump, water_m3_s: float) -> Component:
    object_type = f"HeatPump:PlantLoop:EIR:{heat_pump.mode.title()}"
    slope = heat_pump.sign * heat_pump.variable_cop / (RATED_LIFT_K + APPROACH_K)
    offset = APPROACH_K * abs(slope) if slope else 1.0
    for name, (constant, per_k) in {"flat": (1.0, 0.0), "eir": (offset, slope)}.items():
        doc.add(
            "Curve:Biquadratic",  # x is the outlet temperature, y the outdoor air's
            name,
            coefficient1_constant=constant,
            coefficient2_x=per_k,
            coefficient3_x_2=0,
            coefficient4_y=-per_k,
            coefficient5_y_2=0,
            coefficient6_x_y=0,
            minimum_value_of_x=-100,
            maximum_value_of_x=100,
            minimum_value_of_y=-100,
            maximum_value_of_y=100,
            minimum_curve_output=0.4,
        )
    doc.add(
        "Curve:Quadratic",
        "part load",
        coefficient1_constant=1,
        coefficient2_x=0,
        coefficient3_x_2=0,
        minimum_value_of_x=0,
        maximum_value_of_x=1,
    )
    doc.add("OutdoorAir:Node", "heat pump air in")
    doc.add(
        object_type,
        HEAT_PUMP,
        load_side_inlet_node_name="heat pump in",
        load_side_outlet_node_name="heat pump out",
        condenser_type="AirSource",
        source_side_inlet_node_name="heat pump air in",
        source_side_outlet_node_name="heat pump air out",
        load_side_reference_flow_rate=water_m3_s,
        source_side_reference_flow_rate=heat_pump.capacity_kw / 5,
        reference_capacity=heat_pump.capacity_kw * 1000,
        reference_coefficient_of_performance=heat_pump.cop,
        capacity_modifier_function_of_temperature_curve_name="flat",
        electric_input_to_output_ratio_modifier_function_of_temperature_curve_name="eir",
        electric_input_to_output_ratio_modifier_function_of_part_load_ratio_curve_name="part load",
    )
    return object_type, HEAT_PUMP, "heat pump in", "heat pump out"


def _add_reheater(doc: IDFDocument) -> Component:
    """A numerical aid that acts only in the engine's first pass through a step.

    After a rise of the set-point, the engine would pass the old, colder water round the loop for
    several steps, and cool the zones at no cost.
    """
    reheater = ("DistrictHeating:Water", "reheater", "reheater in", "reheater out")
    doc.add(
        *reheater[:2],
        hot_water_inlet_node_name=reheater[2],
        hot_water_outlet_node_name=reheater[3],
        nominal_capacity=1e9,
    )
    return reheater


def _add_tank(
    doc: IDFDocument, tank: Tank, source_m3_s: float, use_m3_s: float
) -> tuple[Component, Component]:
    """Add the tank, and return its source side and its use side."""
    shell_m2 = 5.54 * tank.volume_m3 ** (2 / 3)  # a cylinder as high as it is wide
    doc.add("Schedule:Constant", "tank start", hourly_value=tank.initial_temp_c)
    doc.add("Schedule:Constant", "plant room", hourly_value=PLANT_ROOM_C)
    doc.add(
        "WaterHeater:Mixed",
        TANK,
        tank_volume=tank.volume_m3,
        setpoint_temperature_schedule_name="tank start",  # restored after the engine's warm-up
        maximum_temperature_limit=95,
        heater_maximum_capacity=0,
        heater_fuel_type="Electricity",
        heater_thermal_efficiency=1,
        ambient_temperature_indicator="Schedule",
        ambient_temperature_schedule_name="plant room",
        off_cycle_loss_coefficient_to_ambient_temperature=tank.u_value_w_m2k * shell_m2,
        on_cycle_loss_coefficient_to_ambient_temperature=tank.u_value_w_m2k * shell_m2,
        use_side_inlet_node_name="tank use in",
        use_side_outlet_node_name="tank use out",
        source_side_inlet_node_name="tank source in",
        source_side_outlet_node_name="tank source out",
        use_side_design_flow_rate=use_m3_s,
        source_side_design_flow_rate=source_m3_s,
        source_side_flow_control_mode="StorageTank",
    )
    source, use = (
        ("WaterHeater:Mixed", TANK, f"tank {side} in", f"tank {side} out")
        for side in ("source", "use")
    )
    return source, use
