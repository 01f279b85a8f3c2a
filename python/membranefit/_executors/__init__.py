"""Where the work of `_parallel` runs: on this machine, or on a Dask cluster."""
