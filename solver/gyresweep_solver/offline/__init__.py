"""The equations applied to states that are given, with no time step: what a scheme would do, and what a grid loses."""
