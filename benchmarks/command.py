"""Time and memory of a `cosim` command with an empty cache, and again with the cache it leaves.

    python benchmarks/command.py bench tower

Memory is the largest sum of resident sizes over the command and all of its children.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def measure(arguments: list[str], cache: Path, out: Path) -> tuple[float, float]:
    """Run `cosim` with `arguments` and the cache `cache`, and return seconds and peak GB."""
    command = [sys.executable, "-P", "-m", "cosim", *arguments, "--out", str(out)]
    started, peak = time.perf_counter(), 0
    env = os.environ | {"COSIM_CACHE_DIR": str(cache)}
    process = psutil.Popen(command, env=env, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):  # a child may end while it is counted
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.5)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} exited with {process.returncode}")
    return time.perf_counter() - started, peak / 1e9


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for label in ("cold", "cached"):
            seconds, peak_gb = measure(sys.argv[1:], Path(folder, "cache"), Path(folder, label))
            print(f"{label}: {seconds:.0f} s, {peak_gb:.2f} GB", flush=True)


if __name__ == "__main__":
    main()
