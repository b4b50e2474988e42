"""Plugins in the service: list them, load those that have no package, check them, and capture what they print."""
