"""Gent's friction, from the thickness-weighted velocity gradient."""

from typing import Any

from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Force, Grid, State, friction_scheme, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=HARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared * scales.h_ratio,
    work=["centre", "corner"],
    reach=1,
)
def gent(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """The divergence of a thickness-weighted velocity gradient: h F = div(nu h grad u).

    Case II of Ochoa, Sheinbaum and Jimenez (2011), after Gent (1993). It never adds energy. Its stress is not
    symmetric, so where the thickness varies it exerts a net torque and slows solid-body rotation.
    """
    h, h_corner, viscosity = state.h, state.h_corner, params.viscosity
    for p in points(grid, margin=1):
        work.centre[p] = viscosity.centre[p] * h[p] * s.ddx_at_centre(state.u, grid, p)
        work.corner[p] = viscosity.corner[p] * h_corner[p] * s.ddy_at_corner(state.u, grid, p)
    for p in points(grid):
        force.u[p] += s.ddx_at_u(work.centre, grid, p) + s.ddy_at_u(work.corner, grid, p)
    for p in points(grid, margin=1):
        work.centre[p] = viscosity.centre[p] * h[p] * s.ddy_at_centre(state.v, grid, p)
        work.corner[p] = viscosity.corner[p] * h_corner[p] * s.ddx_at_corner(state.v, grid, p)
    for p in points(grid):
        force.v[p] += s.ddx_at_v(work.corner, grid, p) + s.ddy_at_v(work.centre, grid, p)
