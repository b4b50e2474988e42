"""Biharmonic friction on the velocity."""

from typing import Any

from gyresweep_plugins.friction.viscosity import BIHARMONIC
from gyresweep_solver import Force, Grid, State, friction_scheme, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=BIHARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared**2,
    work=["tension", "shear", "u", "v"],
    reach=2,
)
def biharmonic(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Biharmonic friction on the velocity: h F = -h B lap(lap(u)).

    It damps the grid scale and spares the eddies. The Laplacian of the velocity obeys the same wall condition
    as the velocity. Like `laplacian`, it can add energy and exert a net torque where the thickness varies.
    """
    s.fill_strain(work.tension, work.shear, state.u, state.v, grid, margin=2)
    s.fill_stress_divergence(work.u, work.v, work.tension, work.shear, grid, margin=1)
    s.fill_strain(work.tension, work.shear, work.u, work.v, grid, margin=1)
    for p in points(grid):
        twice_u = s.stress_divergence_at_u(work.tension, work.shear, grid, p)
        force.u[p] -= s.mean_at_u(state.h, p) * params.viscosity.u[p] * twice_u
    for p in points(grid):
        twice_v = s.stress_divergence_at_v(work.tension, work.shear, grid, p)
        force.v[p] -= s.mean_at_v(state.h, p) * params.viscosity.v[p] * twice_v
