"""What a file's numbers stand for: land or sea, up or down, east or along a grid, a value or none."""
