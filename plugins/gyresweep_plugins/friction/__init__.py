"""Lateral friction schemes, one to a file."""
