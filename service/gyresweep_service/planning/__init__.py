"""Validate every run of a spec, and work out what the sweep will cost and store.

A check that can refuse a spec is a module of this package. A check that only warns is in `warnings`.
"""
