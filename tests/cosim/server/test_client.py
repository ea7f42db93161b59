"""A case with [boptest], against our own server."""

import socket

import numpy as np
import pytest

from buildings.contracts import Action
from buildings.errors import InputError, RunError
from buildings.schema.boptest_table import BoptestTable
from buildings.schema.loading import load_case
from cosim.benching import bench
from cosim.evaluation.by_plant import evaluation_of
from cosim.simulation import Simulation
from cosim.starter import init
from fmu.service.client import RemoteTest
from models.plants.factory import make_boundary

KPIS = ("tdis_tot", "ener_tot", "cost_tot", "emis_tot", "pele_tot")
SHORT = {"days": 1, "settling_days": 1, "step_minutes": 60, "plant.steps_per_hour": 2}


def finished(simulation):
    simulation.reset()
    for step in range(48):
        simulation.step(Action(heating_setpoint_c=np.array([18.0 + step % 5, 20.5])))
    return simulation.scores()


def test_a_served_fmu_gives_what_the_file_gives(server, cases, tmp_path):
    written = init(server.url, tmp_path / "case.toml", testcase="rooms")
    zones = load_case(written).boptest.model_dump(exclude_none=True)["zones"]
    # Its forecasts call the zones nZ and sZ, which no name of a measurement shows.
    with pytest.raises(InputError, match=r"Name the zone in boptest\.zones"):
        make_boundary(load_case(written, SHORT))
    zones = [zone | {"name": name} for zone, name in zip(zones, ("nZ", "sZ"), strict=True)]
    assert [zone["area_m2"] for zone in zones] == pytest.approx([45, 45], rel=0.01)
    zones = [zone | {"area_m2": 45} for zone in zones]
    case = load_case(written, SHORT | {"boptest.zones": zones})
    with Simulation(load_case(cases["rooms"], SHORT)) as direct, Simulation(case) as remote:
        expected, found = finished(direct), finished(remote)
        for name in ("outdoor_c", "price", "lower_c", "gains_kw", "zone_temp_c"):
            assert remote.record()[name].values == pytest.approx(direct.record()[name].values)
        assert server.workers() == []
        for name in KPIS:
            assert found[name] == pytest.approx(expected[name], rel=1e-5)
        for name in ("ener_tot", "cost_tot", "emis_tot"):
            assert found["service_kpis"][name] == pytest.approx(expected[name], rel=1e-5)
        # The server integrates discomfort over its own plant steps, which are finer than ours.
        with Simulation(
            load_case(cases["rooms"], {"settling_days": 1, "step_minutes": 60})
        ) as fine:
            served_kh = finished(fine)["tdis_tot"]
        assert found["service_kpis"]["tdis_tot"] == pytest.approx(served_kh, rel=1e-5)
        run = found | {"controller": "steps"}
        shown = evaluation_of(case).findings(None, [run, run | {"ener_tot": 9}])
        assert [row[1] for row in shown.tables[0].rows[:2]] == ["ours", "the service's"]
        assert len(shown.conclusions) == 1

        remote.reset()
        remote.step(Action())
        server.workers()[0].kill()
        with pytest.raises(RunError, match="answered `advance` with 500"):
            remote.step(Action())
        assert remote.record().sizes["time"] == 1


def test_a_url_and_a_name_are_enough_for_a_served_home(server):
    keys = {"boptest": {"url": server.url, "testcase": "home"}, "step_minutes": 30}
    with Simulation(keys | {"plant": {"steps_per_hour": 2}}) as simulation:
        simulation.reset()
        assert simulation.forecast.lower_c.max() == 20
        cold, warm = (simulation.step(Action(np.array([share]))) for share in (0.0, 1.0))
    assert (cold.hvac_kw, cold.zone_heat_kw[0]) == (0, 0)
    assert warm.zone_heat_kw[0] > warm.hvac_kw > 0.1
    assert server.workers() == []


def test_an_unknown_test_case_is_named(server, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'home'"):
        init(server.url, tmp_path / "case.toml", testcase="hom")
    with pytest.raises(InputError, match="go together"):
        init(server.url, tmp_path / "case.toml")


def test_an_absent_service_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        table = BoptestTable(url=f"http://127.0.0.1:{closed.getsockname()[1]}", testcase="a")
        with pytest.raises(RunError, match="no service can be reached"):
            RemoteTest(table)


def test_a_slow_advance_is_not_repeated_and_its_test_is_stopped(server):
    with RemoteTest(BoptestTable(url=server.url, testcase="rooms")) as test:
        sent, (worker,) = [], server.workers()
        test._http.event_hooks["request"] = [lambda request: sent.append(request.url.path[:5])]
        test._http.timeout = 0.3
        worker.suspend()
        try:
            with pytest.raises(RunError, match=r"no answer to `advance`.*not repeated"):
                test.send("POST", "advance", {})
        finally:
            worker.resume()
    assert (sent, server.workers()) == (["/adva", "/stop"], [])


@pytest.mark.parametrize("url", ["127.0.0.1:1", "file:///case", "http://me:secret@127.0.0.1:1"])
def test_a_url_is_plain_http(url):
    with pytest.raises(InputError, match=r"boptest\.url"):
        load_case({"boptest": {"url": url, "testcase": "a"}})


def test_each_fuel_is_billed_as_the_service_bills_it(server, tmp_path):
    """Nothing in the name of the heat pump's supply says that it is district heat."""
    written = init(server.url, tmp_path / "case.toml", testcase="bestest_hydronic_heat_pump")
    quick = {"days": 1, "settling_days": 0, "step_minutes": 60, "plant.steps_per_hour": 4}
    case = load_case(written, quick)
    assert (case.boptest.fuels, case.tariff.gas_price) == ({"reaQHea_y": "district_heating"}, 0.1)
    with Simulation(case) as simulation:
        simulation.reset()
        heat_kwh = sum(simulation.step(Action()).gas_kw for _ in range(24))
        ours = simulation.scores()
    assert heat_kwh > 10
    assert ours["cost"] == pytest.approx(0.1 * heat_kwh + 0.25 * ours["hvac_kwh"])
    for name in ("cost_tot", "pdih_tot"):
        assert ours[name] == pytest.approx(ours["service_kpis"][name], rel=0.01)


def test_a_scenario_has_its_published_dates_if_the_service_agrees(server):
    def case(scenario):
        keys = {"url": server.url, "testcase": "bestest_hydronic_heat_pump", "scenario": scenario}
        return load_case({"boptest": keys})

    peak = case("peak_heat_day")
    assert (str(peak.start), peak.days, peak.settling_days) == ("2018-01-17", 14, 7)
    assert str(case(100).start) == "2018-04-04"
    assert load_case(peak, {"days": 2}).boptest.scenario is None
    assert make_boundary(peak).timeline.scored_start.isoformat() == "2018-01-17T00:00:00+01:00"
    with pytest.raises(InputError, match="Set it to the service's day, 7;"):
        make_boundary(case("typical_heat_day"))


def test_a_service_with_prices_for_a_few_days_can_be_used(server, tmp_path):
    written = init(server.url, tmp_path / "case.toml", testcase="june")
    quick = {"days": 1, "settling_days": 0, "step_minutes": 60, "plant.steps_per_hour": 1}
    with Simulation(load_case(written, quick)) as simulation:
        simulation.reset()
        forecast = simulation.forecast
        assert simulation.step(Action(np.ones(1))).hvac_kw > 0
    hours = forecast.time.tz_convert("UTC").hour
    assert str(forecast.time[12].date()) == "2018-06-05"
    assert forecast.price == pytest.approx(0.1 + hours / 100)


def test_a_bench_identifies_plans_and_reports_through_the_service(server, tmp_path):
    keys = {"boptest": {"url": server.url, "testcase": "bestest_hydronic_heat_pump"}}
    keys |= {"days": 1, "settling_days": 0, "step_minutes": 60, "plant": {"steps_per_hour": 1}}
    keys |= {"horizon_hours": 6, "identification": {"fit_days": 2, "validation_days": 1}}
    summary = bench(keys, ["thermostat", "mpc"], out=tmp_path, workers=1).summary
    assert (summary["failures"], len(summary["runs"]), server.workers()) == ({}, 2, [])
    for run in summary["runs"]:
        assert run["cost_tot"] == pytest.approx(run["service_kpis"]["cost_tot"], rel=0.01)
    assert "KPIs beside ours" in (tmp_path / "report.html").read_text(encoding="utf-8")
