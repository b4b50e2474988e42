"""Validate every run of a spec, and work out what the sweep will cost and store."""
