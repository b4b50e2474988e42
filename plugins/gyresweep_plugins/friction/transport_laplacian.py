"""Laplacian friction on the transport."""

from typing import Any

from gyresweep_plugins.friction.stress import fill_stress
from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Force, Grid, State, friction_scheme, like, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=HARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared,
    work=["u", "v", "tension", "shear"],
    reach=2,
)
def transport_laplacian(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Laplacian friction on the transport: h F = div(nu T(hu), nu S(hu)).

    Case III of Ochoa, Sheinbaum and Jimenez (2011). It exerts no net torque. It smooths the transport and not
    the velocity, so where the thickness varies it can add energy, and it acts on a uniform flow.
    """
    for p in points(grid, margin=2):
        work.u[p] = s.mean_at_u(state.h, p) * state.u[p]
        work.v[p] = s.mean_at_v(state.h, p) * state.v[p]
    fill_stress(work, work.u, work.v, params.viscosity.centre, params.viscosity.corner, like(grid.dx, 1.0), grid, 1)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
