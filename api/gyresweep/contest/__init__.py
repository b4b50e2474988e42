"""The standard contest: friction schemes on a coarse grid, scored against one resolved run that ships with them."""
