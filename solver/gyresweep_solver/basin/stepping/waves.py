"""The speeds of the long gravity waves in a column of several layers.

Their squares are the eigenvalues of a small matrix at each point. The root of the sum of the squared eigenvalues needs
no decomposition, and is a close upper bound on the largest.
"""

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin


def surface_wave_speed(basin: Basin, h: Array) -> Array:
    """Return the speed of the fastest wave, for thicknesses `h` with the layers as their first axis."""
    gravities = np.cumsum([layer.gravity for layer in basin.layers])
    h = h.astype(float)
    below = np.cumsum(h[::-1], axis=0)[::-1] - h
    return np.asarray(np.tensordot(gravities**2, h * (h + 2 * below), axes=1) ** 0.25)


def internal_wave_speed(basin: Basin, h: Array) -> Array:
    """Return the speed of the first internal wave under a rigid lid.

    It is exact for two layers, and about 2% too high for many equal layers.
    """
    gravities = np.array([interface.gravity for interface in basin.interfaces]).reshape(-1, 1, 1)
    sums = np.cumsum(h.astype(float), axis=0)
    above, column = sums[:-1], sums[-1]
    upper, lower = gravities * above**2, gravities * (column - above) ** 2
    fourth_power = np.sum(lower * (2 * np.cumsum(upper, axis=0) - upper), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray((fourth_power / column**2) ** 0.25)


def speed_by_interfaces(basin: Basin, h: Array) -> Array:
    """Return the speed of the waves that the pressure of the interfaces drives, which a semi-implicit step must follow.

    That pressure also acts on the depth-mean flow, which matters only if the reduced gravities are near that of the
    surface. Its weight is a fit to a von Neumann analysis of the step.
    """
    sums = np.cumsum(h.astype(float), axis=0)
    gravities, column = [interface.gravity for interface in basin.interfaces], sums[-1]
    on_mean_flow = np.tensordot(gravities, (column - sums[:-1]) ** 2, axes=1) / column
    weight = 1.25 * np.minimum(on_mean_flow / (basin.surface_gravity * column), 1.0)
    return np.asarray(np.sqrt(internal_wave_speed(basin, h) ** 2 + weight * on_mean_flow))
