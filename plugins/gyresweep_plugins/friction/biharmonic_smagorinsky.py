"""Biharmonic friction with Smagorinsky's viscosity."""

from typing import Any

from gyresweep_plugins.friction import flow_viscosity
from gyresweep_plugins.friction.smagorinsky import COEFFICIENT, fill_squared_viscosity
from gyresweep_solver import BIHARMONIC_VISCOSITY_MAP, Force, Grid, State, friction_scheme


@friction_scheme(
    parameters=[COEFFICIENT, flow_viscosity.BIHARMONIC_BACKGROUND],
    max_rate=flow_viscosity.biharmonic_rate,
    work=flow_viscosity.WORK,
    reach=3,
    capped=True,
    maps=[BIHARMONIC_VISCOSITY_MAP],
)
def biharmonic_smagorinsky(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """`biharmonic-symmetric` with B = background + (C/pi)^2 (L^4 / 8) sqrt(T^2 + S^2).

    Griffies and Hallberg (2000), in MITgcm's convention, with L^2 = 2 / (1/dx^2 + 1/dy^2). It damps the grid
    scale as `smagorinsky` does and spares the eddies. The part that follows the flow is capped at what the time
    step allows, and the metric `capped_share` says how often.
    """
    fill_squared_viscosity(state, grid, params, work, 2)
    flow_viscosity.add_biharmonic_stress(state, grid, params, work, force)
