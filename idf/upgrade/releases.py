"""What each release of EnergyPlus changed in its input.

The facts are those of the project's published transition rules (`src/Transition` in its
repository). A field that kept its name needs no rule, wherever it moved: the schemas place it.
"""

from idf.objects import Version
from idf.upgrade import air_systems, envelope, heat_pumps, settings, tables, water_heaters
from idf.upgrade.rules import Rules

OLDEST = (9, 0)

_FUEL_FIELDS = r"\w*fuel(_use)?_type|resource(_type)?|existing_fuel_resource_name"
_FUELS = {
    "Elec|Electric": "Electricity",
    "Gas|Natural Gas": "NaturalGas",
    "LPG|Propane ?Gas": "Propane",
    "Fuel ?Oil ?#1|Fuel Oil|Distillate ?Oil": "FuelOilNo1",
    "Fuel ?Oil ?#2|Residual ?Oil": "FuelOilNo2",
}
_ACTUATOR = "EnergyManagementSystem:Actuator"
_GAINS = "Lights|(Electric|Gas|HotWater|Steam|Other)Equipment|ElectricEquipment:ITE:AirCooled"
_UNCONTROLLED = {air_systems.UNCONTROLLED: air_systems.NO_REHEAT}
#: A word of a variable's name. Meters have colons, and their parts may be names of the user's.
_IN_VARIABLE = r"^(?!.*:)(.*\b)"

#: By release, what turns a model of the release before it into one of its own.
RELEASES: dict[Version, Rules] = {
    (9, 1): Rules(relabelled=("(Plant|Condenser)EquipmentList",)),
    (9, 2): Rules(
        relabelled=(
            "CoolingTower:SingleSpeed|InternalMass|ThermalStorage:Ice:Detailed",
            "WindowShadingControl|ZoneHVAC:EquipmentList|ZoneProperty:UserViewFactors:.*",
        ),
        choices={
            "column_separator": {"Fixed": "Space"},
            "charging_curve_variable_specifications": {
                "QuadraticLinear": "FractionChargedLMTD",
                "CubicLinear": "LMTDMassFlow",
            },
            "discharging_curve_variable_specifications": {
                "QuadraticLinear": "FractionDischargedLMTD",
                "CubicLinear": "LMTDMassFlow",
            },
        },
        replaced=tables.KINDS,
        rewrites=(tables.to_lookups, air_systems.schedule_fractions, settings.name_run_periods),
    ),
    (9, 3): Rules(
        renamed={
            "HeatPump:WaterToWater:EIR:Cooling": "HeatPump:PlantLoop:EIR:Cooling",
            "HeatPump:WaterToWater:EIR:Heating": "HeatPump:PlantLoop:EIR:Heating",
        },
        relabelled=("Controller:MechanicalVentilation",),
        dropped={"ShadowCalculation": "(external_shading_)?calculation_(method|frequency)"},
        choices={
            _FUEL_FIELDS: _FUELS,
            "starting_vertex_position": {
                "ULC": "UpperLeftCorner",
                "LLC": "LowerLeftCorner",
                "LRC": "LowerRightCorner",
                "URC": "UpperRightCorner",
            },
            "vertex_entry_direction": {"CCW": "Counterclockwise", "CW": "Clockwise"},
            r"\w*coordinate_system": {
                "WCS|WorldCoordinateSystem|Absolute": "World",
                "Rel|Relative.+|Local": "Relative",
            },
            "report_name": {
                "ABUPS|BEPS": "AnnualBuildingUtilityPerformanceSummary",
                "IVRS": "InputVerificationandResultsSummary",
                "CSS": "ComponentSizingSummary",
                "SHAD": "SurfaceShadowingSummary",
                "EIO": "InitializationSummary",
            },
            "zonehvac_or_air_terminal_equipment_object_type": _UNCONTROLLED,
        },
        reworded={
            (_ACTUATOR, "actuated_component_type"): _UNCONTROLLED,
            ("EnergyManagementSystem:InternalVariable", "internal_data_type"): _UNCONTROLLED,
            ("EnergyManagementSystem:(Program|Subroutine)", "program_line"): {
                r"@CpAirFnWTdb\s+(\([^()]*\)|[^\s()]+)\s+(\([^()]*\)|[\w.]+)": r"@CpAirFnW \1"
            },
        },
        # The other water-to-water heat pumps, which share these names, were renamed with them.
        outputs={"^Water to Water Heat Pump ": "Heat Pump "},
        replaced=(air_systems.UNCONTROLLED,),
        rewrites=(air_systems.replace_uncontrolled_terminals, settings.reorder_shadow_calculation),
    ),
    (9, 4): Rules(
        relabelled=(
            "Curve:DoubleExponentialDecay|Meter:Custom(Decrement)?|Output:Diagnostics",
            "PythonPlugin:(SearchPaths|Variables)",
        ),
        dropped={"ZoneHVAC:HybridUnitaryHVAC": "number_of_operating_modes"},
        choices={
            _FUEL_FIELDS: _FUELS,
            "override_mode": {"Mode05": "Mode06"},
            "report_debugging_data|report_during_warmup": {r"1(\.0*)?": "Yes", r"[-\d.]+": "No"},
        },
        filled={("ZoneHVAC:HybridUnitaryHVAC", "fan_heat_included_in_lookup_tables"): "Yes"},
        reworded={
            (_ACTUATOR, "actuated_component_control_type"): {
                "^Electric Power( Level)?$": "Electricity Rate",
                "^Gas Power Level$": "NaturalGas Rate",
            }
        },
        outputs={
            "^Generator Produced Electric ": "Generator Produced AC Electric ",
            _IN_VARIABLE + r"Electric ((?:Demand |Loss )?)Power\b": r"\1Electricity \2Rate",
            _IN_VARIABLE + r"Electric ((?:Loss (?:Decrement )?)?Energy)\b": r"\1Electricity \2",
            # This one alone kept its name.
            "^(Refrigeration Zone Air Chiller Fan) Electricity Energy": r"\1 Electric Energy",
            "^Humidifier Gas Use (Rate|Energy)": r"Humidifier Gas \1",
            "^Environmental Impact Natural Gas ": "Environmental Impact NaturalGas ",
            _IN_VARIABLE + "Gas (Rate|Energy|Consumption|Mass Flow|HHV|Use)": r"\1NaturalGas \2",
            "^Gas(?=:(Facility|Building|Plant|HVAC|Zone:))|(?<=:)Gas(?=$|:Zone:)": "NaturalGas",
            "Fuel ?Oil ?#([12])": r"FuelOilNo\1",
        },
        rewrites=(settings.merge_diagnostics,),
    ),
    (9, 5): Rules(
        relabelled=("ZoneAirMassFlowConservation",),
        dropped={
            "Construction:AirBoundary": "solar_and_daylighting_method|radiant_exchange_method",
            "|".join(heat_pumps.EQUATION_FITS): r"\w+_coefficient_\d",
            "|".join(envelope.RADIANT_KINDS): envelope.DESIGN_FIELDS,
        },
        choices={
            "adjust_zone_mixing_and_return_for_air_mass_flow_balance": {
                "Yes": "AdjustMixingOnly",
                "No": "None",
            },
            "variable_type": {"Power": "Demand"},
        },
        replaced=("Construction:InternalSource",),
        rewrites=(
            envelope.split_internal_sources,
            envelope.split_radiant_designs,
            envelope.note_air_boundaries,
            heat_pumps.coefficients_to_curves,
        ),
    ),
    (9, 6): Rules(
        relabelled=(
            _GAINS,
            "People|Daylighting:(Controls|ReferencePoint)|ZoneBaseboard:OutdoorTemperatureControlled",
            "AirConditioner:VariableRefrigerantFlow|Construction:ComplexFenestrationState",
            "ZoneProperty:UserViewFactors:.*",
        ),
        dropped={"AirLoopHVAC:OutdoorAirSystem": "availability_manager_list_name"},
        choices={
            "system_outdoor_air_method": {
                "VentilationRateProcedure": "Standard62.1VentilationRateProcedure"
            },
            "override_mode": {"Mode06": "Mode07", "Mode07": "Mode08"},
        },
        filled={
            ("AirflowNetwork:MultiZone:ReferenceCrackConditions", "reference_temperature"): "20"
        },
    ),
    (22, 1): Rules(
        outputs={
            "^((?:Purchased|Sold)?)ElectricEmissions:": r"\1ElectricityEmissions:",
            "(OtherFuel[12]) CO2 Water Consumption": r"\1 Water Consumption",
        }
    ),
    (22, 2): Rules(
        relabelled=(
            "Coil:(Cooling|Heating):DX:(Single|Multi)Speed|Coil:Cooling:DX:CurveFit:Speed",
            "Zone(Cross)?Mixing|Zone(Infiltration|Ventilation):.*",
        ),
        inserted=r"2023_\w+",
        dropped={"FuelFactors": "units_of_measure|energy_per_unit_factor"},
    ),
    (23, 1): Rules(),
    (23, 2): Rules(
        renamed={"DistrictHeating": "DistrictHeating:Water"},
        relabelled=(
            "Boiler:HotWater|Coil:Heating:(Desuperheater|Fuel|Gas:MultiStage)",
            "Construction:ComplexFenestrationState|EnvironmentalImpactFactors",
            "HVACTemplate:Zone:WaterToAirHeatPump|Site:GroundTemperature:Undisturbed:Xing",
            "SurfaceProperty:LocalEnvironment",
        ),
        dropped={
            "HVACTemplate:Zone:WaterToAirHeatPump": "fraction_of_on_cycle_power_use",
            "|".join(heat_pumps.CYCLING_UNITS): (
                "maximum_cycling_rate|heat_pump_(time_constant|fan_delay_time)"
                "|fraction_of_on_cycle_power_use"
            ),
        },
        choices={
            _FUEL_FIELDS: {
                "DistrictHeating": "DistrictHeatingWater",
                "Steam": "DistrictHeatingSteam",
            }
        },
        filled={
            (f"HeatPump:PlantLoop:EIR:{mode}", "reference_coefficient_of_performance"): "7.5"
            for mode in ("Cooling", "Heating")
        },
        reworded={
            (_ACTUATOR, "actuated_component_type"): {
                "^Plant Component DistrictHeating$": "Plant Component DistrictHeating:Water"
            }
        },
        outputs={
            "^District (Heating|Cooling) (?:Hot Water |Chilled Water )?": r"District \1 Water ",
            r"\bDistrictHeating\b": "DistrictHeatingWater",
            "^Steam(?=:(Facility|Building|Plant|HVAC))|(?<=:)Steam$": "DistrictHeatingSteam",
        },
        rewrites=(heat_pumps.move_cycling_to_coils,),
    ),
    (24, 1): Rules(
        relabelled=(_GAINS,),
        dropped={
            "ComfortViewFactorAngles": "zone_name",
            air_systems.HEAT_EXCHANGER: r"\w+_at_75_\w+",
        },
        choices={
            "mean_radiant_temperature_calculation_type": {"ZoneAveraged": "EnclosureAveraged"}
        },
        rewrites=(air_systems.keep_no_load_flow, air_systems.effectiveness_to_tables),
    ),
    (24, 2): Rules(
        relabelled=(
            "IndoorLivingWall|MaterialProperty:(PhaseChange|VariableThermalConductivity)",
            "Output:IlluminanceMap|Zone(CoolTower:Shower|RefrigerationDoorMixing|ThermalChimney)",
        ),
        outputs={
            "^Zone ((?:Exterior |Interior )?Windows Total Transmitted)": r"Enclosure \1",
            "^Indoor Living Wall Energy Required": "Indoor Living Wall Energy Rate Required",
        },
        rewrites=(air_systems.replace_vrf_fans, settings.copy_sizing_output),
    ),
    (25, 1): Rules(
        outputs={
            "(Infiltration|Zone Ventilation) (Air Change Rate)": r"\1 Current Density \2",
            "DehumidificationLoad": "Dehumidification Load",
            "Heat Tansfer": "Heat Transfer",
        }
    ),
    (25, 2): Rules(
        relabelled=(
            "Coil:(Cooling:DX|Heating:DX|WaterHeating:AirToWaterHeatPump):VariableSpeed",
            "Coil:Heating:WaterToAirHeatPump:VariableSpeedEquationFit",
            "ComfortViewFactorAngles|Output:Table:ReportPeriod",
        ),
        inserted="availability_schedule_name",
        dropped={
            "AirLoopHVAC:UnitaryHeatPump:AirToAir:MultiSpeed": (
                "minimum_outdoor_dry_bulb_temperature_for_compressor_operation"
            )
        },
        outputs={"^(Zone Opaque Surface Inside Faces) Total Conduction": r"\1 Conduction"},
        # The engine stops at this word, which only labels a meter of heat moved between loops.
        choices={"heat_transfer_metering_end_use_type": {"HeatRecoveryForHeating": "LoopToLoop"}},
        rewrites=(water_heaters.connect_to_branches,),
    ),
}
