"""Throughput of a `cosim study` with two workers against one, cluster start-up included.

python benchmarks/workers.py tower-small -c mpc --forecast noisy --seeds 8
"""

import sys
import tempfile
from pathlib import Path

from command import measure


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cache, study = Path(folder, "cache"), ["study", *sys.argv[1:]]
        measure([*study, "--seeds", "1"], cache, Path(folder, "warm"))  # identifies the model
        one, two = (measure([*study, "--workers", n], cache, Path(folder, n))[0] for n in "12")
    print(f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f} times the throughput")


if __name__ == "__main__":
    main()
