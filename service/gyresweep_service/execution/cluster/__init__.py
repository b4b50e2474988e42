"""The interface to Dask: the connection to a scheduler, the embedded cluster, and the task that carries a job."""
