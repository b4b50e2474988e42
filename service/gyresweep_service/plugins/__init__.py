"""Plugins in the service: list them, load those that have no package, and check them in a child process."""
