"""Friction in stress form, weighted by the thickness."""

from typing import Any

from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Force, Grid, State, friction_scheme, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=HARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared * scales.h_ratio,
    work=["tension", "shear"],
    reach=1,
)
def symmetric_stress(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """The divergence of a thickness-weighted symmetric stress: h F = div(nu h T, nu h S).

    Case V of Ochoa, Sheinbaum and Jimenez (2011). It never adds energy and exerts no net torque, whatever the
    thickness. Its stable time step shortens where the thickness jumps from one cell to the next.
    """
    u, v, viscosity = state.u, state.v, params.viscosity
    for p in points(grid, margin=1):
        work.tension[p] = viscosity.centre[p] * state.h[p] * s.tension_at_centre(u, v, grid, p)
        work.shear[p] = viscosity.corner[p] * state.h_corner[p] * s.shear_at_corner(u, v, grid, p)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
