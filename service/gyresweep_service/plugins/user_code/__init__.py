"""Plugins that are given as files or as Python objects, and how they reach processes that have neither."""
