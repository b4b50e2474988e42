"""The code that runs on a Dask worker: one attempt at one run. It knows nothing of the catalogue or of other runs."""
