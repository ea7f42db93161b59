"""A real `cosim serve` on loopback, in a process of its own."""

import contextlib
import json
import os
import re
import runpy
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import httpx
import pandas as pd
import psutil
import pytest

from buildings.schema.loading import case_toml, load_case
from cosim.starter import init

FMUS = runpy.run_path(str(Path(__file__).parents[2] / "fmu" / "conftest.py"))
compile_c = FMUS["compile_c"]


@dataclass
class Server:
    process: psutil.Popen
    url: str
    http: httpx.Client
    temporary: Path

    @contextlib.contextmanager
    def test(self, name):
        """Selects a test, and gives a function that asks its routes and checks the status."""
        testid = self.http.post(f"/testcases/{name}/select").json()["testid"]

        def ask(route, status=200, whole=False, **body):
            method = "POST" if route == "advance" else "PUT" if body else "GET"
            answer = self.http.request(method, f"/{route}/{testid}", json=body or None)
            assert answer.status_code == answer.json()["status"] == status, answer.text
            return answer.json()["message" if whole or status != 200 else "payload"]

        ask.testid = testid
        try:
            yield ask
        finally:
            self.http.put(f"/stop/{testid}")

    def workers(self):
        """The processes of the tests, which the fork server has started."""
        return [each for child in self.process.children() for each in child.children()]


@pytest.fixture(scope="session")
def start_server(tmp_path_factory, cache_folder):
    @contextlib.contextmanager
    def start(*arguments, **environment):
        temporary = tmp_path_factory.mktemp("tmp")
        process = psutil.Popen(
            [sys.executable, "-m", "cosim", "serve", *map(str, arguments), "--port", "0"],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": str(temporary)} | environment,
        )
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            with httpx.Client(base_url=url, timeout=300, trust_env=False) as http:
                yield Server(process, url, http, temporary)
        finally:
            if process.poll() is None:
                process.terminate()
            process.communicate(timeout=60)

    return start


def district_case(compile_c, folder):
    """The test FMU's heat pump under the name of BOPTEST's, with its heat billed as well."""
    kpis = {"AirZoneTemperature[nZ]": ["reaTZon_y"], "ElectricPower": ["reaPHea_y"]}
    files = {
        "kpis.json": kpis | {"DistrictHeatingPower": ["reaQHea_y"]},
        "config.json": {"name": "bestest_hydronic_heat_pump", "area": 90},
        "days.json": {"peak_heat_day": 23, "typical_heat_day": 7},
    }
    members = {f"resources/{name}": json.dumps(content) for name, content in files.items()}
    members["resources/zones.csv"] = "time,LowerSetp[nZ],UpperSetp[nZ]\n0,294,298\n"
    members["resources/prices.csv"] = (
        "time,PriceElectricPowerConstant,PriceDistrictHeatingPower\n0,0.25,0.1\n"
    )
    fmu = FMUS["fmu_maker"](compile_c, folder)("heatpump", members=members)
    return FMUS["case_maker"](folder)(fmu, step_minutes=60, plant__steps_per_hour=4)


@pytest.fixture(scope="session")
def cases(tmp_path_factory, compile_c, small_case):
    """The files of the served cases, by their names."""
    folder = tmp_path_factory.mktemp("cases")
    days = {"resources/days.json": '{"peak_heat_day": 23}'}
    fmu = FMUS["fmu_maker"](compile_c, folder)("boptest", members=days)
    short = {"days": 1, "settling_days": 0}
    hours = pd.date_range("2018-06-01", "2018-06-12", freq="h", tz="UTC", name="time")
    pd.Series(0.1 + hours.hour / 100, hours, name="price").to_csv(folder / "prices.csv")
    june = {"start": "2018-06-05", "prices": {"file": folder / "prices.csv", "unit": "EUR/kWh"}}
    made = {
        "rooms": load_case(init(fmu, folder / "proposed.toml"), short),
        "district": district_case(compile_c, tmp_path_factory.mktemp("district")),
        "june": load_case("home", short | june | {"tariff": None}),
        "home": load_case("home", short),
        "tower": small_case(settling_days=0),
    }
    for name, case in made.items():
        text = case_toml(load_case(case, {"name": name}))
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return {name: folder / f"{name}.toml" for name in made}


@pytest.fixture(scope="session")
def server(start_server, cases):
    with start_server(*cases.values()) as running:
        yield running
