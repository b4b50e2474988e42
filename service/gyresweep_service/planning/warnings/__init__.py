"""Warnings about a spec that is valid, but is probably not what its author wants.

Each has a code, which is public and is listed in docs/spec.md.
"""
