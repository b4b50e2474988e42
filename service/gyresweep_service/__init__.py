"""Everything between a spec and its stored results, except the solver. This package is internal: use `gyresweep`."""
