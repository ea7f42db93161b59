"""An FMU in a child process, one step at a time."""

import contextlib
import math
import threading
import time
import weakref
from typing import Any

from buildings.errors import InputError, RunError
from buildings.runtime.child import Child, ChildEnded
from fmu.archive import Archive
from fmu.process.protocol import FOLDER, Failure, FmuJob, Readings

FAREWELL_S = 5.0
WATCH_S = 0.25  #: How often an answer is checked for being late.


class FmuEngine:
    """One run of `job` on the FMU in `archive`, which may take `time_limit_s` for each answer.

    Each run has a new process, so an FMU needs no reset and may keep global state.
    """

    def __init__(self, archive: Archive, job: FmuJob, time_limit_s: float) -> None:
        self._label, self.time_limit_s = archive.label, time_limit_s
        self._time_s, self._step_s = job.start_s, job.step_s
        self._listening = False
        self._child = Child("fmu.process.worker")
        self._due_at, self._is_late, self._closed = math.inf, False, threading.Event()
        # One thread for the run, since starting a timer takes longer than a step of many FMUs.
        threading.Thread(target=_watch, args=(weakref.ref(self), self._closed), daemon=True).start()
        try:
            archive.unpack(self._child.folder / FOLDER)
            self.readings = self._exchange(job, "as it started")
        except BaseException:
            self.close()
            raise

    @property
    def pid(self) -> int:
        """The id of the FMU's process."""
        return self._child.pid

    def step(self, inputs: list[float]) -> Readings:
        """Hold `inputs`, in the order and units of the job, for a step. Return the readings."""
        self.readings = self._exchange(inputs, f"in the step from its time {self._time_s:.10g} s")
        self._time_s += self._step_s
        return self.readings

    def close(self) -> None:
        """Let the FMU end, then end its process and remove its folder."""
        try:
            if self._listening:
                with contextlib.suppress(ChildEnded, TimeoutError):
                    self._ask(None, FAREWELL_S)
        finally:
            self._listening = False
            self._closed.set()
            self._child.close()

    def end_if_late(self) -> None:
        """End the FMU's process if its answer is overdue. Any thread may call this."""
        if time.monotonic() > self._due_at:
            self._is_late = True
            self._child.kill()

    def _exchange(self, message: Any, when: str) -> Readings:
        self._listening = False
        try:
            answer = self._ask(message, self.time_limit_s)
        except TimeoutError:
            raise RunError(
                f"{self._label}: gave no answer for {self.time_limit_s:g} s {when}, and was ended."
                " If it is only slow, raise fmu.time_limit_s."
            ) from None
        except ChildEnded as ending:
            raise RunError(f"{self._label}: crashed {when}. Its process {ending}") from None
        if isinstance(answer, Failure):
            if answer.in_loading:
                raise InputError(f"{self._label}: {answer.text}")
            raise RunError(f"{self._label}: failed {when}: {answer.text}")
        self._listening = True
        assert isinstance(answer, Readings)
        return answer

    def _ask(self, message: Any, limit_s: float) -> Any:
        self._due_at = time.monotonic() + limit_s
        try:
            return self._child.ask(message)
        except ChildEnded:
            if self._is_late:
                raise TimeoutError from None
            raise
        finally:
            self._due_at = math.inf


def _watch(engine: "weakref.ref[FmuEngine]", closed: threading.Event) -> None:
    """The reference is weak, so that an engine which nobody closed is still cleaned up."""
    while not closed.wait(WATCH_S) and (running := engine()):
        running.end_if_late()
        del running
