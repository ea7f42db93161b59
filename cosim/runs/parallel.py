"""Several simulations at once, each in a child process that saves its own results."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from buildings.errors import InputError, RunError
from buildings.runtime.child import Child, ChildEnded
from buildings.runtime.files import write_bytes
from buildings.runtime.parent import Parent
from buildings.runtime.progress import Progress
from cosim.evaluation.store import OUTPUT, RunFolder
from cosim.runs.execution import Run, execute_together

SimulationJob = Sequence[tuple[Run, RunFolder]]  #: the runs of one simulation
Outcome = list[dict[str, Any]] | InputError | RunError
REPORT_EVERY_S = 0.1
STOP_WITHIN_S = 10.0


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_parallel(
    jobs: Sequence[SimulationJob], workers: int, progress: Progress
) -> list[Outcome]:
    """Carry out the jobs, `workers` at a time, and return each one's entries or its error.

    One that fails does not stop the others.
    """
    if min(workers, len(jobs)) <= 1:
        return [_carry_out(job, progress) for job in jobs]
    stop, children = threading.Event(), []

    def supervise(job: SimulationJob) -> Outcome:
        if stop.is_set():
            return RunError("interrupted")
        child = Child(__name__)
        children.append(child)
        try:
            answer = child.ask((job, Path.cwd()))
            while isinstance(answer, tuple):
                progress(*answer)
                answer = child.ask(stop.is_set())
            return answer
        except ChildEnded as ending:
            names = ", ".join(run.controller.name for run, _ in job)
            return RunError(f"The process of {names} {ending}")
        finally:
            _keep_output(child, job[0][1].path / OUTPUT)
            child.close()

    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(supervise, job) for job in jobs]
        try:
            while not all(future.done() for future in futures):
                time.sleep(REPORT_EVERY_S)  # unlike waiting on a lock, Ctrl-C ends this on Windows
        except BaseException:
            stop.set()  # the children then save their steps so far
            deadline = time.monotonic() + STOP_WITHIN_S
            try:
                while time.monotonic() < deadline and not all(f.done() for f in futures):
                    time.sleep(REPORT_EVERY_S)
            finally:
                for child in children:
                    child.kill()
            raise
    return [future.result() for future in futures]


def _keep_output(child: Child, path: Path) -> None:
    """What a controller printed, which in a child process nobody sees."""
    with contextlib.suppress(OSError, RunError):
        if printed := child.log.read_bytes():
            write_bytes(path, printed)


def _carry_out(job: SimulationJob, progress: Progress) -> Outcome:
    runs, folders = zip(*job, strict=True)
    try:
        for folder in folders:
            folder.clear()
        entries = execute_together(runs, progress, [folder.save_record for folder in folders])
        for folder, entry in zip(folders, entries, strict=True):
            folder.save_entry(entry)
    except (InputError, RunError) as error:
        return error
    except OSError as error:  # such as no room for an engine's files
        return RunError(str(error))
    return entries


def _serve() -> None:
    parent = Parent(unwind=True)
    job, working_dir = parent.receive()
    os.chdir(working_dir)  # where a user's controller expects to be
    last = ("", 0.0)

    def progress(task: str, done: int, total: int) -> None:
        nonlocal last
        if task != last[0] or done == total or time.monotonic() - last[1] > REPORT_EVERY_S:
            last = task, time.monotonic()
            if parent.ask((task, done, total)):
                raise KeyboardInterrupt

    try:
        outcome = _carry_out(job, progress)
    except KeyboardInterrupt:
        outcome = RunError("interrupted")
    sys.stdout.flush()
    parent.ask(outcome)


if __name__ == "__main__":
    _serve()
