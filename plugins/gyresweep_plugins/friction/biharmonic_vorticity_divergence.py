"""Biharmonic friction on the vorticity and the divergence."""

from typing import Any

from gyresweep_plugins.friction.viscosity import BIHARMONIC, ROOT_VISCOSITY
from gyresweep_plugins.friction.vorticity_divergence import fill_weighted_flow, force_at_u, force_at_v
from gyresweep_solver import Force, Grid, State, friction_scheme, points
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=BIHARMONIC,
    derived=[ROOT_VISCOSITY],
    viscosities=["root_viscosity"],
    max_rate=lambda params, scales: params.viscosity * (scales.wavenumber_squared * scales.h_ratio) ** 2,
    work=["divergence", "vorticity", "u", "v"],
    reach=2,
)
def biharmonic_vorticity_divergence(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """`vorticity-divergence` twice: F = -M(M(u)), with h M(u) = grad(sqrt(B) h div u) + k x grad(sqrt(B) h zeta).

    Both passes take the same wall condition, so free slip holds on a staircase. It never adds energy. Its stable
    time step shortens where the thickness jumps from one cell to the next.
    """
    fill_weighted_flow(work, state.u, state.v, params.root_viscosity, state, grid, 2)
    for p in points(grid, margin=1):
        work.u[p] = grid.wet_u[p] * force_at_u(work, grid, p) / s.mean_at_u(state.h, p)
    for p in points(grid, margin=1):
        work.v[p] = grid.wet_v[p] * force_at_v(work, grid, p) / s.mean_at_v(state.h, p)
    fill_weighted_flow(work, work.u, work.v, params.root_viscosity, state, grid, 1)
    for p in points(grid):
        force.u[p] -= force_at_u(work, grid, p)
        force.v[p] -= force_at_v(work, grid, p)
