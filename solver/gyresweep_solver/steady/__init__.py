"""The steady state of a basin, solved for directly."""
