"""Inputs that come from a store: a sweep's own input fields, and the results of an earlier sweep."""
