"""A run's progress as HTML, for the Dask dashboard and for Jupyter."""
