"""Measure `cosim serve` and the [boptest] client on one case, on loopback.

advance    the time of an `advance`, beside the same step in this process
many       whether tests that run at once give the results of one alone, and the server's memory
both-ways  each controller's KPIs through the server and the client, beside those of the case itself
"""

import argparse
import contextlib
import http.client
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil

import cosim
from buildings.schema.loading import parse_value

KPIS = ("cost_tot", "tdis_tot", "ener_tot", "emis_tot", "pele_tot")
SHARED_KEYS = {"start", "days", "settling_days", "step_minutes", "horizon_hours", "identification"}


class Client:
    """One test, over one connection. The standard library's client adds the least time."""

    def __init__(self, port: int, name: str) -> None:
        self._http = http.client.HTTPConnection("127.0.0.1", port)
        self._id = json.loads(self._send("POST", f"/testcases/{name}/select", {}))["testid"]

    def ask(self, method: str, route: str, **body: Any) -> Any:
        """Return the payload of a route."""
        return json.loads(self._send(method, f"/{route}/{self._id}", body))["payload"]

    def close(self) -> None:
        """Stop the test."""
        self._send("PUT", f"/stop/{self._id}", {})
        self._http.close()

    def _send(self, method: str, path: str, body: Any) -> bytes:
        self._http.request(method, path, json.dumps(body).encode())
        answer = self._http.getresponse()
        text = answer.read()
        if answer.status != 200:
            raise RuntimeError(text.decode())
        return text


@contextlib.contextmanager
def served(source: str, settings: list[str]) -> Iterator[tuple[psutil.Process, int]]:
    """Serve the case, and yield the server's process and its port."""
    command = [sys.executable, "-m", "cosim", "serve", source, "--port", "0"]
    server = psutil.Popen(command + [f"--set={s}" for s in settings], stdout=subprocess.PIPE)
    try:
        found = re.search(rb"127\.0\.0\.1:(\d+)", server.stdout.readline())
        assert found, "the server did not start"
        yield server, int(found[1])
    finally:
        server.terminate()
        server.communicate()


def cpu_s(processes: list[psutil.Process]) -> float:
    """Return the CPU time that `processes` have used."""
    return sum(sum(each.cpu_times()[:2]) for each in processes)


def advance(case: cosim.Case, server: psutil.Process, port: int) -> None:
    """Step both under built-in control, in turns, and print the time of a step."""
    thermostat = cosim.Action(grid_target_kw=0.0)
    with contextlib.closing(Client(port, case.name)) as client, cosim.Simulation(case) as direct:
        client.ask("PUT", "step", step=case.step_s)
        client.ask("PUT", "scenario", time_period="case")
        timeline, _ = direct.briefing.timeline, direct.reset()
        for _ in range(first := timeline.index(timeline.scored_start)):
            direct.step(thermostat)
        theirs = [server, *server.children(recursive=True)]
        engines = [each for each in psutil.Process().children() if each.pid != server.pid]
        sides = {
            "in process": (lambda: direct.step(thermostat), engines),
            "advance": (lambda: client.ask("POST", "advance"), theirs),
        }
        steps = timeline.steps - first - 1  # the last one ends the engine
        walls: dict[str, list[float]] = {name: [] for name in sides}
        used = {name: -cpu_s(others) for name, (_, others) in sides.items()}
        for _ in range(steps):
            for name, (step, _) in sides.items():
                started, own_s = time.perf_counter(), time.process_time()
                step()
                walls[name].append(time.perf_counter() - started)
                used[name] += time.process_time() - own_s
        for name, (_, others) in sides.items():
            mean_ms = 1e3 * (used[name] + cpu_s(others)) / steps
            median_ms = 1e3 * statistics.median(walls[name])
            print(f"{name}: {mean_ms:.2f} ms of CPU, median {median_ms:.2f} ms, {steps} steps")


def many(case: cosim.Case, server: psutil.Process, port: int, tests: int) -> None:
    """Run eight kinds of test alone, and then `tests` of them with eight clients at once."""

    def one(number: int) -> Any:
        with contextlib.closing(Client(port, case.name)) as client:
            name, about = next(i for i in client.ask("GET", "inputs").items() if i[0][-2:] == "_u")
            value = about["Minimum"] + (about["Maximum"] - about["Minimum"]) * (number % 8) / 7
            given = {name: value, f"{name[:-2]}_activate": 1}
            states = [client.ask("POST", "advance", **given) for _ in range(4)]
            return states, client.ask("GET", "kpi") | {"time_rat": None}

    def report(done: int, same: int) -> None:
        family = [server, *server.children(recursive=True)]
        megabytes = sum(each.memory_info().rss for each in family) / 1e6
        files = sum(each.num_fds() for each in family)
        print(
            f"{same} of {done} as alone; {len(family)} processes, {megabytes:.1f} MB, {files} files"
        )

    alone, same = [one(number) for number in range(8)], 0
    print(f"{len({json.dumps(each) for each in alone})} different results alone")
    with ThreadPoolExecutor(8) as clients:
        for first in range(0, tests, 40):
            numbers = range(first, min(first + 40, tests))
            results = zip(numbers, clients.map(one, numbers), strict=True)
            same += sum(result == alone[number % 8] for number, result in results)
            report(numbers.stop, same)


def both_ways(case: cosim.Case, port: int, controllers: list[str]) -> None:
    """Print the KPIs of each controller on the case, and on the same case as a service."""
    with tempfile.TemporaryDirectory() as folder:
        file = cosim.init(f"http://127.0.0.1:{port}", Path(folder) / "a.toml", testcase=case.name)
        keys = case.model_dump(include=SHARED_KEYS, exclude_none=True)
        keys["plant.steps_per_hour"] = case.plant.steps_per_hour
        remote = cosim.load_case(file, keys | {"boptest.price": case.fmu and case.fmu.price})
    print(remote.boptest.model_dump(exclude_defaults=True) if remote.boptest else "")
    print("controller", "way", *KPIS, sep="\t")
    for controller in controllers:
        direct, through = (cosim.run(each, controller).scores for each in (case, remote))
        ways = {"direct": direct, "client": through, "service": through["service_kpis"]}
        for way, kpis in ways.items():
            print(controller, way, *(f"{kpis[name] or 0:.6f}" for name in KPIS), sep="\t")


def main() -> None:
    """Run the measurements that the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("case")
    parser.add_argument("what", nargs="+", choices=("advance", "many", "both-ways"))
    parser.add_argument("--tests", type=int, default=200)
    parser.add_argument("--controller", "-c", action="append")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    changes = {key: parse_value(text) for key, _, text in (s.partition("=") for s in given.set)}
    case = cosim.load_case(given.case, changes)
    with served(given.case, given.set) as (server, port):
        if "advance" in given.what:
            advance(case, server, port)
        if "both-ways" in given.what:
            both_ways(case, port, given.controller or ["thermostat", "mpc"])
        if "many" in given.what:
            many(case, server, port, given.tests)


if __name__ == "__main__":
    main()
