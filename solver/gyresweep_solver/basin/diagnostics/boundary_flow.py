"""The water and the energy that open boundaries supply at an instant."""

import numpy as np

from gyresweep_solver.basin.description import Array
from gyresweep_solver.basin.dynamics.equations import Dynamics, Terms
from gyresweep_solver.basin.dynamics.inviscid import eta_tendency
from gyresweep_solver.basin.forcing.open_boundaries import radiating_rise
from gyresweep_solver.basin.grid.levels import Level
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import point_at

_LAG = 1e-4  # of a wave's time across a cell


def given_rise(dynamics: Dynamics, slot: int, time: float) -> Array:
    """How fast the given level of each open cell rises: just before `time`, since a record may end there."""
    basin, given = dynamics.basin, dynamics.open_boundaries.given
    lag = _LAG * min(basin.domain.dx, basin.domain.dy) / np.sqrt(basin.gravity * basin.mean_depth)
    earlier = max(0.0, time - lag)
    dynamics.instants.look_at(slot, earlier)
    before = given.copy()
    dynamics.instants.look_at(slot, earlier + lag)
    return np.asarray((given - before) / lag)


@inline
def sum_supply(terms: Terms, level: Level, rises: Numbers) -> tuple[float, float]:
    """One band's inflow and power for each unit of area and density, after `fill_terms`."""
    boundary, inflow, power = terms.boundary, 0.0, 0.0
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        convergence = eta_tendency(terms.layer, terms.grid, p)
        rise = radiating_rise(boundary, k, level.eta[p], convergence) if boundary.leak[k] else rises[k]
        inflow += rise - convergence
        power += terms.layer.bernoulli[p] * (rise - convergence)
    return inflow, power
