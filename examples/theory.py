"""The exact steady gyre of the linear equations, to set beside the model's.

Under the wind -tau0 cos(k y) with k = pi / ly, and with free slip on the north and south walls, the transport
streamfunction is X(x) sin(k y). With L = d2/dx2 - k^2:

    -B L^3 X + nu L^2 X - (r / depth) L X - beta X' = tau0 k / density

This is Stommel's gyre for drag alone and Munk's for viscosity alone, with no boundary-layer approximation.
"""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial


def gyre_profile(
    x: np.ndarray,
    *,
    lx: float,
    ly: float,
    beta: float,
    tau0: float,
    density: float = 1025.0,
    viscosity: float = 0.0,
    biharmonic: float = 0.0,
    drag_rate: float = 0.0,
    no_slip: bool = True,
) -> np.ndarray:
    """X(x) in m3/s. `drag_rate` is the resistance over the depth."""
    k = np.pi / ly
    d = Polynomial([0, 1 / lx])  # the derivative, acting on exp(root * x / lx)
    laplacian = d**2 - k**2
    operator = (-biharmonic * laplacian**3 + viscosity * laplacian**2 - drag_rate * laplacian - beta * d).trim()
    roots = operator.roots().astype(complex)
    interior = tau0 * k / density / operator(0)

    def modes(x: float | np.ndarray) -> np.ndarray:
        # Each is measured from the wall at which it is largest, so that none overflows.
        return np.exp(roots * (np.asarray(x)[..., np.newaxis] / lx - (roots.real > 0)))

    derivatives = ([0, 1, 3] if no_slip else [0, 2, 4])[: len(roots) // 2]
    conditions = [(wall, n) for wall in (0.0, lx) for n in derivatives]
    matrix = [roots**n * modes(wall) for wall, n in conditions]
    weights = np.linalg.solve(matrix, [-interior * (n == 0) for _, n in conditions])
    return interior + (modes(x) @ weights).real


def gyre_peak(**setting: Any) -> tuple[float, float]:
    """The largest transport (m3/s) and its distance from the western wall (m)."""
    x = np.linspace(0, setting["lx"], 100_001)
    profile = np.abs(gyre_profile(x, **setting))
    return profile.max(), x[profile.argmax()]
