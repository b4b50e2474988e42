"""The Zarr store of one sweep."""
