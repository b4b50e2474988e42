"""The external forcing of a basin: wind, the equilibrium tide and open boundaries."""
