"""Measure how far a stored run is from the targets. Nothing here steps a model."""
