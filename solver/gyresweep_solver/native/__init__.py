"""Extensions of numba: pointer-sized fields, named bundles, threads, and a disk cache that is never stale."""
