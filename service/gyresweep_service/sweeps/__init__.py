"""The life cycle of a sweep, in a server or in a single command: submit it, lock its folder, run it and resume it."""
