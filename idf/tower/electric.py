"""The battery and the PV array, each on its own bus."""

import math

import numpy as np
from idfkit import IDFDocument

from buildings.devices.battery import Battery
from buildings.devices.pv import Pv
from idf.tower.envelope import vertices

BATTERY, BATTERY_BUS = "battery", "battery bus"
PV_SURFACE, PV_INVERTER, PV_SCHEDULE = "pv array", "pv inverter", "pv efficiency"
PV_EFFICIENCY = 0.1  # from sun to AC: the paper has 10 kW on 100 m²


def add_battery(doc: IDFDocument, battery: Battery) -> None:
    """Add `battery` to `doc` on a bus of its own, idle until the plant commands it."""
    capacity_j, power_w = battery.capacity_kwh * 3.6e6, battery.power_kw * 1000
    doc.add(
        "ElectricLoadCenter:Storage:Simple",
        BATTERY,
        nominal_energetic_efficiency_for_charging=battery.efficiency,
        nominal_discharging_energetic_efficiency=battery.efficiency,
        maximum_storage_capacity=capacity_j,
        maximum_power_for_discharging=power_w,
        maximum_power_for_charging=power_w,
        initial_state_of_charge=battery.initial_soc * capacity_j,
    )
    doc.add(
        "ElectricLoadCenter:Storage:Converter",
        "battery converter",
        power_conversion_efficiency_method="SimpleFixed",
        simple_fixed_efficiency=1,
    )
    doc.add(
        "ElectricLoadCenter:Distribution",
        BATTERY_BUS,
        electrical_buss_type="AlternatingCurrentWithStorage",
        electrical_storage_object_name=BATTERY,
        storage_operation_scheme="TrackChargeDischargeSchedules",
        storage_converter_object_name="battery converter",
        maximum_storage_state_of_charge_fraction=1,
        minimum_storage_state_of_charge_fraction=0,
        design_storage_control_charge_power=power_w,
        storage_charge_power_fraction_schedule_name="never",
        design_storage_control_discharge_power=power_w,
        storage_discharge_power_fraction_schedule_name="never",
    )


def add_pv(doc: IDFDocument, pv: Pv, roof_height_m: float) -> None:
    """Add a square array north of the roof and above it, so that neither shades the other."""
    side_m = math.sqrt(pv.peak_kw / PV_EFFICIENCY)
    tilt, azimuth = math.radians(pv.tilt_deg), math.radians(pv.azimuth_deg)
    right = np.array([-math.cos(azimuth), math.sin(azimuth), 0])
    facing = np.array([math.sin(azimuth), math.cos(azimuth), 0])
    up = np.array([0, 0, math.sin(tilt)]) - math.cos(tilt) * facing
    origin = np.array([0, 1000, roof_height_m + 1])
    corners = [tuple((origin + side_m * to).tolist()) for to in (up, 0 * up, right, right + up)]
    doc.add("Shading:Building:Detailed", PV_SURFACE, vertices=vertices(corners))
    # The engine ignores a generator's power request, so curtailment lowers this efficiency.
    doc.add("Schedule:Constant", PV_SCHEDULE, hourly_value=PV_EFFICIENCY)
    doc.add(
        "PhotovoltaicPerformance:Simple",
        "pv cells",
        fraction_of_surface_area_with_active_solar_cells=1,
        conversion_efficiency_input_mode="Scheduled",
        efficiency_schedule_name=PV_SCHEDULE,
    )
    doc.add(
        "Generator:Photovoltaic",
        "pv",
        surface_name=PV_SURFACE,
        photovoltaic_performance_object_type="PhotovoltaicPerformance:Simple",
        module_performance_name="pv cells",
        heat_transfer_integration_mode="Decoupled",
    )
    generator = {
        "generator_name": "pv",
        "generator_object_type": "Generator:Photovoltaic",
        "generator_rated_electric_power_output": pv.peak_kw * 1000,
    }
    doc.add("ElectricLoadCenter:Generators", "pv generators", generator_outputs=[generator])
    doc.add("ElectricLoadCenter:Inverter:Simple", PV_INVERTER, inverter_efficiency=1)
    doc.add(
        "ElectricLoadCenter:Distribution",
        "pv bus",
        generator_list_name="pv generators",
        generator_operation_scheme_type="Baseload",
        electrical_buss_type="DirectCurrentWithInverter",
        inverter_name=PV_INVERTER,
    )
