"""Laplacian friction on the velocity."""

from typing import Any

from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Force, Grid, State, friction_scheme, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=HARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared,
    work=["tension", "shear"],
    reach=1,
)
def laplacian(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Laplacian friction on the velocity: h F = h nu lap(u).

    Case I of Ochoa, Sheinbaum and Jimenez (2011), and the most common choice. It is not the divergence of a
    stress, so where the thickness or the viscosity varies it can add energy and exert a net torque.
    """
    s.fill_strain(work.tension, work.shear, state.u, state.v, grid, margin=1)
    for p in points(grid):
        laplacian_u = s.stress_divergence_at_u(work.tension, work.shear, grid, p)
        force.u[p] += s.mean_at_u(state.h, p) * params.viscosity.u[p] * laplacian_u
    for p in points(grid):
        laplacian_v = s.stress_divergence_at_v(work.tension, work.shear, grid, p)
        force.v[p] += s.mean_at_v(state.h, p) * params.viscosity.v[p] * laplacian_v
