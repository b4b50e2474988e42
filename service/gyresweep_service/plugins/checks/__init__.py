"""Run the checker in a child process, where a plugin that crashes or hangs does no harm, and cache its results."""
