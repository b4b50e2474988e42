"""The water and the energy that open boundaries supply at an instant."""

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerTerms
from gyresweep_solver.basin.dynamics.inviscid import eta_tendency
from gyresweep_solver.basin.forcing.open_boundaries import radiating_tendency
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import point_at

_LAG = 1e-4  # as a share of the time that a wave takes to cross a cell


def given_tendency(dynamics: Dynamics, slot: int, time: float) -> Array:
    """Return d(eta)/dt of the given sea level in each open cell, just before `time`, since a record may end there."""
    basin, given = dynamics.basin, dynamics.open_boundaries.given
    lag = _LAG * min(basin.domain.dx, basin.domain.dy) / np.sqrt(basin.surface_gravity * basin.mean_depth)
    earlier = max(0.0, time - lag)
    dynamics.instant.move_to(slot, earlier)
    before = given.copy()
    dynamics.instant.move_to(slot, earlier + lag)
    return np.asarray((given - before) / lag)


@inline
def sum_supply(terms: LayerTerms, level: TimeLevel, rises: Numbers) -> tuple[float, float]:
    """Return one band's inflow and power, per unit area and density. Call it after `fill_terms`."""
    boundary, inflow, power = terms.boundary, 0.0, 0.0
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        convergence = eta_tendency(terms.layer, terms.grid, p)
        rise = radiating_tendency(boundary, k, level.eta[p], convergence) if boundary.radiation_rate[k] else rises[k]
        if terms.layer.h[p] <= 0:  # the sea outside is below this cell's bed
            rise = 0.0
        inflow += rise - convergence
        power += terms.layer.bernoulli[p] * (rise - convergence)
    return inflow, power
