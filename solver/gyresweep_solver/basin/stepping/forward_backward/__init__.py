"""The explicit forward-backward time scheme, which is the default."""
