"""Studies: seeds × sweeps × controllers, or the months of a year, on a Dask cluster."""

from cosim.studies.studying import study
from cosim.studies.year import bench_year

__all__ = ["bench_year", "study"]
