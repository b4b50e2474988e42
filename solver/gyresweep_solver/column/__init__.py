"""One water column over the bed: momentum and tracers, mixed vertically."""
