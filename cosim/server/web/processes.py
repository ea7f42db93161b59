"""The running tests, each in a process of its own."""

import asyncio
import multiprocessing
import pickle
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from cosim.server.limits import Body
from cosim.server.offer import Offer
from cosim.server.web import worker
from cosim.server.web.worker import Reply, envelope

FAREWELL_S = 8.0
_PRELOADED = [worker.__name__, "fmpy", "idf.tower.kind", "idf.user.kind", "fmu.house.kind"]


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
        self._pipe, self._far_end = context.Pipe()
        self._process = context.Process(target=worker.main, args=(self._far_end, name))
        self._thread = ThreadPoolExecutor(1)
        self._waiting, self._used_at = 0, time.monotonic()
        self.has_crashed = False

    @property
    def idle_s(self) -> float:
        """The seconds since its last answer, or 0 while it works."""
        return 0.0 if self._waiting else time.monotonic() - self._used_at

    async def start(self, offer: bytes) -> Reply:
        """Start the process, and give it the pickled `offer`."""

        def send() -> None:
            with self._far_end:
                self._process.start()
            self._pipe.send_bytes(offer)

        return await self._exchange(send)

    async def ask(self, route: str, body: Body) -> Reply:
        """Return the reply of the method `route` of the test's `Session`."""
        return await self._exchange(lambda: self._pipe.send((route, body)))

    def end(self) -> None:
        """End the process, even within a step, and wait for it."""
        if self._process.pid is not None:
            self._process.terminate()
            self._process.join(FAREWELL_S)
            self._process.kill()
        self._thread.submit(self._release)
        self._thread.shutdown()

    def _release(self) -> None:
        self._pipe.close()
        if self._process.pid is not None:
            self._process.join()
            self._process.close()

    async def _exchange(self, send: Callable[[], None]) -> Reply:
        def exchange() -> Reply:
            try:
                send()
                return self._pipe.recv()
            except (EOFError, OSError):
                self.has_crashed = True
                return envelope(500, "The test's process has ended. Select the test case again.")

        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, exchange)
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

    async def stop(self, testid: str) -> None:
        """End a test, if it still runs."""
        if test := self.by_id.pop(testid, None):
            await asyncio.to_thread(test.end)

    async def stop_all(self) -> None:
        """End every test."""
        await asyncio.gather(*map(self.stop, list(self.by_id)))

    async def stop_idle_ones(self) -> None:
        """End each test that has been idle for too long, until this is cancelled."""
        while True:
            await asyncio.sleep(min(self._idle_s / 4, 5))
            idle = [testid for testid, test in self.by_id.items() if test.idle_s > self._idle_s]
            await asyncio.gather(*map(self.stop, idle))
