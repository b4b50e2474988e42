"""Forcing that varies in time, for both a basin and a water column."""
