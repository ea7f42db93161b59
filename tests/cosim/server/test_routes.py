"""BOPTEST's routes, against the same commands in this process."""

import numpy as np
import pytest

from buildings.contracts import Action
from buildings.schema.loading import load_case
from cosim.simulation import Simulation

DAY = 86400
KPIS = ("tdis_tot", "ener_tot", "cost_tot", "emis_tot", "pele_tot")


def active(**values):
    return {f"{n}_u": v for n, v in values.items()} | {f"{n}_activate": 1 for n in values}


def in_process(case, action_at):
    with Simulation(case) as simulation:
        simulation.reset()
        for step in range(simulation.briefing.timeline.steps):
            last = simulation.step(action_at(step))
        return last, {name: simulation.scores()[name] or 0 for name in KPIS}


def kpis(ask):
    return {name: value or 0 for name, value in ask("kpi").items() if name in KPIS}


def test_cases_are_listed_and_a_boptest_fmu_keeps_its_names(server):
    listed = [each["testcaseid"] for each in server.http.get("/testcases").json()]
    assert listed == [
        *("two rooms", "rooms", "bestest_hydronic_heat_pump", "district", "june", "home", "tower")
    ]
    assert server.http.post("/testcases/case.toml/select").status_code == 404
    assert "Select one" in server.http.post("/advance").json()["message"]
    with server.test("two rooms") as ask:
        assert server.http.get(f"/status/{ask.testid}").json() == "Running"
        assert set(ask("measurements")) == {"reaTNorth_y", "reaTSouth_y", "reaPHea_y"}
        about = ask("inputs")["oveTSetNorth_u"]
        assert (about["Unit"], about["Minimum"], about["Maximum"]) == ("K", 278.15, 308.15)
    gone = server.http.get(f"/name/{ask.testid}")
    assert (gone.status_code, list(gone.json())) == (400, ["errors"])


def test_an_fmus_kpis_are_those_of_a_run_and_follow_the_price(server, cases):
    def setpoints_c(step):
        return np.array([19.0 + step // 4 % 4, 20.5])

    _, direct = in_process(
        cases["rooms"], lambda step: Action(heating_setpoint_c=setpoints_c(step))
    )
    with server.test("rooms") as ask:
        ask("scenario", electricity_price="dynamic", time_period="case")
        ask("step", step=3600)
        for hour in range(24):
            north, south = setpoints_c(4 * hour) + 273.15
            state = ask("advance", **active(oveTSetNorth=north, oveTSetSouth=south))
        assert (state["time"], ask("advance")) == (24 * DAY, {})
        assert kpis(ask) == pytest.approx(direct, rel=1e-9)
        ask("scenario", electricity_price="constant")
        assert ask("kpi")["cost_tot"] == pytest.approx(0.25 * direct["ener_tot"])
        power = ask("results", point_names=["reaPHea_y"], start_time=0, final_time="Infinity")
        assert set(np.diff(power["time"])) == {30}
        assert np.mean(power["reaPHea_y"]) * 0.024 / 90 == pytest.approx(direct["ener_tot"], 0.02)


def test_the_homes_kpis_are_those_of_a_run(server, cases):
    def action_at(step):
        return Action(np.array([step % 3 / 4]), battery_kw=(-1.0) ** (step // 8), car_kw=2.0)

    last, direct = in_process(cases["home"], action_at)
    with server.test("home") as ask:
        (zone,) = (n[12:-2] for n in ask("inputs") if n.startswith("zone_output") and n[-1] == "u")
        for action in map(action_at, range(96)):
            given = {f"zone_output_{zone}": action.zone_output[0], "car_power": 2000}
            state = ask("advance", **active(**given, battery_power=1000 * action.battery_kw))
        assert kpis(ask) == pytest.approx(direct, rel=1e-9)
    assert state[f"zone_temp_{zone}_y"] == pytest.approx(last.zone_temp_c[0] + 273.15)
    assert state["battery_soc_y"] == pytest.approx(last.battery_soc)


def test_the_tower_starts_at_any_hour_and_one_zone_can_be_overwritten(server):
    with server.test("tower") as ask:
        assert ask("initialize", start_time=23 * DAY + 32400, warmup_period=1800)["time"] == 2019600
        one, other, *_ = (name[:-2] for name in ask("inputs") if name.endswith("_u"))
        built_in = ask("advance")
        state = ask("advance", **active(**{one: 0.25}))
    assert (built_in[f"{one}_activate"], state[f"{other}_activate"]) == (0, 0)
    assert {built_in[f"{one}_u"], state[f"{other}_u"]} <= {0, 1}  # the on/off thermostat's
    assert (state[f"{one}_u"], state[f"{one}_activate"]) == (0.25, 1)
    assert state[one.replace("zone_output", "zone_heat") + "_y"] > 10


def test_a_step_that_does_not_fit_keeps_what_has_happened(server):
    warm = active(oveTSetNorth=298.15)
    with server.test("rooms") as ask:
        ask("initialize", start_time=1234, warmup_period=0, final_time=1234 + 3600)
        ask("step", step=1800)
        half = ask("advance", **warm)
        ask("step", step=101)
        assert "whole minutes" in ask("advance", 400)
        ask("step", step=300)
        times = [ask("advance", **warm).get("time") for _ in range(7)]
        assert times == [*range(3334, 4835, 300), None]
        kept = ask("results", point_names=["reaTNorth_y"], start_time=3034, final_time=3034)
    assert kept["reaTNorth_y"] == pytest.approx([half["reaTNorth_y"]], abs=1e-3)


def test_a_test_without_an_end_goes_past_its_first_layout(server, cases):
    with server.test("home") as ask:
        ask("initialize", start_time=0, warmup_period=0)
        ask("step", step=DAY)
        first = ask("advance")
        ask("step", step=4 * DAY)
        assert ask("advance")["time"] == 5 * DAY
        kept = ask("results", point_names=["water_temp_y"], start_time=DAY, final_time=DAY)
    assert kept["water_temp_y"] == [first["water_temp_y"]]


def test_forecasts_are_the_fmus_resources_with_seeded_errors(server):
    asked = {"point_names": ["TDryBul", "LowerSetp[nZ]", "InternalGainsLat[sZ]"], "interval": 3600}
    with server.test("rooms") as ask:
        ask("initialize", start_time=6 * 3600, warmup_period=0)
        true = ask("forecast", **asked, horizon=3600)
        turn = 2 * np.pi / 4
        assert true["TDryBul"][0] == pytest.approx(275.15 + 3 * np.sin(turn / 5))
        assert (true["LowerSetp[nZ]"], true["InternalGainsLat[sZ]"]) == ([289.15, 294.15], [0, 100])
        ask("scenario", temperature_uncertainty="high", seed=1)
        wrong = ask("forecast", **asked, horizon=3600)
        assert wrong["TDryBul"] != true["TDryBul"]
        assert wrong == ask("forecast", **asked, horizon=3600)
        assert "48 hours" in ask("forecast", 400, **asked, horizon=49 * 3600)
        ask("scenario", electricity_price="dynamic")
        assert ask("forecast", **asked, horizon=3600) == true


def test_a_cases_own_forecast_errors_reach_the_client(server, cases):
    with Simulation(load_case(cases["home"], {"horizon_hours": 50})) as simulation:
        simulation.reset()
        told_c = simulation.forecast.outdoor_c
    with server.test("home") as ask:
        served = ask("forecast", point_names=["TDryBul"], horizon=3 * DAY, interval=900)["TDryBul"]
    assert len(served) == 289
    assert served[:200] == pytest.approx(told_c + 273.15)


def test_bad_requests_are_refused_and_change_nothing(server):
    forecast = {"point_names": ["TDryBul"], "horizon": 3600, "interval": 60}
    with server.test("rooms") as ask:
        for route, body, said in (
            ("advance", {"oveTSetNort_u": 290}, "Did you mean 'oveTSetNorth_u'"),
            ("advance", {"oveTSetNorth_u": "nan"}, "must be a number"),
            ("advance", {"oveTSetNorth_activate": 1.2}, "0, 1, true or false"),
            ("advance", {"oveTSetNorth_activate": "true"}, "never given"),
            ("step", {"step": 367 * DAY}, "must lie between"),
            ("step", {"stop": 60}, "Bad Request"),
            ("initialize", {"start_time": -1, "warmup_period": 0}, "must lie between"),
            ("forecast", forecast | {"interval": 0}, "must lie between"),
            ("forecast", forecast | {"horizon": 1e12}, "must lie between"),
            ("forecast", forecast | {"horizon": 300 * DAY, "interval": 1}, "over the limit"),
            ("forecast", forecast | {"point_names": [["TDryBul"]]}, "there is no"),
            ("scenario", {"time_period": "peak_heat_day", "seed": -1}, "seed"),
            ("scenario", {"electricity_price": "highly_dynamic"}, "there is no"),
        ):
            assert said in ask(route, 400, **body)
        assert "clipped from 400 to 308.15" in ask("advance", whole=True, oveTSetNorth_u=400)
        form = {"oveTSetNorth_u": "295", "oveTSetNorth_activate": "True"}
        state = server.http.post(f"/advance/{ask.testid}", data=form).json()["payload"]
        assert (state["time"], state["oveTSetNorth_u"]) == (1800, 295)
        for content in (b"{", b"[1]", b"\xff", b'{"a":' + b"[" * 400 + b"]" * 400 + b"}"):
            assert server.http.post(f"/advance/{ask.testid}", content=content).status_code == 400
