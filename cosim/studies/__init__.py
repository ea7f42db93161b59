"""Studies: seeds × sweeps × controllers on a Dask cluster."""

from cosim.studies.studying import study

__all__ = ["study"]
