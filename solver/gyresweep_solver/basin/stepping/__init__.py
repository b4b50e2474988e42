"""The time schemes, each in a package of its own, and the control of the time step."""
