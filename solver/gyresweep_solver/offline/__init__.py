"""The equations applied to given states, with no time step: the force of a scheme, and the sub-grid force."""
