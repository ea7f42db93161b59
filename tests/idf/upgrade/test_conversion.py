"""Old objects and what they must become, written out by hand from the published rules."""

import re

import pytest

from idf.upgrade import account
from idf.upgrade.conversion import convert
from idf.upgrade.rules import NoRule
from idf.user.document import Document


def conversion(written, text, target=(25, 2)):
    document = Document.of_idf(f"Version, {written}; {text}", "old")
    return convert(document.rows, document.version, target)


def converted(written, text, target=(25, 2)):
    """The objects after the Version, each as one line without its empty last fields."""
    rows = conversion(written, text, target).rows[1:]
    return [",".join([row.kind, *row.fields]).rstrip(",") for row in rows]


def only(kind, written, text):
    (row,) = (row for row in conversion(written, text).rows if row.kind == kind)
    return row


@pytest.mark.parametrize(
    ("written", "old", "new"),
    [
        (
            "9.0.1",
            "BuildingSurface:Detailed,W,Wall,C,Z,Outdoors,,,,,3,1,2,3,4,5,6,7,8,9",
            "BuildingSurface:Detailed,W,Wall,C,Z,,Outdoors,,,,,3,1,2,3,4,5,6,7,8,9",
        ),
        (
            "9.0",
            "ZoneHVAC:EquipmentList,L,,T1,A,1,2,T2,B,2,1",
            "ZoneHVAC:EquipmentList,L,,T1,A,1,2,,,T2,B,2,1",
        ),
        (
            "9.0",
            "PlantEquipmentList,L,DistrictHeating,D",
            "PlantEquipmentList,L,DistrictHeating:Water,D",
        ),
        ("9.2", "Boiler:HotWater,Gas,fuel oil #2,1", "Boiler:HotWater,Gas,FuelOilNo2,1"),
        ("9.2", "Boiler:HotWater,Steam,ELEC", "Boiler:HotWater,Steam,Electricity"),
        ("23.1", "OtherEquipment,Steam,Steam,Z", "OtherEquipment,Steam,DistrictHeatingSteam,Z"),
        (
            "9.1",
            "GlobalGeometryRules,ULC,CCW,WorldCoordinateSystem,Rel",
            "GlobalGeometryRules,UpperLeftCorner,Counterclockwise,World,Relative",
        ),
        (
            "9.2",
            "ShadowCalculation,TimestepFrequency,7,200,,DetailedSkyDiffuseModeling,ScheduledShading",
            "ShadowCalculation,Scheduled,Timestep,7,200,,,DetailedSkyDiffuseModeling",
        ),
        ("9.3", "PerformancePrecisionTradeoffs,,,Mode05", "PerformancePrecisionTradeoffs,,,Mode07"),
        ("9.4", "ZoneAirMassFlowConservation,Yes", "ZoneAirMassFlowConservation,AdjustMixingOnly"),
        ("9.5", "AirLoopHVAC:OutdoorAirSystem,O,C,E,A", "AirLoopHVAC:OutdoorAirSystem,O,C,E"),
        (
            "9.2",
            "EnergyManagementSystem:Program,P,SET q = (@CpAirFnWTdb w t) * m",
            "EnergyManagementSystem:Program,P,SET q = (@CpAirFnW w) * m",
        ),
        (
            "9.3",
            "EnergyManagementSystem:Actuator,A,L,Lights,Electric Power Level",
            "EnergyManagementSystem:Actuator,A,L,Lights,Electricity Rate",
        ),
        (
            "22.1",
            "Coil:Cooling:DX:SingleSpeed,C,,1,2,3,4,773,in,out",
            "Coil:Cooling:DX:SingleSpeed,C,,1,2,3,4,773,,in,out",
        ),
        (
            "25.1",
            "Coil:Heating:DX:VariableSpeed,C,in,out",
            "Coil:Heating:DX:VariableSpeed,C,,in,out",
        ),
        (
            "9.2",
            "HeatPump:WaterToWater:EIR:Heating,H,a,b,c,d",
            "HeatPump:PlantLoop:EIR:Heating,H,a,b,,c,d,,,,,,,,7.5",
        ),
        ("23.2", "ComfortViewFactorAngles,V,Z,S,1", "ComfortViewFactorAngles,V,S,1"),
        (
            "9.6",
            f"HeatExchanger:FluidToFluid,X{',' * 13}HeatRecoveryForHeating",
            f"HeatExchanger:FluidToFluid,X{',' * 13}LoopToLoop",
        ),
        ("9.6", "Zone,Unchanged,0,1,2", "Zone,Unchanged,0,1,2"),
    ],
    ids=lambda value: value.partition(",")[0],
)
def test_an_object_takes_its_new_form(written, old, new):
    assert converted(written, f"{old};") == [new]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Fan Electric Power", "Fan Electricity Rate"),
        ("Facility Total Electric Demand Power", "Facility Total Electricity Demand Rate"),
        ("Zone Gas Equipment Gas Energy", "Zone Gas Equipment NaturalGas Energy"),
        ("Generator Produced Electric Energy", "Generator Produced AC Electricity Energy"),
        ("Gas:Facility", "NaturalGas:Facility"),
        ("Gas Rate:Heating:Gas", "Gas Rate:Heating:NaturalGas"),
        ("Heating:FuelOil#1", "Heating:FuelOilNo1"),
        ("Heating:DistrictHeating", "Heating:DistrictHeatingWater"),
        ("District Cooling Chilled Water Rate", "District Cooling Water Rate"),
        ("Zone Infiltration Air Change Rate", "Zone Infiltration Current Density Air Change Rate"),
        ("My Electric Energy", "My Electric Energy"),
    ],
)
def test_a_sensor_follows_its_variable_unless_the_file_defines_it(old, new):
    text = f"EnergyManagementSystem:Sensor,S,Electric Power,{old}; Meter:Custom,My Electric Energy;"
    sensor = only("EnergyManagementSystem:Sensor", "9.0", text)
    assert sensor.fields == ["S", "Electric Power", new]


def test_direct_air_becomes_a_terminal_in_a_distribution_unit():
    text = """AirTerminal:SingleDuct:Uncontrolled,Air,On,Inlet,0.3;
        ZoneHVAC:EquipmentList,L,,AirTerminal:SingleDuct:Uncontrolled,AIR,1,1,0.5;
        AirLoopHVAC:ZoneSplitter,Split,Supply,inlet,Other;
        NodeList,Inlets,Inlet;"""
    assert converted("9.1", text) == [
        "AirTerminal:SingleDuct:ConstantVolume:NoReheat,Air,On,Inlet ATInlet,Inlet,0.3",
        "ZoneHVAC:EquipmentList,L,,ZoneHVAC:AirDistributionUnit,Air ADU,1,1,L CoolingFrac1",
        "AirLoopHVAC:ZoneSplitter,Split,Supply,Inlet ATInlet,Other",
        "NodeList,Inlets,Inlet",
        "Schedule:Constant,L CoolingFrac1,,0.5",
        "ZoneHVAC:AirDistributionUnit,Air ADU,Inlet,"
        "AirTerminal:SingleDuct:ConstantVolume:NoReheat,Air",
    ]


def test_a_heated_floor_is_split_and_new_names_avoid_the_files_own():
    text = """Construction:InternalSource,Slab,1,2,1,0.15,Earth,Screed;
        Zone,slab heat source;
        ZoneHVAC:Baseboard:RadiantConvective:Water,B,On,in,out,80,0.1,HeatingDesignCapacity,900,,,
          0.002,0.001,0.3,0.2,Wall,0.8;"""
    assert converted("9.3", text) == [
        "Construction,Slab,Earth,Screed",
        "Zone,slab heat source",
        "ZoneHVAC:Baseboard:RadiantConvective:Water,B,B Design Object,"
        "On,in,out,80,0.1,900,0.002,Wall,0.8",
        "ConstructionProperty:InternalHeatSource,Slab Heat Source 2,Slab,1,2,1,0.15",
        "ZoneHVAC:Baseboard:RadiantConvective:Water:Design,B Design Object,"
        "HeatingDesignCapacity,,,0.001,0.3,0.2",
    ]


def test_a_heat_pump_coil_gets_curves_for_its_coefficients_and_its_cycling():
    kind = "Coil:Heating:WaterToAirHeatPump:EquationFit"
    text = f"""{kind},C,a,b,c,d,1,2,3,4,11,12,13,14,15,21,22,23,24,25;
        ZoneHVAC:WaterToAirHeatPump,U{"," * 14}{kind},c,,,3,150,0.01,60,Coil:Heating:Electric;"""
    rows = {row["name"]: row for row in conversion("9.4", text).rows}
    coil = rows["C"]
    assert rows[coil["heating_capacity_curve_name"]].fields[1:6] == ["11", "12", "13", "14", "15"]
    assert rows[coil["heating_power_consumption_curve_name"]]["coefficient1_constant"] == "21"
    # A = 4 × 150 s × 3 / 3600 s = 0.5, and 0.5 (1 − e⁻²) = 0.43233.
    part_load = rows[coil["part_load_fraction_correlation_curve_name"]]
    assert part_load.fields[1:3] == ["0.56767", "0.43233"]
    assert rows["U"]["supplemental_heating_coil_object_type"] == "Coil:Heating:Electric"


@pytest.mark.parametrize(("coil", "low"), [("VariableSpeed", "Yes"), ("SingleSpeed", "No")])
def test_only_a_variable_speed_unit_idles_at_low_speed(coil, low):
    text = f"AirLoopHVAC:UnitarySystem,U{',' * 14}Coil:Cooling:DX:{coil},C;"
    unit = only("AirLoopHVAC:UnitarySystem", "23.2", text)
    assert unit["no_load_supply_air_flow_rate_control_set_to_low_speed"] == low


def test_heat_recovery_keeps_its_effectiveness_at_part_flow():
    text = "HeatExchanger:AirToAir:SensibleAndLatent,X,,1,0.7,0.6,0.8,0.6,0.5,0,0.5,0,in;"
    exchanger, flows, _, table = conversion("23.2", text).rows[1:]
    assert exchanger.fields[3:8] == ["0.7", "0.6", "0.5", "0", "in"]
    assert exchanger.fields[19:] == [table["name"]]
    assert (flows.fields[10:], table.fields[10:]) == (["0.75", "1"], ["0.8", "0.7"])
    assert (table["normalization_method"], table["normalization_divisor"]) == ("DivisorOnly", "0.7")


def test_only_a_vrf_terminals_fan_is_replaced():
    fan = "Fan:VariableVolume,{},On,0.6,75,2,FixedFlowRate,,0.5,0.9,1,0.1,0.2,0.3,0.4,0,in,out;"
    unit = f"ZoneHVAC:TerminalUnit:VariableRefrigerantFlow,U{',' * 13}Fan:VariableVolume,F;"
    assert converted("24.1", fan.format("F") + fan.format("G") + unit) == [
        "Fan:SystemModel,F,On,in,out,2,Continuous,0.25,75,0.9,1,Autosize,TotalEfficiencyAndPressure,,,0.6,F_curve",
        fan.format("G")[:-1],
        unit.replace("VariableVolume", "SystemModel")[:-1],
        "Curve:Quartic,F_curve,0.1,0.2,0.3,0.4,0,0,1,0,5",
    ]


LINEAR = "LinearInterpolationOfTable"
MATRIX = f"Table:MultiVariableLookup,T,{LINEAR},,,,,Ascending,{{}}{',' * 23}"


@pytest.mark.parametrize(
    ("old", "inputs", "outputs"),
    [
        (f"Table:OneIndependentVariable,T,,{LINEAR},,,,,,,,2,20,1,10", [[1, 2]], [10, 20]),
        (
            f"Table:TwoIndependentVariables,T,,{LINEAR}{',' * 12}1,3,13,2,3,23,1,4,14,2,4,24",
            [[1, 2], [3, 4]],
            [13, 14, 23, 24],
        ),
        (
            MATRIX.format("Descending") + "2,2,2,1,2,3,4,14,24,13,23",
            [[1, 2], [3, 4]],
            [13, 14, 23, 24],
        ),
        (
            MATRIX.format("Ascending") + "3,2,1,2,1,2,3,5,6,5,135,235,6,136,236",
            [[1, 2], [3], [5, 6]],
            [135, 136, 235, 236],
        ),
    ],
    ids=["one", "two", "matrix", "matrices"],
)
def test_a_table_becomes_a_lookup_whose_last_input_varies_fastest(old, inputs, outputs):
    lookup, *variables, listed = conversion("9.1", f"{old};").rows[1:]
    assert (lookup.kind, lookup["name"]) == ("Table:Lookup", "T")
    assert [float(value) for value in lookup.fields[10:]] == outputs
    assert [[float(value) for value in each.fields[10:]] for each in variables] == inputs
    assert listed.fields == [lookup.fields[1], *(each["name"] for each in variables)]
    assert variables[0].fields[1:3] == ["Linear", "Constant"]


def test_a_water_heater_without_nodes_gets_those_of_its_branch_aloud():
    text = """WaterHeater:Mixed,H; WaterHeater:Mixed,Alone;
        Branch,B,,Pump,P,a,b,WaterHeater:Mixed,h,b,c;"""
    done = conversion("23.2", text)
    heater, alone = done.rows[1:3]
    assert (heater["use_side_inlet_node_name"], heater["use_side_outlet_node_name"]) == ("b", "c")
    assert alone.fields == ["Alone"]
    assert len(done.caveats) == 1


def test_diagnostics_are_merged():
    text = "Output:Diagnostics,A,B; Output:Diagnostics,B,C;"
    assert converted("9.3", text) == ["Output:Diagnostics,A,B,C"]


@pytest.mark.parametrize(
    ("written", "old", "message"),
    [
        ("9.0", "FaultModel:PressureSensorOffset:OutdoorAir,F", "OutdoorAir 'F' .* 9.1 removed"),
        ("9.2", "OtherEquipment,Tap,Water", "'Tap' has the fuel_type 'Water', .* 9.3 removed"),
        ("9.4", "Zoen,Z", "Zoen is no type"),
        ("9.5", "InternalMass,M,C,Z,,20", "InternalMass 'M' has too many fields"),
        ("9.4", "Space,S,Z,Office", "Space 'S' is of a later release"),
        ("9.1", f"Table:TwoIndependentVariables,T{',' * 13}t.csv", "'T' reads its values from a"),
        ("9.1", f"Table:TwoIndependentVariables,T{',' * 14}1,1,5,2,2,6", "each combination"),
        ("9.1", MATRIX.format("") + "2,2,2,1,2", "'T' holds other numbers of values"),
        ("23.2", "HeatExchanger:AirToAir:SensibleAndLatent,X,,1,0,0,0.8", "'X' has a sensible"),
        ("23.2", "HeatExchanger:AirToAir:SensibleAndLatent,X,,1,high", "'high' where a number"),
        (
            "9.2",
            "AirTerminal:SingleDuct:Uncontrolled,A,,In; AirflowNetwork:Distribution:Node,N,In",
            "Distribution:Node 'N' lies on",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_an_object_that_no_rule_covers_is_refused_by_name(written, old, message):
    with pytest.raises(NoRule, match=message):
        conversion(written, f"{old};")


def test_a_conversion_stops_at_an_older_engine():
    done = conversion("9.3", "DistrictHeating,D; InternalMass,M,C,Z,20;", target=(9, 6))
    assert [[row.kind, *row.fields] for row in done.rows] == [
        ["Version", "9.6"],
        ["DistrictHeating", "D"],
        ["InternalMass", "M", "C", "Z", "", "20"],
    ]


def test_the_account_names_the_changes_and_its_copy_reads_back():
    text = "InternalMass,M,C,Z,20; InternalMass,N,C,Z,5; Construction:AirBoundary,A,InteriorWindow;"
    done = conversion("9.4", text)
    assert re.search(
        r"EnergyPlus 9\.4.* to 25\.2.* as copy\.idf\. Changed: 2 InternalMass, 1 Construction:Air",
        account.summary(done, "copy.idf"),
    )
    (caveat,) = account.caveats(done)
    assert "'A' asks for InteriorWindow" in caveat
    assert "For 9.6: 2 InternalMass changed." in account.as_idf(done)
    assert account.written_release(account.as_idf(done)) == (9, 4)
    assert Document.of_idf(account.as_idf(done), "copy").rows == done.rows
