"""The code that runs on the server: it decides which run goes next, and records how each attempt ended."""
