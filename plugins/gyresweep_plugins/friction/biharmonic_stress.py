"""Biharmonic friction in stress form, not weighted by the thickness."""

from typing import Any

from gyresweep_plugins.friction.stress import fill_stress
from gyresweep_plugins.friction.viscosity import BIHARMONIC, ROOT_VISCOSITY
from gyresweep_solver import Force, Grid, State, friction_scheme, like
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=BIHARMONIC,
    derived=[ROOT_VISCOSITY],
    viscosities=["root_viscosity"],
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared**2 * scales.mean_depth / scales.h_min,
    work=["tension", "shear", "u", "v"],
    reach=2,
)
def biharmonic_stress(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """The divergence of a biharmonic stress that ignores the thickness: h F = -div(B H lap(T), B H lap(S)).

    Case VII of Ochoa, Sheinbaum and Jimenez (2011): `schar-smith` twice, each time with sqrt(B) and the same
    wall condition. It never adds energy and exerts no net torque, even where B varies. The velocity feels a
    viscosity of B H / h, so a thin layer shortens the time step.
    """
    root = params.root_viscosity
    fill_stress(work, state.u, state.v, root.centre, root.corner, -grid.mean_depth, grid, 2)
    s.fill_stress_divergence(work.u, work.v, work.tension, work.shear, grid, margin=1)
    fill_stress(work, work.u, work.v, root.centre, root.corner, like(grid.dx, 1.0), grid, 1)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
