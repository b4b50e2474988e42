"""The time derivative of a state."""

from typing import Any

from gyresweep_solver.basin.dynamics.equations import (
    DRAG,
    FRICTION,
    KINETIC,
    WIND,
    LayerTerms,
    fill_terms,
    forces_at_u,
    forces_at_v,
)
from gyresweep_solver.basin.dynamics.inviscid import eta_tendency, inviscid_u_tendency, inviscid_v_tendency
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked, sum_of_lanes
from gyresweep_solver.stencils import mean_at_u, mean_at_v

Powers = tuple[float, float, float, float]  # of wind, friction and drag, and twice the kinetic energy


class Tendency(Bundle):
    """The time derivative of a layer's state on one band."""

    eta: Field
    u: Field
    v: Field


@inline
def fill_tendency(tendency: Tendency, terms: LayerTerms, level: TimeLevel, sums: Numbers) -> None:
    """Compute the time derivative of the state at `level`, and set `sums` to its powers and kinetic energy."""
    fill_terms(terms, level)
    powers = zero_powers(terms.grid)
    for p in strides(terms.grid, 0, 0):
        tendency.eta[p] = masked(terms.owned.centre[p], eta_tendency(terms.layer, terms.grid, p))
        tendency.u[p], powers = u_tendency(terms, level, p, powers)
        tendency.v[p], powers = v_tendency(terms, level, p, powers)
    store_powers(sums, powers)


@inline
def zero_powers(grid: Grid) -> Powers:
    zero = in_all_lanes(like(grid.dx, 0.0))
    return zero, zero, zero, zero


@inline
def u_tendency(terms: LayerTerms, level: TimeLevel, p: Point, powers: Powers) -> tuple[float, Powers]:
    """Return du/dt at `p`, and `powers` with the powers at `p` added. Call it after `fill_terms`."""
    inviscid, h = inviscid_u_tendency(terms.layer, terms.grid, p), mean_at_u(terms.layer.h, p)
    return _accelerate(terms.owned.u[p], level.u[p], h, inviscid, forces_at_u(terms, level, p), powers)


@inline
def v_tendency(terms: LayerTerms, level: TimeLevel, p: Point, powers: Powers) -> tuple[float, Powers]:
    """Return what `u_tendency` does, for v."""
    inviscid, h = inviscid_v_tendency(terms.layer, terms.grid, p), mean_at_v(terms.layer.h, p)
    return _accelerate(terms.owned.v[p], level.v[p], h, inviscid, forces_at_v(terms, level, p), powers)


@inline
def _accelerate(owned: float, u: float, h: float, inviscid: float, forces: Any, powers: Powers) -> tuple[float, Powers]:
    (wind, friction, drag), u = forces, owned * u
    added = powers[0] + wind * u, powers[1] + friction * u, powers[2] + drag * u, powers[3] + h * u * u
    return masked(owned, inviscid + (wind + friction + drag) / h), added


@inline
def store_powers(sums: Numbers, powers: Powers) -> None:
    """Add up the lanes of `powers`, and write the results to the band's `sums`."""
    sums[WIND], sums[FRICTION] = sum_of_lanes(powers[0]), sum_of_lanes(powers[1])
    sums[DRAG], sums[KINETIC] = sum_of_lanes(powers[2]), 0.5 * sum_of_lanes(powers[3])
