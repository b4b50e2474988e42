"""Find and load plugins, copy them to other processes, and explain their errors."""
