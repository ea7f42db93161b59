"""A model's own PV and battery, on the meter."""

import numpy as np
import pytest

import cosim
from buildings.contracts import Action
from idf.user.document import Document
from idf.user.energy.load_centres import nameplate
from models.plants.factory import make_plant

OWN = """
Generator:PVWatts, Array, 5, 4000, Standard, FixedOpenRack, 0.14, TiltAzimuth, 30, 200;
ElectricLoadCenter:Generators, Arrays, Array, Generator:PVWatts, 4000, , ;
ElectricLoadCenter:Inverter:PVWatts, Inverter, 1.1, 0.96;
ElectricLoadCenter:Storage:Simple, Cells, , , 0, 0.9, 0.9, 36e6, 2000, 3000, 18e6;
ElectricLoadCenter:Distribution, Bus, Arrays, Baseload, , , ,
  DirectCurrentWithInverterACStorage, Inverter, Cells, ,
  TrackFacilityElectricDemandStoreExcessOnSite;
Schedule:Constant, Activity,"""
NET = {"net_w": {"variable": "Facility Net Purchased Electricity Rate", "key": "Whole Building"}}


@pytest.fixture
def solar_file(box_file):
    return box_file(("Schedule:Constant, Activity,", OWN))


def test_the_meter_is_the_engines_net_purchase(solar_file, boundary_of):
    tariff = {"bill_base_load": True, "export_price": 0.05}
    boundary = boundary_of(solar_file, idf__sensors=NET, tariff=tariff, start="2018-07-18")
    with make_plant(boundary) as plant:
        plant.reset()
        seen = [plant.step(Action()) for _ in range(144)]
    assert max(now.pv_kw for now in seen) > 2
    net_kw = [now.points["net_w"] / 1000 for now in seen]
    assert [now.grid_kw for now in seen] == pytest.approx(net_kw, abs=1e-6)
    assert any("runs its battery 'Cells' itself" in note for note in boundary.notes)


def test_init_hands_the_battery_to_the_controllers(solar_file, tmp_path):
    prices = [{"hours": "00:00-24:00", "price": 0.1}, {"hours": "17:00-21:00", "price": 0.5}]
    changes = {"start": "2018-07-18", "days": 1, "settling_days": 0, "plant.warmup_days": 1}
    changes |= {"identification": {"fit_days": 3, "validation_days": 1}, "idf.district_cop": 1}
    file = cosim.init(solar_file, tmp_path / "case.toml")
    case = cosim.load_case(file, changes | {"tariff.periods": prices})
    assert case.idf.battery == "Cells"
    assert (case.battery.capacity_kwh, case.battery.power_kw) == (10, 2)
    assert (case.battery.efficiency, case.battery.initial_soc) == (0.9, 0.5)
    results = cosim.bench(case, out=tmp_path / "out", workers=1)
    assert "Storage:Simple" not in (results.folder / "as-run.idf").read_text()
    own, *_, mpc = results.summary["runs"]
    assert mpc["net_cost"] < own["net_cost"]
    assert results.summary["identification"]["pv_fit"] > 80
    record = results.record("mpc")
    dear = record["price"].to_numpy() > 0.4
    assert np.mean(record["battery_discharge_kw"][dear]) > np.mean(record["battery_discharge_kw"])


CELLS = "ElectricLoadCenter:Storage:Simple, Cells, , , 0, 0.9, 0.9, 36e6, 2000, 3000, 18e6;"
KINETIC = """ElectricLoadCenter:Storage:Battery, Cells, , , 0, 2, 5, 100, 0.7, 0.37, 0.59,
  12.6, 12.4, Level, Level, 0.05, 20, 10, 1, No;
Curve:RectangularHyperbola2, Level, 0, 1, 0, 0, 1;"""
LITHIUM = """ElectricLoadCenter:Storage:LiIonNMCBattery, Cells, , , 0, None, 100, 10, 0.6, 0.95,
  100, 2;"""


@pytest.mark.parametrize(
    ("store", "capacity_kwh", "power_kw", "round_trip"),
    [(KINETIC, 12.5, 10 * 20 * 11.5 / 1000, 12 / 13), (LITHIUM, 10.694, 5.347, 0.95)],
    ids=["kinetic", "lithium"],
)
def test_init_sizes_a_battery_from_its_cells(
    box_file, tmp_path, store, capacity_kwh, power_kw, round_trip
):
    own = OWN.replace(CELLS, store)
    file = cosim.init(box_file(("Schedule:Constant, Activity,", own)), tmp_path / "case.toml")
    case = cosim.load_case(file)
    assert case.idf.battery == "Cells"
    assert "CHECK [battery]" in file.read_text(encoding="utf-8")
    assert (case.battery.capacity_kwh, case.battery.power_kw) == (capacity_kwh, power_kw)
    assert case.battery.efficiency**2 == pytest.approx(round_trip, abs=1e-3)


def test_a_battery_on_the_direct_current_side_keeps_its_converters_losses_and_limits():
    text = f"""Version, 25.2; {CELLS}
    ElectricLoadCenter:Inverter:Simple, Inverter, , , 0, 0.9;
    ElectricLoadCenter:Storage:Converter, Charger, , SimpleFixed, 0.9;
    ElectricLoadCenter:Distribution, Bus, , , , , , DirectCurrentWithInverterDCStorage, Inverter,
      Cells, , FacilityDemandLeveling, , Charger, 1, 0, 1500, , 1800, , 1000;"""
    battery = nameplate(Document.of_idf(text, "test"), "Cells")
    assert (battery.power_kw, battery.efficiency) == (1.5, 0.81)


def test_a_surplus_that_earns_nothing_is_noted(solar_file, boundary_of):
    assert any("surplus earns nothing" in note for note in boundary_of(solar_file).notes)
