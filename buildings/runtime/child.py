"""A native engine in a child process, so that its crash is an error message.

The two sides exchange pickled messages over the child's standard streams. It is started with
`subprocess` because Dask's workers, being daemons, cannot use `multiprocessing`.
"""

import atexit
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
from typing import Any, NoReturn

import filelock

OWNER = "owner.lock"  # held by the parent, and let go by the system if that dies
THREAD_CAPS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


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
        self.close = weakref.finalize(self, _release, self._process, self.folder, owner)

    @property
    def pid(self) -> int:
        return self._process.pid

    def kill(self) -> None:
        """End the process from any thread. Whoever waits in `ask` gets ChildEnded."""
        self._process.kill()

    def ask(self, message: Any) -> Any:
        """Send `message` and wait for the answer."""
        try:
            pickle.dump(message, self._outgoing)
            self._outgoing.flush()
            return pickle.load(self._incoming)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ChildEnded(self._ending()) from None

    def _ending(self) -> str:
        status = self._process.wait()
        how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        log = self.log.read_text(errors="replace").strip().splitlines()
        return "\n".join([how, *log[-5:]])


def _release(process: subprocess.Popen[bytes], folder: Path, owner: filelock.BaseFileLock) -> None:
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


class Parent:
    """The child's side. If the parent dies, the child removes its folder and follows.

    With `unwind`, it does so by raising KeyboardInterrupt, so that it can save its work.
    """

    def __init__(self, unwind: bool = False) -> None:
        self._unwind = unwind
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
        self._folder = Path.cwd()
        self._incoming = sys.stdin.buffer
        self._outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # what native code prints goes to the log, not into the messages

    def receive(self) -> Any:
        """Wait for the parent's next message and return it."""
        try:
            return pickle.load(self._incoming)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._follow_parent()

    def ask(self, message: Any) -> Any:
        """Send `message` and wait for the next one."""
        try:
            pickle.dump(message, self._outgoing)
            self._outgoing.flush()
        except OSError:
            self._follow_parent()
        return self.receive()

    def _follow_parent(self) -> NoReturn:
        if self._unwind:
            atexit.register(self._remove_folder)
            raise KeyboardInterrupt
        self._remove_folder()
        os._exit(0)  # an exception would be swallowed by the engine's callback

    def _remove_folder(self) -> None:
        os.chdir(self._folder.parent)
        if self._folder.name.startswith("cosim-") and (self._folder / "child.log").exists():
            shutil.rmtree(self._folder, ignore_errors=True)
