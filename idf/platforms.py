"""Where the bundled engine runs, and what to do where it does not."""

import platform
import sys

#: The wheel's tag promises less than its library needs, so pip installs it on older systems too.
OLDEST_GLIBC = (2, 34)
_OWN_INSTALLATION = "To run your own IDF, install EnergyPlus and name it in idf.energyplus_dir."


def why_not_installed() -> str:
    """Return a message for a machine on which the engine's package is absent."""
    system, machine = platform.system(), platform.machine()
    if (system, machine) in (("Linux", "x86_64"), ("Darwin", "arm64"), ("Windows", "AMD64")):
        return "The EnergyPlus package is not installed. Install building-cosim again with pip."
    name = {"Darwin": "macOS"}.get(system, system)
    return (
        f"The EnergyPlus package has no build for {name} on {machine}. It is built for Linux and"
        f" Windows on x86-64, and for macOS on Apple silicon. {_OWN_INSTALLATION}"
    )


def why_it_cannot_load() -> str | None:
    """Return a message if this system is too old for the bundled engine, and otherwise None."""
    library, version = platform.libc_ver() if sys.platform == "linux" else ("", "")
    if library != "glibc" or tuple(map(int, version.split(".")[:2])) >= OLDEST_GLIBC:
        return None
    return (
        "The bundled EnergyPlus needs glibc {}.{}".format(*OLDEST_GLIBC)
        + f" or later, and this system has {version}. Use a newer system or container, such as"
        f" Ubuntu 22.04 or Debian 12. {_OWN_INSTALLATION}"
    )
