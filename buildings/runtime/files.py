"""Writing a file so that nobody ever reads half of it."""

import contextlib
import time
import uuid
from pathlib import Path

from buildings.errors import RunError


def write_bytes(path: Path, content: bytes) -> None:
    """Write `content` to `path`, which keeps what it held if the write does not finish."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(content)
        _replace(scratch, path)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _replace(scratch: Path, path: Path) -> None:
    """Windows refuses while a virus scanner or a reader has the file open, mostly for a moment."""
    for wait_s in (0.05, 0.2, 1.0):
        with contextlib.suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(wait_s)
    scratch.replace(path)


def write_text(path: Path, text: str) -> None:
    """Write `text` as UTF-8, in the way of `write_bytes`."""
    write_bytes(path, text.encode())


def remove_scraps(folder: Path) -> None:
    """Remove from `folder` what a process that was killed in the middle of a write has left."""
    for scratch in folder.glob(".*.????????.part"):
        with contextlib.suppress(OSError):
            scratch.unlink()
