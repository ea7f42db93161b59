"""The running tests, each in a process of its own."""

import asyncio
import contextlib
import multiprocessing
import pickle
import socket
import time
import uuid
from collections.abc import Mapping
from typing import Any

from cosim.server.limits import Body
from cosim.server.offer import Offer
from cosim.server.web import worker
from cosim.server.web.worker import HEAD, Reply, envelope

FAREWELL_S = 8.0
#: The routes whose client would not notice that a new test had taken the place of its own.
_CONTINUING = ("post_advance", "put_forecast", "put_results", "get_kpi")
#: What each test would otherwise import for itself. xarray looks for Dask's arrays.
_PRELOADED = [
    *(worker.__name__, "fmpy", "idf.tower.kind", "idf.user.kind", "fmu.house.kind"),
    *("scipy.signal", "dask.array", "cosim.evaluation.structure_heat"),
]


class TooManyTests(Exception):
    """As many tests run as the server allows."""


def _context() -> Any:
    """Forking a process that has done the imports starts a test in milliseconds, not seconds."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    return context


class RunningTest:
    """The server's side of one test. It passes on one request at a time, in their order."""

    def __init__(self, context: Any, name: str) -> None:
        self._context, self._name = context, name
        self._turn = asyncio.Lock()
        self._waiting, self._used_at = 0, time.monotonic()
        self.has_crashed = False

    @property
    def idle_s(self) -> float:
        """The seconds since its last answer, or 0 while it works."""
        return 0.0 if self._waiting else time.monotonic() - self._used_at

    async def start(self, offer: bytes) -> Reply:
        """Start the process, and give it the pickled `offer`."""
        near_end, far_end = socket.socketpair()
        self._process = self._context.Process(target=worker.main, args=(far_end, self._name))
        self._starting = asyncio.ensure_future(self._connect(near_end, far_end))
        return await self._exchange(offer)

    async def ask(self, route: str, body: Body) -> Reply:
        """Return the reply of the method `route` of the test's `Session`."""
        return await self._exchange(pickle.dumps((route, body)))

    async def end(self) -> None:
        """End the process, even within a step, and wait for it."""
        await self._starting
        await asyncio.to_thread(self._terminate)
        self._writer.close()

    async def _connect(self, near_end: socket.socket, far_end: socket.socket) -> None:
        """If there is no process to be had, the first exchange finds the socket closed."""
        with far_end, contextlib.suppress(EOFError, OSError):
            await asyncio.to_thread(self._process.start)
        self._reader, self._writer = await asyncio.open_connection(sock=near_end, limit=2**20)

    def _terminate(self) -> None:
        if self._process.pid is not None:
            self._process.terminate()
            self._process.join(FAREWELL_S)
            self._process.kill()
            self._process.join()
            self._process.close()

    async def _exchange(self, request: bytes) -> Reply:
        self._waiting += 1
        try:
            async with self._turn:
                await self._starting
                self._writer.write(request)
                await self._writer.drain()
                status, length = HEAD.unpack(await self._reader.readexactly(HEAD.size))
                return status, await self._reader.readexactly(length)
        except (EOFError, OSError):
            self.has_crashed = True
            return envelope(500, "The test's process has ended. Select the test case again.")
        finally:
            self._waiting, self._used_at = self._waiting - 1, time.monotonic()


class RunningTests:
    """Up to `max_tests` tests of `offers`, which end after `idle_s` seconds without a request."""

    def __init__(self, offers: Mapping[str, Offer], max_tests: int, idle_s: float) -> None:
        packed = {id(offer): pickle.dumps(offer) for offer in offers.values()}
        self._offers = {name: packed[id(offer)] for name, offer in offers.items()}
        self._max_tests, self._idle_s, self._context = max_tests, idle_s, _context()
        self.names = list(offers)
        self.by_id: dict[str, RunningTest] = {}
        #: The name of the test case that needs no `select`, if only one is served.
        self.only_name = self.names[0] if len(packed) == 1 else None
        self._shared_id, self._sharing = "", asyncio.Lock()

    async def select(self, name: str) -> tuple[str, Reply]:
        """Start a test of the case `name`. Return its id, and whether it runs."""
        if sum(not test.has_crashed for test in self.by_id.values()) >= self._max_tests:
            raise TooManyTests(
                f"{self._max_tests} tests run, which is the limit. Stop one, or start the server"
                " with a higher --max-tests."
            )
        testid = str(uuid.uuid4())
        self.by_id[testid] = test = RunningTest(self._context, name)
        reply = await test.start(self._offers[name])
        if test.has_crashed:
            await self.stop(testid)
        return testid, reply

    async def ask_shared(self, route: str, body: Body) -> Reply:
        """Return the reply of the one test that the routes without a `testid` share."""
        assert self.only_name
        async with self._sharing:
            test = self.by_id.get(self._shared_id)
            if not test or test.has_crashed:
                ended, self._shared_id = self._shared_id, ""
                await self.stop(ended)
                if ended and route in _CONTINUING:
                    return envelope(400, "The test was idle or has crashed. Initialize it again.")
                self._shared_id, reply = await self.select(self.only_name)
                if not (test := self.by_id.get(self._shared_id)):
                    return reply
        return await test.ask(route, body)

    async def stop(self, testid: str) -> None:
        """End a test, if it still runs."""
        if test := self.by_id.pop(testid, None):
            await test.end()

    async def stop_all(self) -> None:
        """End every test."""
        await asyncio.gather(*map(self.stop, list(self.by_id)))

    async def stop_idle_ones(self) -> None:
        """End each test that has been idle for too long, until this is cancelled."""
        while True:
            await asyncio.sleep(min(self._idle_s / 4, 5))
            idle = [testid for testid, test in self.by_id.items() if test.idle_s > self._idle_s]
            await asyncio.gather(*map(self.stop, idle))
