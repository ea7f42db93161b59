"""Levers on the real engine: a box with a VAV system, and the reference buildings' layouts."""

import numpy as np
import pytest

import cosim
from buildings.contracts import Action
from buildings.errors import InputError
from idf.engine import package_folder
from idf.user.document import Document
from idf.user.loops.finding import find_levers
from models.plants.factory import make_plant

LEVERS = {
    "air": {"kind": "supply_air", "loop": "Main", "range": [12.8, 18]},
    "cold": {"kind": "chilled_water", "loop": "Cold Chilled Water Loop", "range": [6, 11]},
    "hot": {"kind": "hot_water", "loop": "Hot Hot Water Loop", "range": [60, 82]},
}


def stepped(boundary, actions):
    with make_plant(boundary) as plant:
        plant.reset()
        return list(map(plant.step, actions))


def reference(name):
    (path,) = (package_folder() / "data" / "model").glob(f"{name}*.idf")
    return Document.of_idf(path.read_text(errors="replace"), name)


def test_init_finds_each_loop_with_its_design_limits():
    levers, remarks = find_levers(reference("RefBldgLargeOffice"))
    assert {name: lever.range for name, lever in levers.items()} == {
        **{f"vav_{floor}_supply_air": (12.8, 18.3) for floor in (1, 2, 3)},
        "coolsys1_chilled_water": (6.7, 11.7),
        "heatsys1_hot_water": (60.2, 82.2),
    }
    assert not remarks  # the loop for hot tap water is no candidate


def test_what_humidity_control_needs_is_left_alone():
    levers, remarks = find_levers(reference("RefBldgHospital"))
    assert {lever.loop for lever in levers.values()} == {"VAV_1", "VAV_2", "HeatSys1"}
    assert "'CAV_1' is left alone: it controls humidity" in remarks[0]
    assert "'CoolSys1' is left alone" in remarks[-1]


def test_a_loop_with_a_process_load_is_left_alone():
    text = reference("RefBldgLargeOffice").text()
    coil = "Coil:Cooling:Water,\n  VAV_5_CoolC,\n  VAV_5_CoolCDemand"
    assert coil in text
    text = text.replace(coil, "LoadProfile:Plant, Lasers, VAV_5_CoolCDemand")
    levers, remarks = find_levers(Document.of_idf(text + "LoadProfile:Plant, Lasers;", "changed"))
    assert "coolsys1_chilled_water" not in levers
    assert "'Lasers'" in remarks[0]


def test_released_levers_change_nothing(vav_file, boundary_of):
    """The hot water has an outdoor reset, which goes on while its lever is released."""
    plain, levered = (
        stepped(boundary_of(vav_file(), idf__levers=levers), [Action()] * 100)
        for levers in ({}, LEVERS)
    )
    for fuel in ("hvac_kw", "gas_kw"):
        used, own = (sum(getattr(now, fuel) for now in run) for run in (levered, plain))
        assert used == pytest.approx(own, rel=1e-3)
    assert np.ptp([now.points["hot"] for now in levered]) > 0.5


def test_a_lever_moves_its_loop_at_once_and_lets_go_at_once(vav_file, boundary_of):
    boundary = boundary_of(vav_file(), idf__levers=LEVERS, start="2018-07-18")
    held = [Action(points={"air": 17.5, "cold": 8})] * 12
    seen = stepped(boundary, [Action()] * 78 + held + [Action()])
    assert seen[78].supply_air_c[0] == pytest.approx(17.5, abs=0.1)
    assert max(seen[77].supply_air_c[0], seen[90].supply_air_c[0]) < 15.5
    assert seen[90].points["air"] == pytest.approx(12.8)
    assert seen[89].supply_water_c[0] == pytest.approx(8, abs=0.1)
    assert seen[89].built_in_lever_c[:2] == pytest.approx([12.8, 7.22])
    now = seen[89]  # the signals close the balance of the zones' air
    supplied_kw = 1.02 * now.zone_flow_kg_s * (17.5 - now.zone_temp_c) + now.zone_reheat_kw
    assert supplied_kw == pytest.approx(now.zone_heat_kw, abs=0.03 * abs(now.zone_heat_kw).max())
    assert now.fan_kw.sum() + now.plant_electric_kw.sum() == pytest.approx(now.hvac_kw, rel=0.01)
    assert now.ventilation_kg_s == pytest.approx(now.intake_kg_s)  # it is too warm to economise


def test_a_misnamed_loop_gets_the_nearest_name(vav_file, boundary_of):
    with pytest.raises(InputError, match=r"idf.levers.air: there is no air loop 'Mian'.*'Main'"):
        boundary_of(vav_file(), idf__levers={"air": LEVERS["air"] | {"loop": "Mian"}})


def test_mpc_and_reset_both_spare_electric_reheat(vav_file, tmp_path):
    """From `init` to the report. Warmer air lets the economiser take in less cold air."""
    changes = {"days": 1, "settling_days": 0, "plant.warmup_days": 1, "start": "2018-02-14"}
    changes |= {"identification": {"fit_days": 4, "validation_days": 1}, "horizon_hours": 6}
    changes |= {"tariff.gas_price": 0.03, "tariff.periods": [{"hours": "0:00-24:00", "price": 0.2}]}
    file = cosim.init(vav_file("Electric", outdoor_m3_s=0.002), tmp_path / "case.toml")
    case = cosim.load_case(file, changes)
    assert [lever.kind for lever in case.idf.levers.values()].count("supply_air") == 1
    results = cosim.bench(case, out=tmp_path / "out", workers=1)
    own, reset, mpc = results.summary["runs"]
    assert reset["controller"] == "reset"
    for run in (reset, mpc):
        assert run["net_cost"] < 0.95 * own["net_cost"]
        assert run["discomfort_kh"] < own["discomfort_kh"] + 0.05
        assert run["outdoor_air_shortfall_percent"] < 0.1
        assert sum(run["end_use_cost"].values()) == pytest.approx(run["cost"], rel=1e-3)
    report = (results.folder / "report.html").read_text()
    assert "main_supply_air" in report
    assert "Saving by end use" in report
