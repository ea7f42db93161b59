"""Ends the FMU's process when the EnergyPlus that it started has ended.

Such an FMU never notices. It waits for ever for an engine that did not start, and repeats the last
outputs of one that stopped.
"""

import os
import sys
import threading
import time
from pathlib import Path

POLL_S = 0.5


class EnergyPlusWatch:
    """Watches this process's children from now on. Their files lie under `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._stopped = folder, threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def check(self) -> None:
        """Exit with the engine's errors if it has ended."""
        if _ended_child():
            lines = [
                " ".join(line.split())
                for file in self._folder.glob("Output_EPExport_*/*.err")
                for line in file.read_text(errors="replace").splitlines()
                if "** Severe" in line or "**  Fatal" in line
            ]
            print("The EnergyPlus that it ran has ended.", *lines[:4], sep="\n", file=sys.stderr)
            os._exit(1)  # the main thread may be waiting inside the FMU

    def stop(self) -> None:
        """Stop watching, before the engine is told to end."""
        self._stopped.set()

    def _watch(self) -> None:
        # The FMU also runs short commands, for which it waits itself. They are not seen twice.
        before = None
        while not self._stopped.is_set():
            if (now := _ended_child()) and now == before:
                self.check()
            before = now
            time.sleep(POLL_S)


def _ended_child() -> int | None:
    """The id of a child that has ended and that nobody has waited for, where the system tells."""
    if sys.platform != "linux":
        return None
    try:
        found = os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return None
    return found.si_pid if found else None
