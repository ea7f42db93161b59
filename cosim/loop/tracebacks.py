"""Which code is the user's own, so that an error can point at it."""

import sysconfig
import traceback
from pathlib import Path

from buildings.runtime.cache import PACKAGES, ROOT


def is_users(file: str) -> bool:
    """Return whether `file` is the user's: not this product's, Python's or a library's."""
    path = Path(file)
    folders = [Path(sysconfig.get_path("stdlib")), *(ROOT / package for package in PACKAGES)]
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (installed or any(path.is_relative_to(folder) for folder in folders))


def users_line(error: BaseException) -> str:
    """Return " (file, line n)" for where `error` arose, in the user's code if possible."""
    # A class that was copied to another process keeps its file's name only in its globals.
    places = [
        (frame.f_globals.get("__file__") or frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ][1:]  # the first is where it was caught
    own = [(file, line) for file, line in places if is_users(file) and file != "<string>"]
    return " ({}, line {})".format(*(own or places)[-1]) if places else ""
