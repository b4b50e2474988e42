"""Friction in stress form, not weighted by the thickness."""

from typing import Any

from gyresweep_plugins.friction.stress import fill_stress
from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Force, Grid, State, friction_scheme
from gyresweep_solver import stencils as s


@friction_scheme(
    parameters=HARMONIC,
    max_rate=lambda params, scales: params.viscosity * scales.wavenumber_squared * scales.mean_depth / scales.h_min,
    work=["tension", "shear"],
    reach=1,
)
def schar_smith(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """The divergence of a symmetric stress that ignores the thickness: h F = div(nu H T, nu H S).

    Case IV of Ochoa, Sheinbaum and Jimenez (2011), after Schar and Smith (1993). It never adds energy and exerts
    no net torque. The velocity feels a viscosity of nu H / h, so a thin layer shortens the time step.
    """
    fill_stress(work, state.u, state.v, params.viscosity.centre, params.viscosity.corner, grid.mean_depth, grid, 1)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
