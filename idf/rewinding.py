"""A copy of the engine's process at one moment, from which a run can start again at once.

The worker forks. The copy goes on with the run, and the original waits for it to end. Sizing and
warm-up are then done once, however often a `Simulation` is reset.
"""

import contextlib
import os
import signal
import stat
import sys
from pathlib import Path
from typing import NoReturn

#: Forking a process that has loaded native libraries is safe only here.
POSSIBLE = sys.platform == "linux"
_REWINDING = 86  # the exit status of a copy that asks for another


def mark() -> None:
    """Return in a copy of this process, and again in a new one after each `rewind`."""
    if sys.platform != "linux":
        raise NotImplementedError
    files = _open_files()
    while copy := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
        if status < 0:  # it ends as its copy did, for the parent to say how
            with contextlib.suppress(OSError):
                signal.signal(-status, signal.SIG_DFL)
            os.kill(os.getpid(), -status)
        if status != _REWINDING:
            os._exit(status)
        for descriptor, (position, size) in files.items():
            os.lseek(descriptor, position, os.SEEK_SET)
            with contextlib.suppress(OSError):  # one that is only read
                os.ftruncate(descriptor, size)


def rewind() -> NoReturn:
    """End this copy, so that a new one starts from the mark."""
    os._exit(_REWINDING)


def _open_files() -> dict[int, tuple[int, int]]:
    """The position and size of each open file. Copies share both with the original."""
    files = {}
    for descriptor in [int(link.name) for link in Path("/proc/self/fd").iterdir()]:
        with contextlib.suppress(OSError):  # the listing's own descriptor is closed by now
            if stat.S_ISREG((about := os.fstat(descriptor)).st_mode):
                files[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR), about.st_size
    return files
