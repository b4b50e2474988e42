"""The horizontal grid: the masks and walls of a basin, and the layout of its fields in memory."""
