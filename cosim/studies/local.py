"""A cluster on this machine: a scheduler on loopback, and workers in child processes.

Dask's own way to start workers imports the user's script again in each of them, which fails
unless it has a `__main__` guard. A `Child` does not, and it also follows a parent that is killed.
"""

import asyncio
import contextlib
import logging
import os
import tempfile
import threading
import time
import uuid
from pathlib import Path

import dask
import psutil
from distributed import LocalCluster, Worker

from buildings.runtime.child import Child, ChildEnded
from buildings.runtime.parent import Parent

LOOPBACK = "127.0.0.1"
RESTART_AFTER_S = WATCH_EVERY_S = 0.2
EXIT_WITHIN_S = 30.0
#: A solver can hold the interpreter for minutes, which must not pass for a dead worker.
_CONFIG = {"distributed.scheduler.worker-ttl": None, "distributed.worker.profile.enabled": False}


class Local:
    """Keeps `workers` single-threaded workers alive until it is closed."""

    def __init__(self, workers: int) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True)
        with dask.config.set(_CONFIG | {"temporary-directory": self._scratch.name}):
            self._scheduler = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                protocol="tcp",
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            )
        self.address: str = self._scheduler.scheduler_address
        self.last_ending = ""  #: how the latest worker to die ended
        self._endings: dict[str, str] = {}
        self._ended = threading.Condition()
        self._children: set[Child] = set()
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._keepers = [threading.Thread(target=self._keep, daemon=True) for _ in range(workers)]
        for keeper in self._keepers:
            keeper.start()

    def ending_of(self, worker: str) -> str:
        """Return a sentence on how the worker of this name ended.

        The scheduler can miss a worker before its process is gone, so this waits for the exit.
        """
        with self._ended:
            self._ended.wait_for(lambda: worker in self._endings, EXIT_WITHIN_S)
            return self._endings.get(worker, "The last worker stopped answering.")

    def close(self) -> None:
        """End the workers, their engines and the scheduler, and remove their scratch files."""
        with self._lock:
            self._closing.set()
            for child in self._children:
                engines = _descendants(child.pid)
                child.kill()
                _kill(engines)
        for keeper in self._keepers:
            keeper.join()
        self._scheduler.close()
        self._scratch.cleanup()

    def _keep(self) -> None:
        """A worker answers only to say why it has stopped working."""
        while True:
            with self._lock:
                if self._closing.is_set():
                    return
                child = Child(__name__)
                self._children.add(child)
            name = uuid.uuid4().hex
            try:
                raise ChildEnded(child.ask((self.address, name, Path.cwd(), os.getpid())))
            except ChildEnded as ending:
                with self._ended:
                    self._endings[name] = self.last_ending = f"The last worker {ending}"
                    self._ended.notify_all()
            finally:
                with self._lock:
                    self._children.remove(child)
                child.close()
            self._closing.wait(RESTART_AFTER_S)


def _descendants(pid: int) -> list[psutil.Process]:
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def _kill(engines: list[psutil.Process]) -> None:
    """An engine would follow its worker by itself, but only after the engine's warm-up."""
    for engine in engines:
        with contextlib.suppress(psutil.Error):
            engine.kill()


def _serve() -> None:
    parent, folder = Parent(), str(Path.cwd())
    address, name, working_dir, client_pid = parent.receive()
    tempfile.tempdir = folder  # so that engines' folders go with this one
    os.chdir(working_dir)  # where a user's controller expects to be

    def follow_client() -> None:
        # Not by waiting on the pipe, which on Windows would block the loading of libraries.
        with contextlib.suppress(psutil.Error):
            client = psutil.Process(client_pid)
            while client.is_running() and client.status() != psutil.STATUS_ZOMBIE:
                time.sleep(WATCH_EVERY_S)
        _kill(_descendants(os.getpid()))
        parent.receive()  # finds the pipe closed, cleans up and exits

    async def work() -> None:
        async with Worker(
            address,
            name=name,
            host=LOOPBACK,
            nthreads=1,
            memory_limit=0,
            local_directory=folder,
            dashboard_address=f"{LOOPBACK}:0",
        ) as worker:
            await worker.finished()

    threading.Thread(target=follow_client, daemon=True).start()
    ending = "lost its scheduler"
    try:
        with dask.config.set(_CONFIG):
            asyncio.run(work())
    except Exception as error:
        ending = f"failed: {error!r}"
    _kill(_descendants(os.getpid()))
    parent.ask(ending)


if __name__ == "__main__":
    _serve()
