"""Plans for Dask."""
