"""Many tasks at once on Dask, and reports on their results."""
