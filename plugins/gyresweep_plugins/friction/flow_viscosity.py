"""What the Smagorinsky and Leith schemes share: the grid length, the cap, and the stress that they scale.

Each puts the square of its viscosity into `work.centre` and `work.corner`, and then adds one of the two stresses.

The cap is local. If viscosity times thickness is nowhere above c times the thickness at any wet face that it
acts on, no flow is damped faster than c (4/dx^2 + 4/dy^2), however uneven the layer.
"""

import math
from typing import Any

from gyresweep_plugins.friction.stress import add_weighted_stress_twice
from gyresweep_solver import Force, Grid, Parameter, Point, Scales, State, inline, like, points
from gyresweep_solver import stencils as s

WORK = ["centre", "corner", "tension", "shear", "u", "v", "capped", "capped_corner"]
HARMONIC_BACKGROUND, BIHARMONIC_BACKGROUND = (
    Parameter(
        "background", unit=unit, meaning="viscosity that is always added", example=0, default=0, minimum=0, field=True
    )
    for unit in ("m^2/s", "m^4/s")
)


def harmonic_rate(params: Any, scales: Scales) -> Any:
    """Bound the damping rate of the background viscosity. The cap bounds the rest."""
    return params.background * scales.wavenumber_squared * scales.h_ratio


def biharmonic_rate(params: Any, scales: Scales) -> Any:
    """Bound the damping rate of the biharmonic background viscosity. The cap bounds the rest."""
    return params.background * (scales.wavenumber_squared * scales.h_ratio) ** 2


@inline
def length_squared(grid: Grid) -> float:
    """Return the squared grid length, L^2 = 2 / (1/dx^2 + 1/dy^2)."""
    return like(grid.dx, 2.0) / (grid.inv_dx * grid.inv_dx + grid.inv_dy * grid.inv_dy)


@inline
def _least(a: float, b: float) -> float:
    return a if a < b else b


@inline
def _fill_face_thickness(state: State, grid: Grid, work: Any, margin: int) -> None:
    """Set `work.u` and `work.v` to the thickness at faces over the grid's largest squared wavenumber, 8 / L^2.

    A dry face gets infinity, so that it sets no limit.
    """
    scale, unlimited = like(grid.dx, 0.125) * length_squared(grid), like(grid.dx, math.inf)
    for p in points(grid, margin):
        at_u, at_v = scale * s.mean_at_u(state.h, p), scale * s.mean_at_v(state.h, p)
        work.u[p] = at_u if grid.wet_u[p] != 0 else unlimited
        work.v[p] = at_v if grid.wet_v[p] != 0 else unlimited


@inline
def _limit_at_centre(work: Any, p: Point) -> float:
    """Return the limit on viscosity times thickness at a centre for a rate of 1: the least of its four faces."""
    return _least(_least(work.u[p], work.u[p.east]), _least(work.v[p], work.v[p.north]))


@inline
def _limit_at_corner(work: Any, p: Point) -> float:
    """Return the same limit at a corner, from the four faces that meet there."""
    return _least(_least(work.u[p], work.u[p.south]), _least(work.v[p], work.v[p.west]))


@inline
def _exceeds(wanted: float, cap: float) -> float:
    """Return 1 if `wanted` is above `cap`, and otherwise 0."""
    return like(cap, 1.0) if wanted > cap else like(cap, 0.0)


@inline
def _report_cap(force: Force, grid: Grid, work: Any) -> None:
    """Mark each cell in which the cap applies at the centre, or at a corner that carries a stress."""
    corner = work.capped_corner
    for p in points(grid):
        anywhere = force.capped[p] + work.capped[p] + s.corner_mean_at_centre(corner, p)
        force.capped[p] = _exceeds(anywhere, like(anywhere, 0.0))


@inline
def add_harmonic_stress(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Add the force of the capped viscosity and the background.

    The squared viscosity, and the strain in `work.tension` and `work.shear`, need a margin of 1.
    """
    _fill_face_thickness(state, grid, work, 2)
    for p in points(grid, margin=1):
        wanted, cap = math.sqrt(work.centre[p]) * state.h[p], params.rate_cap * _limit_at_centre(work, p)
        work.tension[p] *= params.background.centre[p] * state.h[p] + _least(wanted, cap)
        work.capped[p] = _exceeds(wanted, cap)
    for p in points(grid, margin=1):
        wanted, cap = math.sqrt(work.corner[p]) * state.h_corner[p], params.rate_cap * _limit_at_corner(work, p)
        work.shear[p] *= params.background.corner[p] * state.h_corner[p] + _least(wanted, cap)
        work.capped_corner[p] = grid.slip[p] * _exceeds(wanted, cap)
    if state.reporting:
        for p in points(grid):
            most = params.rate_cap * _limit_at_centre(work, p) / state.h[p]
            work.viscosity[p] = params.background.centre[p] + _least(math.sqrt(work.centre[p]), most)
    _report_cap(force, grid, work)
    s.add_stress_divergence(force, work.tension, work.shear, grid)


@inline
def add_biharmonic_stress(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Add the force of the capped biharmonic viscosity B = nu L^2 / 8 and the background.

    The squared viscosity and the strain need a margin of 2.
    """
    _fill_face_thickness(state, grid, work, 3)
    scale = like(grid.dx, 0.125) * length_squared(grid)
    for p in points(grid, margin=2):
        h, limit = state.h[p], _limit_at_centre(work, p)
        wanted, cap = scale * math.sqrt(work.centre[p]) * h * h, params.rate_cap * limit * limit
        work.centre[p] = math.sqrt(params.background.centre[p] * h * h + _least(wanted, cap))
        work.capped[p] = _exceeds(wanted, cap)
    for p in points(grid, margin=2):
        h, limit = state.h_corner[p], _limit_at_corner(work, p)
        wanted, cap = scale * math.sqrt(work.corner[p]) * h * h, params.rate_cap * limit * limit
        work.corner[p] = math.sqrt(params.background.corner[p] * h * h + _least(wanted, cap))
        work.capped_corner[p] = grid.slip[p] * _exceeds(wanted, cap)
    if state.reporting:
        for p in points(grid):
            root = work.centre[p] / state.h[p]
            work.biharmonic_viscosity[p] = root * root
    _report_cap(force, grid, work)
    add_weighted_stress_twice(force, state, grid, work)
