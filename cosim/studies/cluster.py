"""Handing tasks to a Dask cluster, and taking each result as soon as it is there."""

import contextlib
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, Self

from distributed import Client, Future, KilledWorker

from buildings.errors import InputError, RunError
from buildings.runtime.cache import versions
from cosim.runs.parallel import cores
from cosim.studies.local import Local

CONNECT_WITHIN_S = 10.0
NO_WORKER_LIMIT_S = 120.0
FETCH_WITHIN_S = 15.0
POLL_S = 0.05
RESUME = "Finished runs are saved, and the same command resumes."

Task = Callable[[], Any]


class Cluster:
    """The scheduler at `address`, or else a local one that starts with the first task.

    A task carries its data and depends on no other, so the scheduler can always give the task of
    a dead worker to another. No more are handed over than there are workers.
    """

    def __init__(self, address: str | None, workers: int | None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"--workers {workers}: give 1 or more.")
        self._address, self._limit = address, workers
        self._stack = contextlib.ExitStack()
        self._client: Client | None = None
        self._local: Local | None = None
        self._had_workers = False
        self.max_tasks = 1  #: a local cluster starts no more workers than this
        self.notes: list[str] = []

    def __enter__(self) -> Self:
        if self._address is not None:
            with self._stack:
                self._client = self._connect(self._address)
                self._check_workers(self._client)
                self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def results(self, tasks: Iterable[tuple[str, Task]]) -> Iterator[tuple[str, Any]]:
        """Each task's name and result, as they finish. One that is lost gives a RunError."""
        waiting = iter(tasks)
        upcoming = next(waiting, None)
        running: dict[Future, str] = {}
        staffed_at, patience_s = time.monotonic(), FETCH_WITHIN_S
        while upcoming or running:
            client = self._client or self._start_local()
            if workers := self._count_workers(client):
                staffed_at, self._had_workers = time.monotonic(), True
            elif time.monotonic() - staffed_at > NO_WORKER_LIMIT_S:
                raise self._deserted()
            finished = [future for future in running if future.done()]
            room = min(workers, self._limit or workers) + len(finished)
            while upcoming and len(running) < room:
                running[_submit(client, upcoming[1])] = upcoming[0]
                upcoming = next(waiting, None)
            for future in finished:
                try:
                    result = self._fetch(future, patience_s)
                except TimeoutError:  # its worker died just now, or the network is slow
                    patience_s *= 2
                    continue
                future.release()
                yield running.pop(future), result
            for _ in range(10):  # unlike waiting on a lock, Ctrl-C ends this on Windows
                if finished or any(future.done() for future in running):
                    break
                time.sleep(POLL_S)

    def _fetch(self, future: Future, patience_s: float) -> Any:
        try:
            return future.result(patience_s)
        except KilledWorker as error:
            worker = str(error.last_worker.name)
            ending = self._local.ending_of(worker) if self._local else "See the workers' logs."
            return RunError(f"It ended {error.allowed_failures + 1} workers in a row. {ending}")
        except CancelledError:
            raise self._lost() from None
        except TimeoutError:
            raise
        except Exception as error:
            return RunError(f"The worker could not carry it out: {error!r}")

    def _start_local(self) -> Client:
        self._local = Local(min(self._limit or cores(), self.max_tasks))
        self._stack.callback(self._local.close)
        self._client = self._connect(self._local.address)
        return self._client

    def _connect(self, address: str) -> Client:
        try:
            if not address.strip():  # Dask would take that as a wish for a cluster of its own
                raise ValueError("the address is empty")
            timeout_s = 60 if self._local else CONNECT_WITHIN_S  # a busy machine is no error
            client = Client(address, timeout=timeout_s, set_as_default=False)
        except Exception as error:  # each of Dask's transports has errors of its own
            raise InputError(
                f"--scheduler {address}: cannot be reached ({error}). Give the address that"
                " `dask scheduler` prints, such as tcp://HOST:8786."
            ) from None
        self._stack.callback(client.close)
        return client

    def _check_workers(self, client: Client) -> None:
        here = versions()
        try:
            found = client.run(versions)
        except Exception as error:
            raise InputError(
                f"--scheduler {self._address}: a worker cannot load building-cosim ({error!r})."
                f" Install {here['building-cosim']} on every worker."
            ) from None
        differing = {pair for there in found.values() for pair in there.items() - here.items()}
        for name, version in sorted(differing):
            problem = f"worker has {name} {version}, and the client {here.get(name)}"
            if name == "building-cosim":
                raise InputError(f"--scheduler {self._address}: a {problem}. Install the same.")
            self.notes.append(f"A {problem}. Results may depend on which worker made a run.")

    def _count_workers(self, client: Client) -> int:
        if client.status != "running":
            raise self._lost()
        try:
            return len(client.nthreads())
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise self._lost() from None

    def _lost(self) -> RunError:
        return RunError(f"The scheduler went away or cancelled the study. {RESUME}")

    def _deserted(self) -> InputError | RunError:
        problem = f"has had no worker for {NO_WORKER_LIMIT_S:.0f} s"
        if self._local:
            return RunError(f"The local cluster {problem}. {RESUME} {self._local.last_ending}")
        kind = RunError if self._had_workers else InputError
        return kind(
            f"--scheduler {self._address}: {problem}. Start some with"
            f" `dask worker {self._address} --nthreads 1`. {RESUME}"
        )


def _submit(client: Client, task: Task) -> Future:
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Sending large graph"
        )  # scattered data dies with a worker
        return client.submit(task, key=f"cosim-{uuid.uuid4().hex}")
