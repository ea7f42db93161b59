"""A model's own PV and battery, on the meter."""

import numpy as np
import pytest

import cosim
from buildings.contracts import Action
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
