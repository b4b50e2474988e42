"""Friction on the vorticity and the divergence."""

from typing import Any

from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Field, Force, Grid, Point, State, friction_scheme, inline, points
from gyresweep_solver import stencils as s


@inline
def fill_weighted_flow(work: Any, u: Field, v: Field, weight: Any, state: State, grid: Grid, margin: int) -> None:
    """Set `work.divergence` and `work.vorticity` to those of (u, v), times the thickness and a parameter."""
    for p in points(grid, margin):
        work.divergence[p] = weight.centre[p] * state.h[p] * s.divergence_at_centre(u, v, grid, p)
    for p in points(grid, margin):
        work.vorticity[p] = weight.corner[p] * state.h_corner[p] * s.vorticity_at_corner(u, v, grid, p)


@inline
def force_at_u(work: Any, grid: Grid, p: Point) -> float:
    """Return the x component of grad(work.divergence) + k x grad(work.vorticity)."""
    return s.ddx_at_u(work.divergence, grid, p) - s.ddy_at_u(work.vorticity, grid, p)


@inline
def force_at_v(work: Any, grid: Grid, p: Point) -> float:
    """Return the y component of grad(work.divergence) + k x grad(work.vorticity)."""
    return s.ddy_at_v(work.divergence, grid, p) + s.ddx_at_v(work.vorticity, grid, p)


@friction_scheme(
    parameters=HARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared * scales.h_ratio,
    work=["divergence", "vorticity"],
    reach=1,
)
def vorticity_divergence(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Friction on divergence and vorticity: h F = grad(nu h div u) + k x grad(nu h zeta).

    Free slip is zeta = 0 at the coast, which holds on a staircase too, where a stress-form scheme turns free slip
    into no slip (Adcroft and Marshall 1998). It never adds energy. It is not the divergence of a symmetric
    stress, so where nu h varies it exerts a net torque and acts on solid-body rotation.
    """
    fill_weighted_flow(work, state.u, state.v, params.viscosity, state, grid, 1)
    for p in points(grid):
        force.u[p] += force_at_u(work, grid, p)
        force.v[p] += force_at_v(work, grid, p)
