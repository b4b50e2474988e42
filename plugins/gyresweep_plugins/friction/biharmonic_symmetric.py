"""Biharmonic friction in stress form, weighted by the thickness."""

from typing import Any

from gyresweep_plugins.friction.stress import add_weighted_stress_twice
from gyresweep_plugins.friction.viscosity import BIHARMONIC, ROOT_VISCOSITY
from gyresweep_solver import Force, Grid, State, friction_scheme, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=BIHARMONIC,
    derived=[ROOT_VISCOSITY],
    viscosities=["root_viscosity"],
    max_rate=lambda params, scales: params.viscosity * (scales.wavenumber_squared * scales.h_ratio) ** 2,
    work=["centre", "corner", "tension", "shear", "u", "v"],
    reach=2,
)
def biharmonic_symmetric(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """The thickness-weighted symmetric stress twice: F = -M(M(u)), with h M(u) = div(sqrt(B) h T, sqrt(B) h S).

    After Griffies and Hallberg (2000). Both passes take the same wall condition. It never adds energy and exerts
    no net torque. Its stable time step shortens where the thickness jumps from one cell to the next.
    """
    for p in points(grid, margin=2):
        work.centre[p] = params.root_viscosity.centre[p] * state.h[p]
        work.corner[p] = params.root_viscosity.corner[p] * state.h_corner[p]
    s.fill_strain(work.tension, work.shear, state.u, state.v, grid, margin=2)
    add_weighted_stress_twice(force, state, grid, work)
