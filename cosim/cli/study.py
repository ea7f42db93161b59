"""`cosim study`."""


def study() -> None:
    """Run seeds, sweeps and controllers on a Dask cluster."""
