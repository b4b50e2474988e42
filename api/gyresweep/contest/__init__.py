"""The contest: friction schemes run on a coarse grid, and are scored against a resolved run of the same model."""
