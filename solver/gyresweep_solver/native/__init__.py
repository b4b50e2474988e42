"""The glue to numba: pointer-sized fields, named bundles, and a disk cache that is never stale."""
