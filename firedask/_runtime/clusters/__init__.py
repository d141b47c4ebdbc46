"""The Dask clusters that run the tasks: threads of this process, other processes, batch jobs, or the user's own."""
