"""Bottom drag laws, one to a file."""
