"""A child process's side of `buildings.runtime.child`. It imports little, to start quickly."""

import atexit
import os
import pickle
import shutil
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn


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
            self._outgoing.write(pickle.dumps(message))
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
