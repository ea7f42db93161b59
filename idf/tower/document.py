"""The tower of a case as IDF text."""

import idfkit

from buildings.schema.case import Case
from idf.engine import VERSION, RunPeriod
from idf.tower.electric import add_battery, add_pv
from idf.tower.envelope import add_envelope
from idf.tower.hvac import add_hvac
from idf.tower.layout import rooms

GROUND_C = 18.0  # under a heated slab, the ground stays a little below the rooms all year


def tower_idf(case: Case, period: RunPeriod) -> str:
    """Return the IDF text of the tower of `case`, to be simulated over `period`."""
    assert case.heat_pump
    tower, plant = case.building, case.plant
    doc = idfkit.new_document(version=VERSION)
    for object_type in ("Building", "SimulationControl"):
        for default in list(doc[object_type]):
            doc.removeidfobject(default)
    doc.add(
        "Building",
        "tower",
        terrain="City",
        solar_distribution="MinimalShadowing",  # a box casts no shadow on itself
        minimum_number_of_warmup_days=plant.warmup_days,
        maximum_number_of_warmup_days=plant.warmup_days,
    )
    doc.add("SimulationControl", run_simulation_for_sizing_periods="No")
    doc.add("RunPeriod", "run", period.fields())
    doc.add("Timestep", number_of_timesteps_per_hour=plant.steps_per_hour)
    # No adaptive sub-steps: with them the tank's balance error would depend on the controller.
    # A longer step needs more passes through the loops for that balance to close.
    minutes = plant.step_s // 60
    doc.add(
        "ConvergenceLimits",
        minimum_system_timestep=minutes,
        minimum_plant_iterations=min(max(minutes, 2), 8),
        maximum_plant_iterations=12,
    )
    doc.add("ZoneAirHeatBalanceAlgorithm", algorithm="AnalyticalSolution")
    doc.add("ShadowCalculation", shading_calculation_update_frequency=1)
    months = "january february march april may june july august september october november december"
    ground = {f"{month}_ground_temperature": GROUND_C for month in months.split()}
    doc.add("Site:GroundTemperature:BuildingSurface", "", ground)
    doc.add("Schedule:Constant", "always", hourly_value=1)
    doc.add("Schedule:Constant", "never", hourly_value=0)

    add_envelope(doc, tower)
    flows_kg_s = {room: room.box.area_m2 * tower.fan_flow_kg_s_m2 for room in rooms(tower)}
    add_hvac(doc, flows_kg_s, case.heat_pump, case.tank)
    if case.pv:
        add_pv(doc, case.pv, tower.floors * tower.floor_height_m)
    if case.battery:
        add_battery(doc, case.battery)
    doc.add("ScheduleTypeLimits", "any")
    for schedule in doc["Schedule:Constant"]:
        schedule.schedule_type_limits_name = "any"
    return idfkit.write_idf(doc)
