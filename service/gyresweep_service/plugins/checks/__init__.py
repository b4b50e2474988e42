"""Run the checker where a plugin that crashes or hangs can do no harm, and remember what it found."""
