"""Basins that fall dry, with exact solutions."""

import numpy as np

from support.models import listed, simulation_of

G = 9.81
RADIUS, DEPTH, SPEED, DAMPING, HALF_LENGTH = 3000.0, 10.0, 5.0, 1e-3, 5000.0


def strip(cells, length, depth, duration, scheme="forward-backward", **sections):
    """A channel along x with one wide row of cells. `depth` is a number or the depth of each cell."""
    return {
        "grid": {"nx": cells, "ny": 1, "lx": length, "ly": 100 * length, "periodic": ["y"]},
        "layer": {"depth": listed(np.broadcast_to(depth, (1, cells))), "drying": True},
        "time": {"duration": duration, "scheme": scheme},
    } | sections


def sampson_surface(x, t):
    """The plane surface in Sampson, Easton and Singh's (2006) bowl, with x from its middle."""
    s, tau = np.sqrt(8 * G * DEPTH / RADIUS**2 - DAMPING**2) / 2, DAMPING
    swing = (tau**2 / 4 - s**2) * np.cos(2 * s * t) - s * tau * np.sin(2 * s * t)
    level = np.exp(-tau * t) * (RADIUS**2 * SPEED**2 / (8 * G**2 * DEPTH) * swing - SPEED**2 / (4 * G))
    return level - x / G * SPEED * np.exp(-tau * t / 2) * (s * np.cos(s * t) + tau / 2 * np.sin(s * t))


def centres(cells, length):
    return (np.arange(cells) + 0.5) * length / cells


def thickness_at_end(model):
    simulation = simulation_of(model)
    return simulation.snapshot(simulation.observe(simulation.timing.duration))["h"][0]
