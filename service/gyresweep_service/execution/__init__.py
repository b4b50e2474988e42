"""Running a sweep on Dask: the coordinator on one side, and attempts at runs on the other."""
