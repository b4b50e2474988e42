"""Friction with Leith's viscosity."""

import math
from typing import Any

from gyresweep_plugins.friction import flow_viscosity
from gyresweep_solver import VISCOSITY_MAP, Force, Grid, Parameter, State, friction_scheme, inline, like, points
from gyresweep_solver import stencils as s

COEFFICIENT = Parameter("coefficient", unit="1", meaning="C, usually 1 to 3", example=2, minimum=0)
DIVERGENCE_COEFFICIENT = Parameter(
    "divergence_coefficient", unit="1", meaning="C_d, often equal to C", example=2, default=0, minimum=0
)


@inline
def fill_squared_viscosity(state: State, grid: Grid, params: Any, work: Any, margin: int) -> None:
    """Put nu^2 in `work.centre` and `work.corner`, and the strain in `work.tension` and `work.shear`."""
    length = math.sqrt(flow_viscosity.length_squared(grid)) / math.pi
    vortical = like(grid.dx, (params.coefficient * length) ** 3)
    divergent = like(grid.dx, (params.divergence_coefficient * length) ** 3)
    for p in points(grid, margin + 2):
        work.corner[p] = vortical * s.vorticity_at_corner(state.u, state.v, grid, p)
        work.centre[p] = divergent * s.divergence_at_centre(state.u, state.v, grid, p)
    for p in points(grid, margin + 1):
        along, across = s.ddy_at_u(work.corner, grid, p), s.ddx_at_u(work.centre, grid, p)
        work.u[p] = grid.wet_u[p] * (along * along + across * across)
    for p in points(grid, margin + 1):
        along, across = s.ddx_at_v(work.corner, grid, p), s.ddy_at_v(work.centre, grid, p)
        work.v[p] = grid.wet_v[p] * (along * along + across * across)
    for p in points(grid, margin):
        work.centre[p] = s.u_at_centre(work.u, p) + s.v_at_centre(work.v, p)
        # The weight is a half in open water, and one at a wall, where a single wet face meets the corner.
        weight = like(grid.dx, 2.0) * grid.corner_weight[p]
        work.corner[p] = weight * (work.u[p] + work.u[p.south] + work.v[p] + work.v[p.west])
    s.fill_strain(work.tension, work.shear, state.u, state.v, grid, margin)


@friction_scheme(
    parameters=[COEFFICIENT, DIVERGENCE_COEFFICIENT, flow_viscosity.HARMONIC_BACKGROUND],
    max_rate=flow_viscosity.harmonic_rate,
    work=flow_viscosity.WORK,
    reach=2,
    capped=True,
    maps=[VISCOSITY_MAP],
)
def leith(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """`symmetric-stress` with nu = background + L^3 sqrt((C/pi)^6 |grad zeta|^2 + (C_d/pi)^6 |grad div u|^2).

    Leith (1996), with the divergence term of Fox-Kemper and Menemenlis (2008), and L^2 = 2 / (1/dx^2 + 1/dy^2).
    Without that term it leaves grid-scale divergence undamped. The part that follows the flow is capped at what
    the time step allows, and the metric `capped_share` says how often.
    """
    fill_squared_viscosity(state, grid, params, work, 1)
    flow_viscosity.add_harmonic_stress(state, grid, params, work, force)
