"""Biharmonic friction with Leith's viscosity."""

from typing import Any

from gyresweep_plugins.friction import flow_viscosity
from gyresweep_plugins.friction.leith import COEFFICIENT, DIVERGENCE_COEFFICIENT, fill_squared_viscosity
from gyresweep_solver import BIHARMONIC_VISCOSITY_MAP, Force, Grid, State, friction_scheme


@friction_scheme(
    parameters=[COEFFICIENT, DIVERGENCE_COEFFICIENT, flow_viscosity.BIHARMONIC_BACKGROUND],
    max_rate=flow_viscosity.biharmonic_rate,
    work=flow_viscosity.WORK,
    reach=3,
    capped=True,
    maps=[BIHARMONIC_VISCOSITY_MAP],
)
def biharmonic_leith(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """`biharmonic-symmetric` with B = background + (L^5 / 8) sqrt((C/pi)^6 |grad zeta|^2 + (C_d/pi)^6 |grad div u|^2).

    The biharmonic form of `leith` (Fox-Kemper and Menemenlis 2008), and the most scale-selective scheme here. The
    part that follows the flow is capped at what the time step allows, and the metric `capped_share` says how often.
    """
    fill_squared_viscosity(state, grid, params, work, 2)
    flow_viscosity.add_biharmonic_stress(state, grid, params, work, force)
