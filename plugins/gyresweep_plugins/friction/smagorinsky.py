"""Friction with Smagorinsky's viscosity."""

import math
from typing import Any

from gyresweep_plugins.friction import flow_viscosity
from gyresweep_solver import VISCOSITY_MAP, Force, Grid, Parameter, State, friction_scheme, inline, like, points
from gyresweep_solver import stencils as s

COEFFICIENT = Parameter("coefficient", unit="1", meaning="C, usually 2.2 to 4", example=3, minimum=0)


@inline
def fill_squared_viscosity(state: State, grid: Grid, params: Any, work: Any, margin: int) -> None:
    """Put nu^2 in `work.centre` and `work.corner`, and the strain in `work.tension` and `work.shear`."""
    scale = like(grid.dx, math.pi**-2) * params.coefficient * params.coefficient * flow_viscosity.length_squared(grid)
    s.fill_strain(work.tension, work.shear, state.u, state.v, grid, margin + 1)
    for p in points(grid, margin + 1):
        tension, shear = scale * work.tension[p], scale * work.shear[p]
        work.u[p], work.v[p] = tension * tension, shear * shear
    for p in points(grid, margin):
        work.centre[p] = work.u[p] + s.corner_mean_at_centre(work.v, p)
    for p in points(grid, margin):
        work.corner[p] = s.mean_at_corner(work.u, grid, p) + work.v[p]


@friction_scheme(
    parameters=[COEFFICIENT, flow_viscosity.HARMONIC_BACKGROUND],
    max_rate=flow_viscosity.harmonic_rate,
    work=flow_viscosity.WORK,
    reach=2,
    capped=True,
    maps=[VISCOSITY_MAP],
)
def smagorinsky(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """`symmetric-stress` with a viscosity that follows the strain: nu = background + (C/pi)^2 L^2 sqrt(T^2 + S^2).

    Smagorinsky (1963), in MITgcm's convention, with L^2 = 2 / (1/dx^2 + 1/dy^2); the constant of MOM6 is
    (C/pi)^2. Squares are averaged between centres and corners. The part that follows the flow is capped at what
    the time step allows, and the metric `capped_share` says how often. It leaves a weak flow almost inviscid.
    """
    fill_squared_viscosity(state, grid, params, work, 1)
    flow_viscosity.add_harmonic_stress(state, grid, params, work, force)
