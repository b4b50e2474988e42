"""Warnings about a spec that is valid, but is probably not what its author wants."""
