"""No silently wrong answer: how energies count, when inputs are set, read-back, and the bill."""

import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from buildings.contracts import Action
from buildings.errors import InputError, RunError
from cosim.benching import bench
from models.plants.factory import make_boundary, make_plant

HEATER = [("TRoom", 1, "output", "K"), ("uHeat", 7, "input", "1", {"min": 0, "max": 1})]
FULL = Action(np.ones(1))  # 6 kW of heat at a COP of 2.5
QUICK = {"step_minutes": 60, "plant__steps_per_hour": 2}
QUICK |= {"identification": {"fit_days": 2, "validation_days": 1}}


def run(case, *actions):
    with make_plant(make_boundary(case)) as plant:
        plant.reset()
        return [plant.step(action) for action in actions]


@pytest.mark.parametrize("fixed_step_s", [None, 60])
def test_energy_for_each_step_adds_up_over_the_fmus_own_steps(make_fmu, case_of, fixed_step_s):
    ports = [*HEATER, ("EEle", 30, "output", "J", {"description": "Electricity in the last step"})]
    case = case_of(make_fmu(ports=ports, fixed_step_s=fixed_step_s))
    assert case.fmu.energy == {"EEle": "step"}
    seen = run(case, *[FULL, FULL, Action(np.full(1, 0.25))] * 160)
    assert sum(each.hvac_kw for each in seen) / 20 == pytest.approx(2.4 * 24 * 0.75)


def test_a_counter_that_falls_is_an_error_unless_it_is_a_net_counter(make_fmu, case_of):
    path, actions = make_fmu(), (Action(np.ones(2)), Action(np.full(2, 0.9)))
    with pytest.raises(RunError, match=r'meter\.last .* but fell .* "meter\.last" = "step"'):
        run(case_of(path, fmu__electric_power="meter.last"), *actions)
    net = case_of(path, fmu__electric_power="meter.last", fmu__energy__meter__last="net_counter")
    assert run(net, *actions)[-1].hvac_kw < 0


def test_an_energy_that_is_only_assumed_to_be_a_counter_gets_a_note(make_fmu, case_of):
    def notes(**changes):
        case = case_of(make_fmu(), fmu__electric_power="meter.E", **changes)
        return " ".join(make_boundary(case).notes)

    assert "taken as running totals: meter.E" in notes()
    assert "running totals" not in notes(fmu__energy__meter__E="counter")


def test_model_exchange_has_no_energy_for_each_step(make_fmu, case_of):
    table = {"electric_power": "meter.last", "energy": {"meter.last": "step"}}
    with pytest.raises(InputError, match="has no step whose energy"):
        make_boundary(case_of(make_fmu(interfaces=["me"]), fmu=table))


@pytest.mark.parametrize("version", [2, 3])
def test_constant_inputs_and_start_values_reach_an_fmu_that_drops_early_ones(
    make_fmu, case_of, version
):
    ports = [*HEATER, ("PEle", 19, "output", "W"), ("TOut", 15, "input", "K", {"start": 283.15})]
    ports += [("QGain", 29, "input", "W", {"start": 0})]
    path = make_fmu(version=version, ports=ports)
    (end,) = run(case_of(path, fmu__weather=None, fmu__values={"QGain": 1000}), Action())
    # 1 kW just makes up for 100 W/K over 10 K. The FMU's own values are 0 W and 0 °C.
    assert end.zone_temp_c == pytest.approx(20)


def test_a_setpoint_that_the_fmu_limits_stops_the_run(make_fmu, case_of, boptest_ports):
    path = make_fmu("boptest", ports=[*boptest_ports, ("oveTSetNorth_y", 31, "output", "K")])
    case = case_of(path, fmu__values={"TSetMax": 296.15})
    within, beyond = (Action(heating_setpoint_c=np.full(2, c)) for c in (22.5, 24.0))
    assert len(run(case, Action(), within)) == 2
    message = r"zone nZ: oveTSetNorth_u was set to 297\.15 at .* 00:03.* used 296\.15"
    with pytest.raises(RunError, match=message):
        run(case, within, beyond)
    zones = [zone.model_dump(exclude_none=True) for zone in case.fmu.zones]
    zones[0]["heating_readback"] = ""
    assert run(case_of(path, fmu__values={"TSetMax": 296.15}, fmu__zones=zones), beyond)


def test_init_finds_the_value_in_use_of_an_output_command(make_fmu, case_of):
    ports = [*HEATER, ("PEle", 19, "output", "W"), ("uHeat_actual", 8, "output", "1")]
    with pytest.raises(RunError, match=r"uHeat was set to 1 .* used 0, as uHeat_actual shows"):
        run(case_of(make_fmu(ports=ports)), Action(), FULL)


def test_an_override_that_is_held_off_is_refused(make_fmu, case_of):
    with pytest.raises(InputError, match="no command to 'oveTSetNorth_u' would have any effect"):
        make_boundary(case_of(make_fmu("boptest"), fmu__values={"oveTSetNorth_activate": False}))


def summary_of(case, tmp_path):
    return bench(case, ["thermostat"], out=tmp_path / "out", workers=1, overwrite=True).summary


def test_the_bill_closes_on_the_fmus_total(make_fmu, case_of, boptest_ports, tmp_path):
    ports = [*boptest_ports, ("ETotHVAC", 3, "output", "J")]
    case = case_of(make_fmu("boptest", ports=ports), **QUICK)
    assert case.fmu.electric_total == ("ETotHVAC",)
    summary = summary_of(case, tmp_path)
    kwh = summary["runs"][0]["energy_balance"]["electricity"]
    assert kwh["billed_kwh"] == pytest.approx(kwh["facility_kwh"], rel=1e-3)
    assert kwh["billed_kwh"] > 40
    assert not any("does not close" in text for text in summary["verdicts"])


@pytest.mark.parametrize("listed", [True, False], ids=["in kpis.json", "by its name"])
def test_an_unbilled_fuel_is_said_first(
    make_fmu, case_of, boptest_ports, resources, tmp_path, listed
):
    name = "boiler_y" if listed else "POil"
    kpis = json.loads(resources["resources/kpis.json"]) | {"GasPower": [name] * listed}
    ports = [*boptest_ports, (name, 17, "output", "W")]
    path = make_fmu("boptest", ports=ports, members={"resources/kpis.json": json.dumps(kpis)})
    summary = summary_of(case_of(path, fmu__gas_power=[], **QUICK), tmp_path)
    (entry,) = summary["runs"]
    # It is the heat of one of two like rooms, whose electricity is their heat over 2.5.
    unbilled_kwh = entry["energy_balance"]["fuel"]["facility_kwh"]
    assert unbilled_kwh == pytest.approx(entry["hvac_kwh"] * 2.5 / 2)
    assert "does not close" in summary["verdicts"][0]


def test_init_bills_every_fuel_once(make_fmu, case_of):
    ports = [*HEATER, ("PGas", 17, "output", "W"), ("EGas", 3, "output", "J")]
    case = case_of(make_fmu(ports=[*ports, ("EOil", 30, "output", "J")]))
    assert case.fmu.gas_power == ("PGas", "EOil")


def test_a_meter_that_cannot_be_read_is_noted(make_fmu, case_of, resources):
    kpis = json.loads(resources["resources/kpis.json"]) | {"GasPower": ["gone_y"]}
    case = case_of(make_fmu("boptest", members={"resources/kpis.json": json.dumps(kpis)}))
    assert any("gone_y is a meter in kpis.json" in note for note in make_boundary(case).notes)


IDF = """Timestep, 6;  ! not Timestep, 4;
Boiler:HotWater, Boiler, NaturalGas;
ExternalInterface:FunctionalMockupUnitExport:From:Variable, Room, Zone Air Temperature, a;
ExternalInterface:FunctionalMockupUnitExport:From:Variable,
  Pump, Heat Pump Electricity Energy,  ! the variable
  b;
"""


@pytest.fixture
def from_energyplus(make_fmu):
    """house.c, described as EnergyPlusToFMU would: its outputs have no units."""
    ports = [("a", 1, "output", None), ("b", 30, "output", None), HEATER[1]]
    path = make_fmu(ports=ports, members={"resources/room.idf": IDF})
    with zipfile.ZipFile(path) as packed:
        xml = packed.read("modelDescription.xml").decode()
    xml = xml.replace("modelName=", 'generationTool="idf-to-fmu-export-prep-linux" modelName=')
    return make_fmu(ports=ports, members={"resources/room.idf": IDF, "modelDescription.xml": xml})


def test_an_fmu_from_energyplus_is_mapped_from_its_idf(
    from_energyplus, case_of, tmp_path, monkeypatch
):
    case = case_of(from_energyplus, fmu__units={"a": "K"}, fmu__energy=None)
    assert (case.fmu.zones[0].temperature, case.fmu.electric_power) == ("a", ("b",))
    assert case.plant.step_s == 600
    assert any("uses NaturalGas, which is not billed" in n for n in make_boundary(case).notes)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="`energyplus`, which is not on the PATH"):
        run(case)
    (tmp_path / ("energyplus.exe" if os.name == "nt" else "energyplus")).touch(0o700)
    assert [each.hvac_kw for each in run(case, FULL, FULL)] == pytest.approx([2.4, 2.4])


@pytest.mark.parametrize("start", ["2018-07-01", "2018-12-31"])
def test_an_fmu_from_energyplus_keeps_to_whole_days_of_one_year(from_energyplus, case_of, start):
    with pytest.raises(InputError, match="midnight of standard time and end before New Year"):
        run(case_of(from_energyplus, start=start))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not show an ended child")
def test_the_end_of_energyplus_ends_the_wait_for_it(tmp_path):
    (tmp_path / "Output_EPExport_a").mkdir()
    (tmp_path / "Output_EPExport_a" / "a.err").write_text("   ** Severe  ** No such zone\n")
    script = (
        "import pathlib, subprocess, time; from fmu.energyplus.watch import EnergyPlusWatch;"
        "EnergyPlusWatch(pathlib.Path()); engine = subprocess.Popen(['true']); time.sleep(60)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"No such zone" in done.stderr) == (1, True)
