"""A native engine in a child process, so that its crash is an error message.

The two sides exchange pickled messages over the child's standard streams. It is started with
`subprocess` because Dask's workers, being daemons, cannot use `multiprocessing`.
"""

import contextlib
import functools
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref
from pathlib import Path
from typing import Any

import filelock

from buildings.runtime.threads import THREAD_CAPS

OWNER = "owner.lock"  # held by the parent, and let go by the system if that dies


class ChildEnded(Exception):
    """The child is gone. The text says how it ended."""


class Child:
    """The parent's side: runs `python -m module` in a temporary folder of its own."""

    def __init__(self, module: str) -> None:
        _remove_orphans()
        self.folder = Path(tempfile.mkdtemp(prefix="cosim-"))
        owner = filelock.FileLock(self.folder / OWNER, thread_local=False)
        owner.acquire()
        self.log = self.folder / "child.log"  #: all that it prints
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module],  # -P: keep the folder off sys.path
                cwd=self.folder,
                env=os.environ | THREAD_CAPS,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        assert self._process.stdin and self._process.stdout
        self._outgoing, self._incoming = self._process.stdin, self._process.stdout
        #: The ids of the copies that the child has forked and waits for. It ends when they do.
        self.copies: list[int] = []
        self.close = weakref.finalize(
            self, _release, self._process, self.copies, self.folder, owner
        )

    @property
    def pid(self) -> int:
        return self._process.pid

    def kill(self) -> None:
        """End the process from any thread. Whoever waits in `ask` gets ChildEnded."""
        self._process.kill()

    def ask(self, message: Any) -> Any:
        """Send `message` and wait for the answer."""
        try:
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()
            return pickle.load(self._incoming)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ChildEnded(self._ending()) from None

    def _ending(self) -> str:
        status = self._process.wait()
        how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        log = self.log.read_text(errors="replace").strip().splitlines()
        return "\n".join([how, *log[-5:]])


def _release(
    process: subprocess.Popen[bytes], copies: list[int], folder: Path, owner: filelock.BaseFileLock
) -> None:
    if copies and process.poll() is None:  # while it lives, their ids are not given to others
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            for copy in copies:
                os.kill(copy, signal.SIGTERM)
            process.wait(1)
    process.kill()
    process.wait()
    for stream in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):  # flushing to a dead child
            assert stream
            stream.close()
    owner.release()
    shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def _remove_orphans() -> None:
    """Folders whose parent and child were killed together, so that neither could clean up."""
    for log in Path(tempfile.gettempdir()).glob("cosim-*/child.log"):
        with contextlib.suppress(OSError):  # which includes a lock that is held
            if (log.parent / OWNER).exists():
                with filelock.FileLock(log.parent / OWNER, timeout=0):
                    pass
                shutil.rmtree(log.parent)
