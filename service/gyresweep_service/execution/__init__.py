"""Run a sweep on Dask: the coordinator hands out attempts at runs, and the workers compute them."""
