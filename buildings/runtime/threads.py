"""The cap on the numerical libraries' threads, which only slow down problems of this size."""

import importlib
from typing import Any

THREAD_CAPS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def one_thread() -> Any:
    """Return a context in which NumPy and SciPy use one thread each."""
    from threadpoolctl import threadpool_limits

    # The cap reaches only libraries that are loaded, and SciPy loads its own BLAS on demand.
    importlib.import_module("scipy.linalg")
    return threadpool_limits(1)
