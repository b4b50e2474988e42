"""What a file's numbers mean: land or sea, up or down, eastward or along a grid, a real value or a missing one."""
