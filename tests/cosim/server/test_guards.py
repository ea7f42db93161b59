"""Who may use the server, and what its tests' processes leave behind."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from buildings.errors import InputError
from cosim.server.limits import MAX_BODY_BYTES
from cosim.server.web.serving import require_token

TOKEN = "0123456789abcdef-token"


def until(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.1)
    return False


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "building.invalid"])
def test_another_host_needs_a_long_token(host):
    with pytest.raises(InputError, match="needs a token"):
        require_token(host, None)
    with pytest.raises(InputError, match="16 or more"):
        require_token(host, "")
    require_token(host, TOKEN)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://page.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "page.invalid", "Origin": "http://page.invalid"},
    ],
)
def test_pages_of_other_origins_are_refused(server, headers):
    assert server.http.post("/testcases/home/select", headers=headers).status_code == 403
    assert server.http.get("/testcases", headers={"Origin": server.url}).status_code == 200


def test_a_long_body_is_refused_even_without_its_length(server):
    for content in (b" " * (MAX_BODY_BYTES + 1), iter([b" " * MAX_BODY_BYTES, b" "])):
        assert server.http.post("/advance/any", content=content).status_code == 413


def test_the_openapi_page_loads_nothing_from_elsewhere(server):
    links = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(links) == 3
    assert all(link.startswith("/") and server.http.get(link).is_success for link in links)
    paths = server.http.get("/openapi.json").json()["paths"]
    assert "/advance/{testid}" in paths
    assert not any("submit" in path for path in paths)


def test_one_tests_crash_leaves_the_others_running(server):
    with server.test("rooms") as doomed:
        doomed("advance")
        (worker,) = server.workers()
        with server.test("rooms") as other:
            worker.children()[0].kill()
            assert "crashed" in doomed("advance", 500)
            assert "Initialize" in doomed("advance", 500)
            assert doomed("initialize", start_time=0, warmup_period=0)["time"] == 0
            (engine,) = worker.children()
            worker.kill()
            assert "process has ended" in doomed("kpi", 500)
            assert until(lambda: is_gone(engine))
            assert other("advance")["time"] == 900


def test_the_token_the_limits_and_the_end_of_a_server(start_server, cases):
    arguments = cases["rooms"], "--max-tests", 1, "--idle-timeout", 1.5
    with start_server(*arguments, COSIM_TOKEN=TOKEN) as server:
        for path in ("/version", "/docs", "/openapi.json", "/static-offline-docs/favicon.png"):
            assert server.http.get(path).status_code == 401
            assert server.http.get(path, auth=("", TOKEN[:-1])).status_code == 401
            assert server.http.get(path, auth=("", TOKEN)).status_code == 200
        server.http.headers["Authorization"] = f"Bearer {TOKEN}"
        with server.test("rooms") as idle:
            assert server.http.post("/testcases/rooms/select").status_code == 429
            assert until(lambda: server.http.get(f"/status/{idle.testid}").status_code == 400)

        # The routes of BOPTEST 0.6 have no testid, and share one test.
        times = [server.http.post("/advance").json()["payload"]["time"] for _ in range(2)]
        assert times == [900, 1800]
        assert until(lambda: not server.workers())
        assert "was idle" in server.http.post("/advance").json()["message"]

        testid = server.http.post("/testcases/rooms/select").json()["testid"]
        server.http.put(f"/step/{testid}", json={"step": 30 * 86400})
        with ThreadPoolExecutor() as threads:
            answer = threads.submit(server.http.post, f"/advance/{testid}")
            assert until(lambda: list(server.temporary.glob("cosim-*/fmu")))
            family = server.process.children(recursive=True)
            server.process.terminate()
            assert answer.result().status_code == 500
        assert server.process.wait(60) == 0
    assert until(lambda: all(map(is_gone, family)))
    assert list(server.temporary.iterdir()) == []
