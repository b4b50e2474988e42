"""The numbers that summarise one state."""

import numpy as np

from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.noise import grid_noise
from gyresweep_solver.basin.diagnostics.streamfunction import boundary_current_width, streamfunction


def metrics_of_state(basin: Basin, state: Fields) -> dict[str, float]:
    psi = streamfunction(basin, state)
    return {
        "max_transport": float(np.abs(psi).max()),
        "boundary_current_width": boundary_current_width(basin, psi),
        "grid_noise": grid_noise(basin, state),
    }
