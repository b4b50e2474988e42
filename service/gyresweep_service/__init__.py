"""Specs, plans, the catalogue, the Zarr store and the coordination of Dask. Internal: use `gyresweep`."""
