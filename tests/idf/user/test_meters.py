"""The bill of a user's model against the engine's facility meters."""

import pytest

from buildings.contracts import Action
from cosim.evaluation.by_plant import compute_kpis
from cosim.evaluation.summary import summarise
from idf.user.energy import meters

#: A tank at 60 °C that loses 10 W/K to a cellar at 10 °C. In the tripled rooms, a gas hob of 1 kW
#: and a desk fan of 100 W, which the model's EMS turns on above 22 °C.
LOADS = (
    "Schedule:Constant, Always, , 1;",
    """Schedule:Constant, Always, , 1; Schedule:Constant, Hot, , 60;
    Schedule:Constant, Cellar, , 10;
    WaterHeater:Mixed, Tank, 0, Hot, 0, 80, Modulate, 5000, 0, , , Propane, 0.8, , 0, , 0, 0, , 0,
      Schedule, Cellar, , , 10, 1, 10, 1;
    GasEquipment, Hob, East, Always, EquipmentLevel, 1000, , , 0, 0, 1;
    Schedule:Constant, Fanning, , 0;
    ElectricEquipment, Desk fan, West, Fanning, EquipmentLevel, 100, , , 0, 0, 1;
    EnergyManagementSystem:Sensor, room, West, Zone Air Temperature;
    EnergyManagementSystem:Actuator, fanning, Fanning, Schedule:Constant, Schedule Value;
    EnergyManagementSystem:Program, Fan, SET fanning = room > 22;
    EnergyManagementSystem:ProgramCallingManager, Fans, EndOfZoneTimestepBeforeZoneReporting, Fan;
    """,
)
TANK_KWH, HOB_KWH, LAMPS_KWH = 10 * 50 * 24 / 0.8 / 1000, 3 * 24.0, 3 * 0.2 * 4


class Heating:
    def __init__(self, setpoint_c=None):
        self.setpoint_c = setpoint_c

    def act(self, observation, forecast):
        return Action(heating_setpoint_c=self.setpoint_c)


def conclusions(kpis, boundary):
    run = kpis | {"controller": "mine", "baseline": False, "options": {}}
    return summarise(boundary, None, [run, run | {"baseline": True}], {})["verdicts"]


def test_hot_water_is_billed_and_so_is_what_a_command_adds_to_the_base_load(
    box_file, boundary_of, closed_loop
):
    boundary = boundary_of(box_file(LOADS), settling_days=1)
    kpis = compute_kpis(closed_loop(boundary, Heating(23.0)), boundary)
    balance = kpis["energy_balance"]
    expected = {
        "Propane": (TANK_KWH, 0),
        "NaturalGas": (0, HOB_KWH),
        "Electricity": (3 * 0.1 * 24, LAMPS_KWH),
    }
    for fuel, (billed, base) in expected.items():
        assert list(balance[fuel].values()) == pytest.approx([billed, base, billed + base], 1e-3)
    assert kpis["energy_kwh"] == pytest.approx(3 * 0.1 * 24)
    heat_kwh = balance["DistrictHeatingWater"]["facility_kwh"]
    assert kpis["gas_kwh"] == pytest.approx(TANK_KWH + heat_kwh, rel=1e-3)
    assert "does not close" not in " ".join(conclusions(kpis, boundary))


def test_with_the_base_load_the_bill_is_the_facility_meters(box_file, boundary_of, closed_loop):
    # In summer time the run neither starts nor ends at the engine's midnight.
    boundary = boundary_of(box_file(LOADS), start="2018-07-18", tariff__bill_base_load=True)
    kpis = compute_kpis(closed_loop(boundary, Heating()), boundary)
    metered = {fuel: kwh["facility_kwh"] for fuel, kwh in kpis["energy_balance"].items()}
    assert kpis["energy_kwh"] == pytest.approx(metered.pop("Electricity"))
    assert kpis["gas_kwh"] == pytest.approx(sum(metered.values()))
    assert metered["NaturalGas"] == pytest.approx(HOB_KWH)


def test_a_bill_that_misses_an_end_use_is_the_first_conclusion(
    box_file, boundary_of, closed_loop, monkeypatch
):
    boundary = boundary_of(box_file(LOADS))
    monkeypatch.setattr(meters, "SYSTEM_USES", ("Heating", "Cooling"))
    first = conclusions(compute_kpis(closed_loop(boundary, Heating()), boundary), boundary)[0]
    assert "does not close: it counts 0.00 kWh of Propane" in first
    assert f"facility meter has {TANK_KWH:.2f} kWh" in first


def test_a_model_without_electricity_runs(box_file, boundary_of, closed_loop):
    boundary = boundary_of(box_file(("Lights, East lamps", "! ")))
    kpis = compute_kpis(closed_loop(boundary, Heating(23.0)), boundary)
    assert list(kpis["energy_balance"]) == ["DistrictHeatingWater"]
    metered = kpis["energy_balance"]["DistrictHeatingWater"]["facility_kwh"]
    assert kpis["gas_kwh"] == pytest.approx(metered)
