"""Parse numbers with units, and convert them to SI."""
