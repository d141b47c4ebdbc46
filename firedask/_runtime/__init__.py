"""Where stages run and rest: Dask clusters, the Zarr store and progress."""
