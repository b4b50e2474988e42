"""Taking values from a file's grid to the model's points, for each kind of grid, and filling the gaps."""
