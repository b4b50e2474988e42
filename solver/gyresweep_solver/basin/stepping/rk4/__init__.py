"""The classical fourth-order Runge-Kutta time scheme, which is the reference for accuracy."""
