"""One test on a service with BOPTEST's REST API. No request is ever sent twice."""

import contextlib
import os
import weakref
from typing import Any, Self
from urllib.parse import quote, urlsplit

import numpy as np

from buildings.arrays import Floats
from buildings.errors import InputError, RunError, suggest
from buildings.schema.boptest_table import BoptestTable

try:
    import httpx
except ModuleNotFoundError:
    raise InputError("[boptest] needs httpx: pip install 'building-cosim[server]'") from None

TOKEN_VARIABLE = "BOPTEST_TOKEN"
CONNECT_S = STOP_S = 15.0
#: Servers close an idle connection after 5 s or more, and a request sent just then would be lost.
KEEP_ALIVE_S = 2.0


class Refused(RunError):
    """The service has answered, but with an error or without what was asked for."""


class RemoteTest:
    """Selects the test case of `table`. `close` stops the test, as does the interpreter's end."""

    def __init__(self, table: BoptestTable) -> None:
        self._table, self.label = table, label_of(table)
        token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError(f"{TOKEN_VARIABLE} may hold only printable ASCII characters.")
        self._http = httpx.Client(
            base_url=table.url,
            headers={"Authorization": token} if token else None,
            timeout=httpx.Timeout(table.time_limit_s, connect=min(CONNECT_S, table.time_limit_s)),
            limits=httpx.Limits(keepalive_expiry=KEEP_ALIVE_S),
            # A proxy from the environment cannot reach this machine's loopback.
            trust_env=urlsplit(table.url).hostname not in ("127.0.0.1", "localhost", "::1"),
        )
        try:
            self._id = quote(self._select(), safe="")
        except BaseException:
            self._http.close()
            raise
        self.close = weakref.finalize(self, _stop, self._http, self._id)

    def get(self, route: str) -> dict[str, Any]:
        """Return the payload of a route that takes no body."""
        return self.send("GET", route, None)

    def put(self, route: str, **body: Any) -> dict[str, Any]:
        """Return the payload of a route that takes `body`."""
        return self.send("PUT", route, body)

    def send(self, method: str, route: str, body: dict[str, Any] | None) -> dict[str, Any]:
        """Return the payload of a request, or raise RunError with what went wrong."""
        content = self._content(route, self._request(method, route, f"/{route}/{self._id}", body))
        if not isinstance(payload := content.get("payload"), dict):
            raise self._strange(route, "its payload is no table")
        return payload

    def series(self, route: str, names: list[str], **body: float) -> dict[str, Floats]:
        """Return `time` and the points `names` from the route `forecast` or `results`."""
        payload, found = self.put(route, point_names=names, **body), {}
        for name in ("time", *names):
            try:
                found[name] = values = np.array(payload[name], dtype=float)
            except (KeyError, TypeError, ValueError):
                raise self._strange(route, f"it has no numbers for {name}") from None
            if not (values.size and values.shape == (found["time"].size,)):
                raise self._strange(route, f"{name} has no number for each time")
            if not np.isfinite(values).all():
                raise self._strange(route, f"{name} has values that are null or not finite")
        return found

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _select(self) -> str:
        name = self._table.testcase
        answer = self._request("POST", "select", f"/testcases/{quote(name, safe='')}/select", None)
        if answer.status_code == 404:
            hint = "Check the URL."
            with contextlib.suppress(RunError, ValueError, KeyError, TypeError):
                listed = self._request("GET", "testcases", "/testcases", None).json()
                hint = suggest(name, [each["testcaseid"] for each in listed])
            raise InputError(f"{self._table.url}: has no test case {name!r}. {hint}")
        if not isinstance(testid := self._content("select", answer).get("testid"), str):
            raise self._strange("select", "it has no testid")
        return testid

    def _request(self, method: str, route: str, path: str, body: Any) -> httpx.Response:
        fate = " The step may have been taken, so it is not repeated." * (route == "advance")
        try:
            return self._http.request(method, path, json=body)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            raise RunError(
                f"{self.label}: no service can be reached there ({error}). Start it, or correct"
                " boptest.url."
            ) from None
        except httpx.TimeoutException:
            raise RunError(
                f"{self.label}: gave no answer to `{route}` for {self._table.time_limit_s:g} s."
                f"{fate} If it is only slow, raise boptest.time_limit_s."
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise RunError(
                f"{self.label}: the connection was lost in `{route}` ({error}).{fate}"
            ) from None

    def _content(self, route: str, answer: httpx.Response) -> dict[str, Any]:
        try:
            content = answer.json()
        except ValueError:
            content = None
        if answer.status_code == 401:
            raise InputError(f"{self.label}: needs a valid token. Put it in {TOKEN_VARIABLE}.")
        if answer.status_code != 200:
            said = content.get("message") if isinstance(content, dict) else None
            text = "".join(c if c.isprintable() else " " for c in str(said or answer.text)[-600:])
            raise Refused(f"{self.label}: answered `{route}` with {answer.status_code}: {text}")
        if not isinstance(content, dict):
            raise self._strange(route, "it is no JSON object")
        return content

    def _strange(self, route: str, why: str) -> Refused:
        return Refused(f"{self.label}: its answer to `{route}` is not BOPTEST's: {why}.")


def label_of(table: BoptestTable) -> str:
    """Return what messages call the test case."""
    return f"{table.testcase} at {table.url}"


def _stop(http: httpx.Client, testid: str) -> None:
    """A service that cannot be reached ends the test itself, once that has been idle."""
    with contextlib.closing(http), contextlib.suppress(httpx.HTTPError):
        http.put(f"/stop/{testid}", timeout=STOP_S)
